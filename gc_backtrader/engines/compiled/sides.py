"""The side that each combination wants at each close. It depends on no fill and no cost."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from gc_backtrader.account.execution import Execution
from gc_backtrader.common.jit import LANES, inlined, kernel
from gc_backtrader.engines.compiled.batches import Batch, SymbolRuns, batches
from gc_backtrader.engines.compiled.rules import RuleArrays
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.model.filter_kernel import MOOD, Filter, FilterRun, WindowSums
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.rule import wants_long
from gc_backtrader.prices.read import Frames

_MOST_SIDES = 2**21  # at a time, so that they stay in the cache
_WIDE_ENOUGH = 16  # columns

inlined(wants_long)


@cache
def _riding_kernel() -> Any:
    def ride(
        moods: Floats,
        sums: Floats,
        summed: int,
        smooth: int,
        first: Ints,
        bands: Floats,
        out: Sides,
    ) -> None:
        """RideMood's sides, by band and run. ``sums`` are of a window's first few moods."""
        runs = min(sums.shape[1], LANES)
        means, is_long = np.zeros(LANES), np.zeros(out.shape[1])
        last_first = first.max()
        for t in range(smooth - 1, len(out)):
            start = t - smooth + 1
            for i in range(runs):
                means[i] = sums[np.uint64(start), i]
            # Two moods in a pass are quicker, and are still added oldest first.
            for lag in range(start + summed, t, 2):
                for i in range(runs):
                    means[i] = means[i] + moods[np.uint64(lag), i] + moods[np.uint64(lag + 1), i]
            if (smooth - summed) % 2:
                for i in range(runs):
                    means[i] += moods[np.uint64(t), i]
            if t < last_first:
                for i in range(runs):
                    means[i] = means[i] if t >= first[i] else np.nan
            for i in range(runs):
                means[i] /= smooth
            for number in range(len(bands)):
                band = bands[number]
                for i in range(runs):
                    column = np.uint64(number * runs + i)
                    wanted = wants_long(is_long[column] > 0, means[i], band)
                    is_long[column], out[t, column] = wanted, wanted

    return kernel(ride, "(f8[:, ::1], f8[:, ::1], i8, i8, i8[::1], f8[::1], i1[:, ::1])")


@cache
def _sparse_riding_kernel() -> Any:
    def ride_sparse(
        sums: Floats, smooth: int, runs: Ints, first: Ints, bands: Floats, out: Sides
    ) -> None:
        """The same for combinations that each have a run and a band of their own."""
        is_long = np.zeros(len(runs), np.bool_)
        for t in range(smooth - 1, len(out)):
            for i in range(len(runs)):
                mean = sums[np.uint64(t - smooth + 1), np.uint64(runs[i])] / smooth
                wanted = wants_long(is_long[i], mean, bands[i]) & (t >= first[i])
                is_long[i], out[t, i] = wanted, wanted

    return kernel(ride_sparse, "(f8[:, ::1], i8, i8[::1], i8[::1], f8[::1], i1[:, ::1])")


def batch_sides(batch: Batch) -> Iterator[tuple[SymbolRuns, Ints, Sides]]:
    """Some combinations on one symbol at a time: their numbers, and a column of sides for each."""
    markets = {work.symbol: work.market for block in batch.blocks for work in block}
    series = {symbol: place for place, symbol in enumerate(markets)}
    closes = [np.require(market.close, float, ["C", "W"]) for market in markets.values()]
    runner, find = Filter(batch.filter, closes), _rule_sides if batch.program else _riding_sides
    for block in batch.blocks:
        runs = [FilterRun(series[work.symbol], *run) for work in block for run in work.runs]
        planes, lane = runner.lines(runs, planes=1 if batch.program is None else 4), 0
        for work in block:
            lines = planes[:, : len(work.market.close), lane : lane + len(work.runs)]
            lane += len(work.runs)
            for numbers, sides in _joined(find(batch, work, np.ascontiguousarray(lines))):
                yield work, numbers, sides


def _first_bars(work: SymbolRuns, smooth: int) -> Ints:
    """By run, the first bar that has a ``mood_ma`` and may be traded."""
    periods = np.array([period for period, _, _ in work.runs], np.int64)
    return np.maximum(periods + smooth - 1, work.market.start)


def _columns_at_once(lines: Floats) -> int:
    """A multiple of the runs, so that each band of a full grid stays whole."""
    _, bars, runs = lines.shape
    return max(_MOST_SIDES // (bars * runs), 1) * runs


def _riding_sides(batch: Batch, work: SymbolRuns, lines: Floats) -> Iterator[tuple[Ints, Sides]]:
    moods, is_full = lines[MOOD], batch.grid.places is None
    windows, at_once = WindowSums(moods), _columns_at_once(lines)
    for smooth, all_numbers, all_runs in work.groups:
        # Sums that are read only once are quicker to make on the way.
        is_read_once = is_full and len(work.groups) == 1 and len(all_numbers) <= at_once
        summed = 1 if is_read_once else smooth
        sums, first = windows.of(summed), _first_bars(work, smooth)
        for start in range(0, len(all_numbers), at_once):
            numbers, runs = all_numbers[start : start + at_once], all_runs[start : start + at_once]
            sides = np.zeros((len(moods), len(numbers)), np.int8)
            if is_full:
                bands = batch.grid.values_of("band", numbers[:: len(work.runs)])
                _riding_kernel()(moods, sums, summed, smooth, first, bands, sides)
            else:
                bands = batch.grid.values_of("band", numbers)
                _sparse_riding_kernel()(sums, smooth, np.array(runs), first[runs], bands, sides)
            yield numbers, sides


def _rule_sides(batch: Batch, work: SymbolRuns, lines: Floats) -> Iterator[tuple[Ints, Sides]]:
    assert batch.program is not None
    assert work.inputs is not None
    prices, inputs = (np.require(a, float, ["C", "W"]) for a in (work.prices, work.inputs.rows))
    windows, at_once, done = WindowSums(lines[MOOD]), _columns_at_once(lines), 0
    for smooth, all_numbers, all_runs in work.groups:
        sums, first = windows.of(smooth), _first_bars(work, smooth)
        for start in range(0, len(all_numbers), at_once):
            numbers, runs = all_numbers[start : start + at_once], all_runs[start : start + at_once]
            picks = np.array(work.inputs.picks[done : done + len(numbers)], order="C")
            done += len(numbers)
            ready = np.maximum(first[runs], work.inputs.bars_needed[picks].max(1, initial=0) - 1)
            arrays = RuleArrays(prices, lines, sums, smooth, inputs, picks, np.array(runs), ready)
            yield numbers, batch.program.sides(arrays, batch.grid, numbers)


def _joined(pieces: Iterator[tuple[Ints, Sides]]) -> Iterator[tuple[Ints, Sides]]:
    """Narrow pieces side by side, so that the lanes that trade them are full too."""
    waiting: list[tuple[Ints, Sides]] = []

    def together() -> tuple[Ints, Sides]:
        numbers, sides = zip(*waiting, strict=True)
        return waiting[0] if len(waiting) == 1 else (np.concatenate(numbers), np.hstack(sides))

    for piece in pieces:
        waiting.append(piece)
        if sum(len(numbers) for numbers, _ in waiting) >= _WIDE_ENOUGH:
            yield together()
            waiting.clear()
    if waiting:
        yield together()


def grid_sides(frames: Frames, search: Search, execution: Execution) -> dict[str, Sides]:
    """By symbol, with a row for each bar and a column for each combination."""
    found = [np.empty((len(frame), search.grid.size), np.int8) for frame in frames.values()]
    for batch in batches(frames, search, execution):
        for work, numbers, sides in batch_sides(batch):
            found[work.symbol][:, numbers] = sides
    return dict(zip(frames, found, strict=True))
