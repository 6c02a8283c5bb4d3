"""Compiled loops that step many settings side by side, one in each vector lane.

Each loop runs over bars outside and lanes inside. Its state is one flat local array with a fixed
stride, which lets LLVM prove that lanes are independent. Short loops take their count of lanes from
an argument, or LLVM would unroll them into scalar code. There is no fast-math: it would reorder the
arithmetic, and the results must be the indicators' to the bit.
"""

import hashlib
import inspect
from functools import cache
from typing import Any

import numpy as np

import gc_backtrader.research.engine.sides  # noqa: F401
from gc_backtrader.model import rule, step
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.rule import wants_long
from gc_backtrader.model.step import (
    CUBIC_KINDS,
    INITIAL_VARIANCE,
    KINDS,
    NEWTON_STEPS,
    cubic_constant,
    finish_step,
    guess_root,
    newton_step,
    residual,
)
from gc_backtrader.research.engine.jit import compiled, inlined

LANES = 32

# Rows of the totals that `trade` fills.
GROWTH, SUM, SQUARES, LOSS_SQUARES, LOWEST, BARS_HELD, ENTRIES = range(7)
TOTALS = 7


def bar_growth(was_long: bool, is_long: bool, hold: float, enter: float, leave: float) -> float:
    """What one bar multiplies a sleeve by."""
    if is_long:
        return hold if was_long else enter
    return leave if was_long else 1.0


inlined(bar_growth)


def _shared_source_hash() -> int:
    """Numba's cache watches this file alone; a closure over this hash covers the other two."""
    source = inspect.getsource(step) + inspect.getsource(rule)
    return int(hashlib.sha256(source.encode()).hexdigest()[:8], 16)


@cache
def mood_kernel(filter_name: str) -> Any:
    kind, source_hash = KINDS[filter_name], _shared_source_hash()
    has_cubic = kind in CUBIC_KINDS

    def moods(r: Floats, x: Floats, lam: Floats, floor: Floats, out: Floats) -> None:
        """Fill ``out`` (bars by LANES) with a1 + a2."""
        _ = source_hash
        a, b, other_a, other_b = 0, LANES, 2 * LANES, 3 * LANES
        sigma2, c, lams, floors = 4 * LANES, 5 * LANES, 6 * LANES, 7 * LANES
        e, k, z = 8 * LANES, 9 * LANES, 10 * LANES
        state = np.zeros(11 * LANES)
        for i in range(LANES):
            state[sigma2 + i] = INITIAL_VARIANCE
            state[lams + i], state[floors + i] = lam[i], floor[i]
        lanes, seller_acts = min(len(lam), LANES), False
        for t in range(len(r)):
            # All lanes share x, so the acting side moves to fixed slots instead of being indexed.
            if (x[t] > 0.0) != seller_acts:
                seller_acts = not seller_acts
                for i in range(2 * LANES):
                    state[a + i], state[other_a + i] = state[other_a + i], state[a + i]
            bar_r, ed = r[t], abs(x[t])
            # filter_step, a stage at a time: while one lane waits for a division, others work.
            for i in range(lanes):
                state[e + i] = residual(bar_r, ed, state[a + i])
            if has_cubic:
                for i in range(lanes):
                    state[k + i] = cubic_constant(kind, state[e + i], state[sigma2 + i])
                for i in range(lanes):
                    state[z + i] = guess_root(state[k + i])
                for _ in range(NEWTON_STEPS):
                    for i in range(lanes):
                        state[z + i] = newton_step(state[z + i], state[k + i])
            for i in range(lanes):
                state[a + i], state[b + i], state[sigma2 + i], state[c + i] = finish_step(
                    kind,
                    state[e + i],
                    state[k + i],
                    state[z + i],
                    ed,
                    state[a + i],
                    state[b + i],
                    state[sigma2 + i],
                    state[c + i],
                    state[lams + i],
                    state[floors + i],
                )
                state[other_b + i] *= state[lams + i]
            for i in range(lanes):
                out[t, i] = state[a + i] + state[other_a + i]

    return compiled(moods)


@compiled
def smooth_moods(moods: Floats, smooth: int, out: Floats) -> None:
    """Fill the end of ``out`` with the means of ``smooth`` moods, and its start with NaN."""
    first = len(out) - len(moods) + smooth - 1
    out[:first] = np.nan
    lanes, total = min(moods.shape[1], LANES), np.zeros(LANES)
    for t in range(len(moods) - smooth + 1):
        for i in range(lanes):
            total[i] = moods[t, i]
        for lag in range(1, smooth):  # oldest first, as window_mean adds
            for i in range(lanes):
                total[i] += moods[t + lag, i]
        for i in range(lanes):
            out[first + t, i] = total[i] / smooth


@cache
def trade_kernel() -> Any:
    source_hash = _shared_source_hash()

    def trade(mood_ma: Floats, band: float, legs: Floats, totals: Floats) -> None:
        """Trade each lane and fill ``totals``. Row t of ``legs`` leads from bar t to the next."""
        _ = source_hash
        position, from_peak = TOTALS * LANES, (TOTALS + 1) * LANES
        state = np.zeros((TOTALS + 2) * LANES)
        for i in range(LANES):
            state[GROWTH * LANES + i] = state[LOWEST * LANES + i] = state[from_peak + i] = 1.0
        for t in range(len(legs)):
            hold, enter, leave = legs[t, 0], legs[t, 1], legs[t, 2]
            for i in range(LANES):
                was_long = state[position + i] > 0.0
                is_long = wants_long(was_long, mood_ma[t, i], band)
                growth = bar_growth(was_long, is_long, hold, enter, leave)
                gain = growth - 1.0
                loss = min(gain, 0.0)
                level = min(state[from_peak + i] * growth, 1.0)
                held = 1.0 if is_long else 0.0
                state[GROWTH * LANES + i] *= growth
                state[SUM * LANES + i] += gain
                state[SQUARES * LANES + i] += gain * gain
                state[LOSS_SQUARES * LANES + i] += loss * loss
                state[LOWEST * LANES + i] = min(state[LOWEST * LANES + i], level)
                state[BARS_HELD * LANES + i] += held
                state[ENTRIES * LANES + i] += 0.0 if was_long else held
                state[position + i], state[from_peak + i] = held, level
        for row in range(TOTALS):
            for i in range(LANES):
                totals[row, i] = state[row * LANES + i]

    return compiled(trade)


@cache
def position_kernel() -> Any:
    source_hash = _shared_source_hash()

    def positions(mood_ma: Floats, band: float, out: Any) -> None:
        """Fill ``out`` with the position wanted at each close."""
        _ = source_hash
        for t in range(len(out)):
            for i in range(out.shape[1]):
                out[t, i] = wants_long(t > 0 and out[t - 1, i], mood_ma[t, i], band)

    return compiled(positions)


@compiled
def compound(positions: Any, legs: Floats, out: Floats) -> None:
    """Fill ``out`` with the equity, from 1, of trading each column of wanted positions."""
    out[0] = 1.0
    for t in range(len(legs)):
        for i in range(out.shape[1]):
            was_long = t > 0 and positions[t - 1, i]
            growth = bar_growth(was_long, positions[t, i], legs[t, 0], legs[t, 1], legs[t, 2])
            out[t + 1, i] = out[t, i] * growth
