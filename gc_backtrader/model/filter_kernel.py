"""The filters, compiled to step many runs side by side, one in each vector lane.

A loop goes over bars outside and lanes inside. Its state is one flat local array with a fixed
stride, which lets LLVM prove that lanes are independent. The count of lanes is known only at run
time, or LLVM would unroll them into scalar code.
"""

import math
from collections.abc import Sequence
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from gc_backtrader.common.jit import LANES, inlined, kernel, pick
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.mood import LEAST_DEVIATION
from gc_backtrader.model.settings import Settings
from gc_backtrader.model.step import (
    CUBIC_KINDS,
    INITIAL_VARIANCE,
    KINDS,
    NEWTON_STEPS,
    cubic_constant,
    guess_root,
    newton_step,
    next_strength,
    next_variance,
    noise_variances,
    residual,
)

MOOD, A1, A2, SIGMA = range(4)  # planes of the output: MOOD alone, or all four
_VECTOR = 8  # floats in the widest register
_TILE = 1024  # sums at a time, few enough to stay in the processor's first cache

inlined(residual, cubic_constant, guess_root, newton_step, noise_variances)
inlined(next_strength, next_variance)


class FilterRun(NamedTuple):
    """One pass of a filter over one of a block's series of closes."""

    series: int
    period: int
    lam: float
    floor: float


