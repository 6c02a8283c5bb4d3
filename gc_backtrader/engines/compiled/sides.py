"""The side that each combination wants at each close. It depends on no fill and no cost."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from gc_backtrader.account.execution import Execution
from gc_backtrader.common.jit import LANES, inlined, kernel
from gc_backtrader.engines.compiled.batches import Batch, Part, batches
from gc_backtrader.engines.compiled.rules import Program, Scene
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.engines.search import Search
from gc_backtrader.model.filter_kernel import MOOD, Filter, Run, WindowSums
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


def batch_sides(batch: Batch) -> Iterator[tuple[Part, Ints, Sides]]:
    """Some of a part's combinations at a time: their numbers, and a column of sides for each."""
    markets = {part.symbol: part.market for block in batch.blocks for part in block}
    series = {symbol: place for place, symbol in enumerate(markets)}
    closes = [np.require(market.close, float, ["C", "W"]) for market in markets.values()]
    runner = Filter(batch.filter, closes)
    for block in batch.blocks:
        runs = [Run(series[part.symbol], *run) for part in block for run in part.runs]
        lines, lane = runner.lines(runs, planes=1 if batch.program is None else 4), 0
        for part in block:
            own = lines[:, : len(part.market.close), lane : lane + len(part.runs)]
            lane += len(part.runs)
            for numbers, sides in _joined(_part_sides(batch, part, np.ascontiguousarray(own))):
                yield part, numbers, sides


def _part_sides(batch: Batch, part: Part, lines: Floats) -> Iterator[tuple[Ints, Sides]]:
    _, bars, runs = lines.shape
    periods = np.array([period for period, _, _ in part.runs], np.int64)
    windows, at_once = WindowSums(lines[MOOD]), max(_MOST_SIDES // (bars * runs), 1)
    for place, smooth in enumerate(batch.smooths):
        # Sums that are read only once are quicker to make on the way.
        is_read_once = batch.program is None and len(batch.smooths) == 1
        summed = 1 if is_read_once and part.numbers.shape[1] <= at_once else smooth
        sums, first = windows.of(summed), np.maximum(periods + smooth - 1, part.market.start)
        for start in range(0, part.numbers.shape[1], at_once):
            some = place, slice(start, start + at_once)
            numbers = part.numbers[some]
            if batch.program is None:
                sides = np.zeros((bars, numbers.size), np.int8)
                bands = batch.grid.values_of("band", numbers[:, 0])
                _riding_kernel()(lines[MOOD], sums, summed, smooth, first, bands, sides)
            else:
                assert part.inputs is not None
                picks = part.inputs.picks[some].reshape(numbers.size, len(batch.program.inputs))
                ready = part.inputs.bars_needed[picks].max(axis=1, initial=0) - 1
                scene = Scene(
                    prices=np.require(part.prices, float, ["C", "W"]),
                    lines=lines,
                    sums=sums,
                    smooth=smooth,
                    inputs=np.require(part.inputs.rows, float, ["C", "W"]),
                    picks=np.array(picks, order="C"),
                    run=np.tile(np.arange(runs, dtype=np.int64), len(numbers)),
                    first=np.maximum(np.tile(first, len(numbers)), ready),
                )
                sides = batch.program.sides(scene, _params(batch, batch.program, numbers.ravel()))
            yield numbers.ravel(), sides


def _params(batch: Batch, program: Program, numbers: Ints) -> np.ndarray:
    records, grid = np.zeros(len(numbers), program.param_type), batch.grid
    for name in program.numbers:
        records[name] = grid.values_of(name, numbers) if name in grid.axes else batch.defaults[name]
    for name in program.others.keys() & grid.axes.keys():
        records[name] = grid.places_of(name, numbers)
    return records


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
        for part, numbers, sides in batch_sides(batch):
            found[part.symbol][:, numbers] = sides
    return dict(zip(frames, found, strict=True))
