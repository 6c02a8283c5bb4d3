"""How much a result moves when the prices or the start date barely do."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.plan import Plan
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.trader import Change, Trader

STEADY_FLOOR = 0.1
NUDGES = 40
CEREBRO_NUDGES = 20  # each is a whole run
DELAYS = range(1, 6)  # bars
UNROUNDED_NUDGE = 0.0002  # of prices that show no rounding, as adjusted ones don't

_PRICES = ("open", "high", "low", "close")
_SINGLE = 1e-7  # how closely single precision keeps a price


@dataclass(frozen=True, eq=False)
class Fragility:
    table: pd.DataFrame
    nudged: Book  # the settings under test, with a run for each set of nudged prices
    nudge: str  # how far the prices were moved


def rounding_of(close: Floats) -> Floats | None:
    """Half of each close's last digit, or None if they don't seem to be rounded."""
    powers = np.floor(np.log10(close))
    by_decimals = [np.full(len(close), 10.0**-places) for places in range(9)]
    by_digits = [10.0 ** (powers + 1 - digits) for digits in range(5, 8)]
    fitting = [np.zeros(len(close))]
    for unit in by_decimals + by_digits:
        if unit[0] > 0.01 and np.any(unit > 0.01 * close):  # round numbers, not coarse ones
            continue
        # Any price is near a multiple of a unit that is finer than single precision.
        slack = np.where(unit > 50 * _SINGLE * close, _SINGLE, 1e-14) * close
        if np.all(np.abs(close - np.round(close / unit) * unit) <= slack):
            fitting.append(unit)
    return np.max(fitting, axis=0) / 2 if len(fitting) > 1 else None


def fragility(trader: Trader, plan: Plan, tested: Book, seed: int) -> Fragility:
    """The portfolio's return when the signals come from disturbed prices and trade the real ones.

    Where the filter depends on a low floor, STEADY_FLOOR gets rows too.
    """
    rng, execution = np.random.default_rng(seed), tested.panel.execution
    moves, is_rounded = {}, set()
    for symbol, frame in trader.frames.items():
        close = frame["close"].to_numpy()
        rounding = rounding_of(close)
        is_rounded.add(rounding is not None)
        reach = UNROUNDED_NUDGE * close if rounding is None else rounding
        moves[symbol] = reach * rng.uniform(-1, 1, (NUDGES, len(close)))
    nudges = NUDGES if plan.search.is_compiled else CEREBRO_NUDGES
    changes: list[Change] = [partial(_nudged, moves, run) for run in range(nudges)]
    changes += [partial(_delayed, plan.search.warm_up, delay) for delay in DELAYS]
    floor = plan.tested["floor"] if plan.has_filter else np.nan
    disturbed = trader.disturbed(plan.tested, changes)
    rows = _rows(floor, tested, disturbed)
    is_loose = floor < STEADY_FLOOR and plan.tested["filter"] in ("gc2", "gc3-exact")
    if is_loose and plan.search.is_compiled:
        steady = plan.tested | {"floor": STEADY_FLOOR}
        rows += _rows(
            STEADY_FLOOR, trader.run(steady, execution), trader.disturbed(steady, changes)
        )
    columns = ["change", "floor", "low", "median", "high", "days_changed"]
    return Fragility(
        table=pd.DataFrame(rows, columns=columns),
        nudged=disturbed.runs(range(nudges)),
        nudge=_label(is_rounded),
    )


def _label(is_rounded: set[bool]) -> str:
    rounded, unrounded = "half their last digit", f"{UNROUNDED_NUDGE:.2%}"
    if len(is_rounded) > 1:
        return f"up to {rounded} ({unrounded} where they show no rounding)"
    return f"up to {rounded if True in is_rounded else unrounded}"


def _nudged(moves: dict[str, Floats], run: int, symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A bar moves as a whole, so its close stays within its range."""
    values = frame.to_numpy(dtype=float, copy=True)
    values[:, [name in _PRICES for name in frame.columns]] += moves[symbol][run, :, None]
    nudged = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    nudged.attrs = frame.attrs
    return nudged


def _delayed(warm_up: int, delay: int, symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    spare = len(frame) - max(warm_up, 2)
    return frame.iloc[min(delay, spare) :]


def _rows(floor: float, real: Book, disturbed: Book) -> list[tuple[str | float, ...]]:
    changed = []
    for one, others in zip(real, disturbed, strict=True):
        for place, steps in enumerate(one.own_steps):
            bars = np.append(steps, len(one.dates) - 1)
            changed.append((others.sides[place, bars] != one.sides[place, bars]).mean(axis=0))
    returns, shares = disturbed.equity[-1] - 1, np.mean(changed, axis=0)
    parts = {"prices": slice(-len(DELAYS)), "start": slice(-len(DELAYS), None)}
    return [
        (change, floor, *np.percentile(returns[part], [5, 50, 95]), shares[part].mean())
        for change, part in parts.items()
    ]