@cache
def filter_kernel(filter_name: str) -> Any:
    kind = KINDS[filter_name]
    has_cubic = kind in CUBIC_KINDS

    def run_filters(
        r: Floats,
        x: Floats,
        r_row: Ints,
        x_row: Ints,
        start: Ints,
        lam: Floats,
        floor: Floats,
        out: Floats,
    ) -> None:
        """Each lane reads one row of r and one of x. Ignore its output before its ``start``."""
        a1, a2, b1, b2, c, sigma2 = 0, LANES, 2 * LANES, 3 * LANES, 4 * LANES, 5 * LANES
        lams, floors, rs, xs = 6 * LANES, 7 * LANES, 8 * LANES, 9 * LANES
        e, k, z, v2, u2 = 10 * LANES, 11 * LANES, 12 * LANES, 13 * LANES, 14 * LANES
        state = np.zeros(15 * LANES)
        used = min(len(lam), LANES)
        lanes = used if used < 3 else min(-(-used // _VECTOR) * _VECTOR, LANES)
        last_start = 0
        for i in range(LANES):
            run = min(i, used - 1)
            state[sigma2 + i], state[lams + i], state[floors + i] = 1.0, lam[run], floor[run]
            last_start = max(last_start, start[run])
        for t in range(r.shape[1]):
            if t <= last_start:
                for i in range(used):
                    if start[i] == t:
                        state[a1 + i] = state[a2 + i] = state[b1 + i] = state[b2 + i] = 0.0
                        state[c + i], state[sigma2 + i] = 0.0, INITIAL_VARIANCE
            if len(x) == 1:
                bar_r, bar_x = r[0, t], x[0, t]
                for i in range(lanes):
                    state[rs + i], state[xs + i] = bar_r, bar_x
            else:
                for i in range(lanes):
                    lane = np.uint64(min(i, used - 1))
                    state[rs + i] = r[np.uint64(r_row[lane]), t]
                    state[xs + i] = x[np.uint64(x_row[lane]), t]
            # This is filter_step, split into stages so that the lanes' divisions overlap.
            for i in range(lanes):
                buyers, sellers = state[a1 + i], state[a2 + i]
                acting = sellers if state[xs + i] > 0.0 else buyers
                state[e + i] = residual(state[rs + i], abs(state[xs + i]), acting)
            if has_cubic:
                for i in range(lanes):
                    state[k + i] = cubic_constant(kind, state[e + i], state[sigma2 + i])
                for i in range(lanes):
                    state[z + i] = guess_root(state[k + i])
                for _ in range(NEWTON_STEPS):
                    for i in range(lanes):
                        state[z + i] = newton_step(state[z + i], state[k + i])
            for i in range(lanes):
                square = state[e + i] * state[e + i]
                state[v2 + i], state[u2 + i] = noise_variances(
                    kind, square, state[k + i], state[z + i], state[sigma2 + i], state[floors + i]
                )
            for i in range(lanes):
                state[sigma2 + i], state[c + i] = next_variance(
                    state[u2 + i], state[sigma2 + i], state[c + i], state[lams + i]
                )
            for i in range(lanes):
                sells, forget = state[xs + i] > 0.0, state[lams + i]
                buyers, sellers = state[a1 + i], state[a2 + i]
                buyers_weight, sellers_weight = state[b1 + i], state[b2 + i]
                a, b = next_strength(
                    state[e + i],
                    abs(state[xs + i]),
                    state[v2 + i],
                    sellers if sells else buyers,
                    sellers_weight if sells else buyers_weight,
                    forget,
                )
                state[a1 + i] = pick(sells, buyers, a)
                state[a2 + i] = pick(sells, a, sellers)
                state[b1 + i] = pick(sells, buyers_weight * forget, b)
                state[b2 + i] = pick(sells, b, sellers_weight * forget)
            for i in range(used):
                out[MOOD, t, i] = state[a1 + i] + state[a2 + i]
            if len(out) > SIGMA:
                for i in range(used):
                    out[A1, t, i], out[A2, t, i] = state[a1 + i], state[a2 + i]
                    out[SIGMA, t, i] = math.sqrt(state[sigma2 + i])

    signature = (
        "(f8[:, ::1], f8[:, ::1], i8[::1], i8[::1], i8[::1], f8[::1], f8[::1], f8[:, :, ::1])"
    )
    return kernel(run_filters, signature, filter_name.replace("-", "_"))


@cache
def _adding_kernel() -> Any:
    def add_lags(values: Floats, sums: Floats, width: int, first: int, last: int) -> None:
        count = len(values) - (last - 1) * width
        for tile in range(0, count, _TILE):
            for lag in range(first, last):
                for i in range(tile, min(tile + _TILE, count)):
                    sums[np.uint64(i)] += values[np.uint64(i + lag * width)]

    return kernel(add_lags, "(f8[::1], f8[::1], i8, i8, i8)")


@cache
def _log_kernel() -> Any:
    def log_ratios(values: Floats, sums: Floats, size: int, least: float, out: Floats) -> None:
        """The C library's logarithm, as Python's is. NumPy's own may differ in the last bit."""
        for t in range(len(out)):
            log = math.log(values[t] / (sums[t] / size))
            out[t] = log if abs(log) >= least else 0.0

    return kernel(log_ratios, "(f8[::1], f8[::1], i8, f8, f8[::1])")


class WindowSums:
    """Sums of ever longer windows along the first axis, by the row at which each starts.

    A longer window's sum extends a shorter one's. That adds the oldest value first, as the
    indicators do, so the rounding is the same.
    """

    def __init__(self, values: Floats) -> None:
        self._values, self._sums, self._size = values, values, 1

    def of(self, size: int) -> Floats:
        if size < self._size:
            self._sums, self._size = self._values, 1
        if size > self._size:
            if self._sums is self._values:
                self._sums = self._values.copy()
            width = self._values.size // len(self._values)
            _adding_kernel()(self._values.ravel(), self._sums.ravel(), width, self._size, size)
            self._size = size
        return self._sums


class Filter:
    """Runs blocks of up to LANES runs over some series of closes."""

    def __init__(self, name: str, closes: Sequence[Floats]) -> None:
        self._kernel, self._closes = filter_kernel(name), closes
        self._r_rows: dict[int, int] = {}  # by series
        self._x_rows: dict[tuple[int, int], int] = {}  # by series and period
        self._r = self._x = np.empty((0, 0))
        self._buffer = np.empty(0)

    def lines(self, runs: Sequence[FilterRun], planes: int) -> Floats:
        """An array by plane, bar and run, which the next call overwrites.

        A run's first value is on bar ``period``.
        """
        series, periods, lams, floors = zip(*runs, strict=True)
        keys = list(zip(series, periods, strict=True))
        if set(keys) != self._x_rows.keys():
            self._prepare(sorted(set(keys)))
        shape = planes, self._r.shape[1], len(runs)
        if self._buffer.size < math.prod(shape):  # reused, as allocating is as slow as filtering
            self._buffer = np.empty(math.prod(shape))
        out = self._buffer[: math.prod(shape)].reshape(shape)
        self._kernel(
            self._r,
            self._x,
            np.array([self._r_rows[number] for number in series], np.int64),
            np.array([self._x_rows[key] for key in keys], np.int64),
            np.array(periods, np.int64),
            np.array(lams, float),
            np.array(floors, float),
            out,
        )
        return out

    def _prepare(self, keys: list[tuple[int, int]]) -> None:
        """Each bar's log return, and the previous bar's x."""
        self._x_rows = {key: row for row, key in enumerate(keys)}
        used = sorted({series for series, _ in keys})
        self._r_rows = {series: row for row, series in enumerate(used)}
        bars = max(len(self._closes[series]) for series in used)
        self._r, self._x = np.zeros((len(used), bars)), np.zeros((len(keys), bars))
        for series, its_keys in groupby(keys, lambda key: key[0]):
            close = self._closes[series]
            sums = WindowSums(close)
            _log_kernel()(close[1:], close, 1, 0.0, self._r[self._r_rows[series], 1 : len(close)])
            for _, period in its_keys:
                x = self._x[self._x_rows[series, period], period : len(close)]
                _log_kernel()(close[period - 1 :], sums.of(period), period, LEAST_DEVIATION, x)


def mood_lines(close: Floats, settings: Settings) -> dict[str, Floats]:
    """The five lines of one series of prices, as the indicators give them."""
    run = FilterRun(0, settings.period, settings.lam, settings.floor)
    planes = Filter(settings.filter, [np.array(close, dtype=float)]).lines([run], 4)[:, :, 0]
    planes[:, : settings.period] = np.nan
    mood_ma, smooth = np.full(len(close), np.nan), settings.smooth
    windows = max(len(close) - smooth + 1, 0)
    mood_ma[smooth - 1 :] = WindowSums(planes[MOOD]).of(smooth)[:windows] / smooth
    return {
        "a1": planes[A1],
        "a2": planes[A2],
        "mood": planes[MOOD],
        "mood_ma": mood_ma,
        "sigma": planes[SIGMA],
    }
