"""A grid's combinations, sorted by the work that they share: a run of the filter, and a smooth."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple, TypeAlias

import numpy as np

from gc_backtrader.engines.grid import Grid
from gc_backtrader.model.filters import Ints

RUN_AXES = ("period", "lam", "floor")
RunSettings: TypeAlias = tuple[int, float, float]


class SmoothGroup(NamedTuple):
    """Combinations with the same ``smooth``. In a full grid, ``runs`` counts up again and again."""

    smooth: int
    numbers: Ints
    runs: Ints  # each one's run of the filter, counted from the first that was asked for


def distinct(grid: Grid, axes: Sequence[str], numbers: Ints) -> tuple[Ints, Ints]:
    """One example of each set of values that these combinations have on some ``axes``.

    The examples come in the order of the axes' values. With them comes each combination's example.
    """
    keys, reach = np.zeros(len(numbers), np.int64), 1
    for name in axes:
        size = len(grid.axes[name])
        if reach * size >= 2**62:  # a sample of a huge grid
            keys, reach = np.unique(keys, return_inverse=True)[1], len(numbers)
        keys, reach = keys * size + grid.places_of(name, numbers), reach * size
    _, firsts, picks = np.unique(keys, return_index=True, return_inverse=True)
    return numbers[firsts], picks


class FullLayout:
    """One filter's combinations in a grid that has them all.

    ``depth`` is the most combinations that share a run and a smooth. They differ in other params.
    """

    def __init__(self, grid: Grid, filter_place: int) -> None:
        names = list(grid.axes)
        others = [name for name in names if name not in ("filter", "smooth", *RUN_AXES)]
        order = [names.index(name) for name in ("filter", "smooth", *others, *RUN_AXES)]
        numbers = np.arange(grid.size, dtype=np.int64).reshape(grid.shape).transpose(order)
        self.runs: list[RunSettings] = list(product(*(grid.axes[name] for name in RUN_AXES)))
        self._smooths = grid.axes["smooth"]
        self._numbers = numbers[filter_place].reshape(len(self._smooths), -1, len(self.runs))
        self.depth: int = self._numbers.shape[1]
        self.smooths_in_a_run = len(self._smooths)

    def groups(self, runs: range, depths: range) -> list[SmoothGroup]:
        """In the order of rising smooth."""
        numbers = self._numbers[:, depths.start : depths.stop, runs.start : runs.stop]
        lanes = np.tile(np.arange(len(runs), dtype=np.int64), numbers.shape[1])
        return [
            SmoothGroup(self._smooths[place], numbers[place].ravel(), lanes)
            for place in np.argsort(self._smooths).tolist()
        ]


class SparseLayout:
    """The same for a grid with holes, where a run may have few combinations or none."""

    def __init__(self, grid: Grid, filter_place: int) -> None:
        every = np.arange(grid.size, dtype=np.int64)
        numbers = every[grid.places_of("filter", every) == filter_place]
        examples, runs = distinct(grid, RUN_AXES, numbers)
        settings = (grid.values_of(name, examples).tolist() for name in RUN_AXES)
        self.runs: list[RunSettings] = list(zip(*settings, strict=True))
        smooths = grid.values_of("smooth", numbers)
        order = np.lexsort((smooths, runs))
        self._numbers, self._runs, self._smooths = numbers[order], runs[order], smooths[order]
        is_first = (np.diff(self._runs, prepend=-1) != 0) | (np.diff(self._smooths, prepend=0) != 0)
        places = np.arange(len(numbers))
        self._depths = places - np.maximum.accumulate(places * is_first)
        self.depth = int(self._depths.max(initial=0)) + 1
        self.smooths_in_a_run = int(np.bincount(self._runs[is_first]).max(initial=1))

    def groups(self, runs: range, depths: range) -> list[SmoothGroup]:
        places = np.arange(*self._runs.searchsorted([runs.start, runs.stop]))
        depth = self._depths[places]
        places = places[(depth >= depths.start) & (depth < depths.stop)]
        places = places[np.argsort(self._smooths[places], kind="stable")]
        smooths, firsts = np.unique(self._smooths[places], return_index=True)
        return [
            SmoothGroup(smooth, self._numbers[group], self._runs[group] - runs.start)
            for smooth, group in zip(smooths.tolist(), np.split(places, firsts)[1:], strict=True)
        ]


Layout: TypeAlias = FullLayout | SparseLayout


def layout_of(grid: Grid, filter_place: int) -> Layout:
    return (FullLayout if grid.places is None else SparseLayout)(grid, filter_place)
