"""The scores around a grid's winner."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gc_backtrader.engines.grid import Grid, is_numeric
from gc_backtrader.model.filters import Floats


@dataclass(frozen=True)
class Surroundings:
    """The winner's score beside its nearest neighbours' mean and the whole grid's median."""

    best: float
    neighbours: float
    median: float
    on_edge: list[str]  # the params for which the winner is the least or the greatest tried
    ruined_neighbours: int = 0

    @property
    def shape(self) -> str | None:
        """A plateau if the neighbours survive, and keep half of the winner's lead on the median."""
        if self.ruined_neighbours:
            return "spike"
        if not (np.isfinite(self.neighbours) and self.best > self.median):
            return None
        return "plateau" if 2 * self.neighbours >= self.best + self.median else "spike"


def surroundings_of(grid: Grid, scores: Floats, is_ruined: np.ndarray, best: int) -> Surroundings:
    """Holes in the grid are left out, and so are scores that are NaN."""
    place, neighbours, on_edge = grid.place_of(best), [], []
    for axis, (name, values) in enumerate(grid.axes.items()):
        if is_numeric(values):
            steps = [i for i in (place[axis] - 1, place[axis] + 1) if 0 <= i < len(values)]
            neighbours += [grid.number_at((*place[:axis], i, *place[axis + 1 :])) for i in steps]
            if len(steps) == 1 and len(values) > 2:
                on_edge.append(name)
    near = np.array([number for number in neighbours if number is not None], np.int64)
    counted = np.where(is_ruined, np.nan, scores)  # a ruined account's ratios mean nothing
    return Surroundings(
        best=float(scores[best]),
        neighbours=float(pd.Series(counted[near]).mean()),
        median=float(pd.Series(counted).dropna().median()),
        on_edge=on_edge,
        ruined_neighbours=0 if is_ruined[best] else int(is_ruined[near].sum()),
    )


def surface_of(grid: Grid, scores: Floats, best: int) -> pd.Series:
    """Over the two widest axes, with the others at the winner's values, and NaN in the holes."""
    widest = sorted(grid.axes, key=lambda name: -len(grid.axes[name]))[:2]
    shown = [name for name in grid.varied if name in widest]
    if not shown:
        return pd.Series(dtype=float)
    levels = [
        grid.axes[name] if is_numeric(grid.axes[name]) else grid.labels[name] for name in shown
    ]
    cells = pd.MultiIndex.from_product(levels, names=shown)
    return pd.Series(grid.plane(scores, shown, best).ravel(), cells)
