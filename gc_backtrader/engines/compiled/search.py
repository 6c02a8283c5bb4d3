"""A strategy with the grid of its params, as the compiled engine reads them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.strategies.params import (
    bars_needed,
    overridden,
)
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, strategy_class
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.grids import grid_for
from gc_backtrader.model.rule import Rule
from gc_backtrader.strategy import RideMood, RuleStrategy

if TYPE_CHECKING:
    from gc_backtrader.engines.compiled.rules import Program


@dataclass(frozen=True)
class Search:
    strategy: type | StrategyFile
    grid: Grid

    @classmethod
    def of(cls, strategy: type | StrategyFile, settings: Mapping[str, Any], symbols: int) -> Self:
        return cls(strategy, grid_for(strategy, settings, symbols))

    def obstacle(self) -> str | None:
        """Why the strategy can't be compiled, if it can't."""
        chosen = strategy_class(self.strategy)
        if chosen is not RideMood and not issubclass(chosen, RuleStrategy):
            return "only RideMood and a RuleStrategy can"
        if any(
            value is not None for name in ("benchmark", "traded") for value in self.choices[name]
        ):
            return "its params pick among the feeds"
        if chosen is RideMood:
            return None
        if methods := overridden(chosen, RuleStrategy):
            return f"it overrides {methods[0]}"
        from gc_backtrader.engines.compiled.rules import UncompilableError

        try:
            self.program()
        except UncompilableError as error:
            return str(error)
        return None

    @property
    def rule(self) -> Rule | None:
        chosen = strategy_class(self.strategy)
        return Rule.of(chosen) if issubclass(chosen, RuleStrategy) else None

    @property
    def choices(self) -> dict[str, tuple[Any, ...]]:
        """The values of every param, in the grid or not."""
        defaults = declared_params(strategy_class(self.strategy))
        return {name: (value,) for name, value in defaults.items()} | self.grid.axes

    def program(self) -> "Program | None":
        """The rule as it stands now, compiled. None for RideMood, which has a kernel of its own."""
        from gc_backtrader.engines.compiled.rules import Program

        return None if (rule := self.rule) is None else Program.of(rule, self.choices)

    @property
    def warm_up(self) -> int:
        return bars_needed(self.strategy, self.grid.axes)
