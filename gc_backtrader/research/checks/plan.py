"""Which settings are under test, and what they were chosen from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gc_backtrader.cerebro.strategies.params import all_params, bars_needed, is_ours
from gc_backtrader.cerebro.strategies.strategy_file import strategy_class
from gc_backtrader.engines.grid import Grid, is_same_value
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.errors import SettingsError
from gc_backtrader.research.search.ranking import Ranking
from gc_backtrader.strategy import RideMood

UNDER_TEST = ("default", "best")
# Where the best of RideMood or of a rule is asked for, and no grid is given.
DEFAULT_AXES = {
    "lam": (0.5, 0.6, 0.7, 0.8, 0.9, 0.95),
    "period": (2, 3, 5, 10, 20),
    "smooth": (1, 3, 5, 10, 20),
}


@dataclass(frozen=True)
class ValidationPlan:
    setup: Setup
    grid: Grid
    ranking: Ranking
    number: int  # of the combination under test
    is_best: bool = False  # whether that is the grid's winner
    awaits_best: bool = False  # whether the runs have yet to show which that is
    is_compiled: bool = False

    @property
    def strategy(self) -> type:
        return strategy_class(self.setup.strategy)

    @property
    def tested(self) -> dict[str, Any]:
        return self.grid.at(self.number)

    @property
    def warm_up(self) -> int:
        return bars_needed(self.strategy, self.grid.axes)

    @property
    def has_filter(self) -> bool:
        return is_ours(self.strategy)

    @property
    def is_picked(self) -> bool:
        """Only the paper's settings are known to have been fixed before any search.

        The defaults of a user's class may be the winner of its grid, pasted in.
        """
        defaults, settings = all_params(self.strategy, {}), self.setup.params(self.tested)
        has_moved = any(
            not is_same_value(value, defaults.get(name))
            for name, value in settings.items()
            if name not in ("traded", "benchmark")
        )
        may_be_tuned = self.is_best or self.strategy is not RideMood
        return has_moved or (may_be_tuned and self.grid.size > 1)

    def among(self, survivors: Grid) -> Self:
        """Once the combinations that were skipped, or that raised, are left out."""
        number = _nearest(survivors, self.grid.place_of(self.number))
        return replace(self, grid=survivors, number=number)


def usual_settings(setup: Setup, grid: Grid, constraint: Any) -> tuple[Grid, int]:
    """The grid, and the number in it of the strategy's own settings.

    Of a list without the strategy's own value, it is the middle one. Where a sample has missed
    these settings, they take the place of the nearest that was drawn.
    """
    defaults = setup.params({})
    place = [_place_in(values, defaults, name) for name, values in grid.axes.items()]
    number = _nearest(grid, place)
    if grid.places is None or list(grid.place_of(number)) == place:
        return grid, number
    settings = {
        name: [values[i]] for (name, values), i in zip(grid.axes.items(), place, strict=True)
    }
    try:
        setup.grid(settings, constraint=constraint)
    except SettingsError:  # the constraint rules them out
        return grid, number
    places = np.unique(np.vstack([np.delete(grid.places, number, axis=0), place]), axis=0)
    grid = replace(grid, places=places)
    return grid, _nearest(grid, place)


def _place_in(values: tuple[Any, ...], defaults: Params, name: str) -> int:
    same = (i for i, value in enumerate(values) if is_same_value(value, defaults.get(name, ...)))
    return next(same, len(values) // 2)


def _nearest(grid: Grid, place: Sequence[int]) -> int:
    if grid.places is None:
        return grid.number_at(place) or 0
    return int((np.abs(grid.places - np.array(place)) / grid.shape).sum(axis=1).argmin())
