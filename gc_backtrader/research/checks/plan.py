"""Which settings are under test, and what they were chosen from."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gc_backtrader.cerebro.strategies.params import all_params, is_ours
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, strategy_class
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.search import Search, grid_for
from gc_backtrader.model.settings import check_choice
from gc_backtrader.strategy import RideMood, RuleStrategy

UNDER_TEST = ("default", "best")
DEFAULT_AXES = {
    "lam": (0.5, 0.6, 0.7, 0.8, 0.9, 0.95),
    "period": (2, 3, 5, 10, 20),
    "smooth": (1, 3, 5, 10, 20),
}


@dataclass(frozen=True)
class Plan:
    search: Search
    number: int | None  # of the combination under test; None for the best, until that is known
    is_best: bool = False

    @classmethod
    def of(
        cls,
        strategy: type | StrategyFile,
        given: Mapping[str, Any],
        under_test: str | None = None,
        engine: str = "auto",
    ) -> Self:
        """Of a list, the default is under test if it is there, and otherwise the middle value."""
        choice = "default" if under_test is None else under_test
        is_best = check_choice("under_test", choice, UNDER_TEST) == "best"
        grid, defaults = grid_for(strategy, given, 1), all_params(strategy, {})
        tested = {
            name: defaults[name] if defaults.get(name, ...) in own else own[len(own) // 2]
            for name, own in grid.axes.items()
        }
        search, chosen = Search.on(strategy, grid, engine), strategy_class(strategy)
        is_rule = issubclass(chosen, RuleStrategy) and search.is_compiled
        if grid.size == 1 and (chosen is RideMood or is_rule):
            wider = {
                name: tuple(sorted({*own, tested[name]})) for name, own in DEFAULT_AXES.items()
            }
            search = search.with_grid(Grid(grid.axes | wider))
        return cls(search, None if is_best else number_of(search.grid, tested), is_best)

    def testing(self, number: int) -> Self:
        return replace(self, number=number)

    @property
    def tested(self) -> dict[str, Any]:
        assert self.number is not None
        return self.search.grid.at(self.number)

    @property
    def is_picked(self) -> bool:
        """Settings other than the defaults were presumably chosen for how well they did."""
        defaults = all_params(self.search.strategy, {})
        has_moved = any(own != defaults.get(name) for name, own in self.tested.items())
        return has_moved or (self.is_best and self.search.grid.size > 1)

    @property
    def has_filter(self) -> bool:
        return is_ours(self.search.strategy)


def number_of(grid: Grid, settings: Mapping[str, Any]) -> int:
    place = [values.index(settings[name]) for name, values in grid.axes.items()]
    return int(np.ravel_multi_index(place, grid.shape)) if place else 0
