"""Running a grid of RideMood's settings on one symbol's closes, through the compiled kernels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gc_backtrader.account.metrics import CURVE_METRICS, Totals, from_totals
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.mood import returns_and_deviations
from gc_backtrader.research.engine import kernel
from gc_backtrader.research.engine.grid import Grid
from gc_backtrader.research.engine.kernel import LANES

SWEEP_METRICS = (*CURVE_METRICS, "exposure", "cycles")
Integers = NDArray[np.int64]
Positions = NDArray[np.bool_]

# Bars times combinations in one batch: a few hundredths of a second, so Ctrl-C is felt at once.
_BATCH_WORK = 20_000_000


@dataclass(frozen=True, eq=False)
class Batch:
    """Pairs of lam and floor that share a filter and a period, with every smooth and band."""

    filter: str
    period: int
    lams: Floats
    floors: Floats
    smooths: tuple[int, ...]
    bands: tuple[float, ...]
    numbers: Integers  # each combination's place in the grid, by pair, smooth and band


def batches(grid: Grid, bars: int) -> Iterator[Batch]:
    axes = grid.axes
    lams, floors = (
        np.ravel(mesh) for mesh in np.meshgrid(axes["lam"], axes["floor"], indexing="ij")
    )
    # From the grid's order (filter, lam, period, smooth, floor, band) to the order of the work.
    numbers = np.arange(grid.size).reshape(grid.shape).transpose(0, 2, 1, 4, 3, 5)
    rules = len(axes["smooth"]) * len(axes["band"])
    pairs = LANES * max(_BATCH_WORK // (bars * rules * LANES), 1)
    for name, by_period in zip(axes["filter"], numbers, strict=True):
        for period, own in zip(axes["period"], by_period, strict=True):
            own = own.reshape(len(lams), len(axes["smooth"]), len(axes["band"]))
            for first in range(0, len(lams), pairs):
                part = slice(first, first + pairs)
                yield Batch(
                    filter=name,
                    period=period,
                    lams=lams[part],
                    floors=floors[part],
                    smooths=axes["smooth"],
                    bands=axes["band"],
                    numbers=own[part],
                )


def _signals(close: Floats, batch: Batch) -> Iterator[tuple[tuple[slice, int, int], Floats, float]]:
    """For each block of lanes and each rule: its place in the batch, its mood_ma and its band."""
    r, x = returns_and_deviations(close, batch.period)
    moods, means = np.empty((len(r), LANES)), np.empty((len(close), LANES))
    for first in range(0, len(batch.lams), LANES):
        lanes = slice(first, first + LANES)
        lams, floors = np.resize(batch.lams[lanes], LANES), np.resize(batch.floors[lanes], LANES)
        kernel.mood_kernel(batch.filter)(r, x, lams, floors, moods)
        for i, smooth in enumerate(batch.smooths):
            kernel.smooth_moods(moods, smooth, means)
            for j, band in enumerate(batch.bands):
                yield (lanes, i, j), means, band


@dataclass(frozen=True)
class Window:
    """Bars ``first`` to ``last``, traded from flat with the filter warm from the bars before."""

    first: int
    last: int
    years: float


def batch_metrics(close: Floats, legs: Floats, batch: Batch, windows: Sequence[Window]) -> Floats:
    """SWEEP_METRICS by window, metric and combination, in the order of ``batch.numbers``."""
    totals = np.empty((len(windows), kernel.TOTALS, *batch.numbers.shape))
    lanes, trade = np.empty((kernel.TOTALS, LANES)), kernel.trade_kernel()
    for place, means, band in _signals(close, batch):
        for window, own in zip(windows, totals, strict=True):
            trade(means[window.first :], band, legs[window.first : window.last], lanes)
            target = own[:, *place]
            target[:] = lanes[:, : target.shape[1]]
    results = []
    for window, own in zip(windows, totals.reshape(len(windows), kernel.TOTALS, -1), strict=True):
        steps = window.last - window.first
        metrics = from_totals(Totals(*own[: kernel.BARS_HELD]), steps, window.years)
        results.append([*metrics.values(), own[kernel.BARS_HELD] / steps, own[kernel.ENTRIES]])
    return np.array(results)


def grid_positions(close: Floats, grid: Grid) -> Positions:
    """Whether each combination (a column) wants to be long at each close."""
    positions = np.zeros((len(close), grid.size), dtype=bool)
    for batch in batches(grid, len(close)):
        for place, means, band in _signals(close, batch):
            numbers = batch.numbers[place]
            block = np.empty((len(close), len(numbers)), dtype=bool)
            kernel.position_kernel()(means, band, block)
            positions[:, numbers] = block
    return positions


def growth_of(positions: Positions, legs: Floats) -> Floats:
    """The equity, from 1, of trading each column of wanted positions."""
    growth = np.empty(positions.shape)
    kernel.compound(np.ascontiguousarray(positions), np.ascontiguousarray(legs), growth)
    return growth
