"""Which of a search's combinations a heat map shows, and where."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gc_backtrader.model.filters import Ints
from gc_backtrader.research.search.optimizing import OptimizeResult

# A cell's state. heat_map.js has the same numbers.
RANKED, FEW_CYCLES, RUINED = 0, 1, 2
_NEARLY_EMPTY = 0.25  # of the cells in which any combination ran


class Plane(NamedTuple):
    """The combinations on a map of one or two params, with at most one in each cell."""

    shown: Sequence[str]
    numbers: Ints
    is_best_of_rest: bool  # or else the other params are at the winner's values


class ScoreMap:
    """An axis has only the values that ran, since a sample may touch few of them."""

    def __init__(self, result: OptimizeResult) -> None:
        self.result, self.grid = result, result.grid
        self.labels: dict[str, list[str]] = {}
        self.positions: dict[str, Ints] = {}  # by axis, each combination's among the labels
        for name in self.grid.varied:
            places = self.grid.places_of(name, np.arange(self.grid.size))
            ran, self.positions[name] = np.unique(places, return_inverse=True)
            self.labels[name] = [self.grid.labels[name][place] for place in ran]

    @cached_property
    def states(self) -> Ints:
        result = self.result
        has_few = result.ranked_by.has_few_cycles(result.sweep.metrics)
        return np.select([result.means["is_ruined"] > 0, has_few], [RUINED, FEW_CYCLES], RANKED)

    @property
    def widest(self) -> list[str]:
        """The two params with the most values, for across and up."""
        return sorted(self.labels, key=lambda name: -len(self.labels[name]))[:2]

    def winner(self, name: str) -> int:
        return int(self.positions[name][self.result.best_number])

    def plane(self, shown: Sequence[str]) -> Plane:
        is_in_slice = np.ones(self.grid.size, dtype=bool)
        for name in self.labels.keys() - shown:
            is_in_slice &= self.positions[name] == self.winner(name)
        if self.grid.places is not None:
            order = self.result.order
            cells = np.column_stack([self.positions[name][order] for name in shown])
            best = order[np.unique(cells, axis=0, return_index=True)[1]]
            if is_in_slice.sum() < _NEARLY_EMPTY * len(best):
                return Plane(shown, best, True)
        return Plane(shown, np.flatnonzero(is_in_slice), False)

    def other_params(self, plane: Plane) -> str:
        """What the params that aren't shown are set to, as the end of a title."""
        others = [name for name in self.labels if name not in plane.shown]
        if plane.is_best_of_rest:
            return f", each at its best {' and '.join(others)}"
        held = ", ".join(f"{name}={self.labels[name][self.winner(name)]}" for name in others)
        return f", at {held}" if held else ""
