"""The scores around a grid's winner."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.engines.grid import Grid
from gc_backtrader.model.filters import Floats


@dataclass(frozen=True)
class Surroundings:
    """The winner's score beside its nearest neighbours' mean and the whole grid's median."""

    best: float
    neighbours: float
    median: float
    on_edge: list[str]  # the settings for which the winner is the least or the greatest tried

    @property
    def shape(self) -> str | None:
        """A plateau if the neighbours keep half of the winner's lead over the median."""
        if not (np.isfinite(self.neighbours) and self.best > self.median):
            return None
        return "plateau" if 2 * self.neighbours >= self.best + self.median else "spike"


def is_numeric(values: tuple[Any, ...]) -> bool:
    return all(isinstance(value, numbers.Real) for value in values)


def surroundings_of(grid: Grid, scores: Floats, place: tuple[int, ...]) -> Surroundings:
    neighbours, on_edge = [], []
    for axis, (name, values) in enumerate(grid.axes.items()):
        if is_numeric(values):
            steps = [i for i in (place[axis] - 1, place[axis] + 1) if 0 <= i < len(values)]
            neighbours += [scores[*place[:axis], i, *place[axis + 1 :]] for i in steps]
            if len(steps) == 1 and len(values) > 2:
                on_edge.append(name)
    mean = float(np.mean(neighbours)) if neighbours else np.nan
    return Surroundings(float(scores[place]), mean, float(np.median(scores)), on_edge)


def surface_of(grid: Grid, scores: Floats, place: tuple[int, ...]) -> pd.Series:
    widest = sorted(grid.axes, key=lambda name: -len(grid.axes[name]))[:2]
    shown = [name for name in grid.varied if name in widest]
    if not shown:
        return pd.Series(dtype=float)
    cut = tuple(
        slice(None) if name in shown else i for name, i in zip(grid.axes, place, strict=True)
    )
    cells = pd.MultiIndex.from_product([grid.axes[name] for name in shown], names=shown)
    return pd.Series(scores[cut].ravel(), cells)
