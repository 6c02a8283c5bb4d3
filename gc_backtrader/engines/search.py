"""A strategy, the grid of its params, and the engine that will run it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

from gc_backtrader.account.metric_table import RANKING_METRICS
from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.strategies.params import (
    all_params,
    bars_needed,
    is_ours,
    known_params,
    overridden,
)
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, strategy_class
from gc_backtrader.common.options import ENGINES
from gc_backtrader.engines.combinations import make_grid
from gc_backtrader.engines.grid import Grid
from gc_backtrader.errors import SettingsError, warn
from gc_backtrader.model.rule import Rule
from gc_backtrader.model.settings import (
    SETTING_NAMES,
    check_choice,
    check_names,
    check_setting,
)
from gc_backtrader.strategy import RideMood, RuleStrategy

if TYPE_CHECKING:
    from gc_backtrader.engines.compiled.rules import Program

# A param with the name of any other column takes that column's place.
_COLUMNS = {"buy_and_hold", *RANKING_METRICS, "cycles"}


@dataclass(frozen=True)
class Search:
    strategy: type | StrategyFile
    grid: Grid
    is_compiled: bool

    @classmethod
    def of(
        cls,
        strategy: type | StrategyFile,
        settings: Mapping[str, Any],
        symbols: int,
        engine: str = "auto",
    ) -> Self:
        return cls.on(strategy, grid_for(strategy, settings, symbols), engine)

    @classmethod
    def on(cls, strategy: type | StrategyFile, grid: Grid, engine: str) -> Self:
        if check_choice("engine", engine, ENGINES) == "cerebro":
            return cls(strategy, grid, is_compiled=False)
        chosen, obstacle = strategy_class(strategy), cls(strategy, grid, True).obstacle()
        if obstacle and engine == "compiled":
            raise SettingsError(f"{chosen.__name__} can't be compiled: {obstacle}")
        if obstacle and issubclass(chosen, RuleStrategy):
            warn(f"{chosen.__name__} runs through Cerebro, as it can't be compiled: {obstacle}")
        return cls(strategy, grid, is_compiled=not obstacle)

    def with_grid(self, grid: Grid) -> Self:
        return self.on(self.strategy, grid, "auto" if self.is_compiled else "cerebro")

    def obstacle(self) -> str | None:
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
    def engine(self) -> str:
        return "compiled" if self.is_compiled else "cerebro"

    @property
    def warm_up(self) -> int:
        return bars_needed(self.strategy, self.grid.axes)


def grid_for(
    strategy: type | StrategyFile,
    settings: Mapping[str, Any],
    symbols: int,
    added: Mapping[str, Any] | None = None,
    **sampling: Any,
) -> Grid:
    """RideMood's six settings are always axes. ``sampling`` has ``make_grid``'s keywords.

    ``added`` are the params with which the strategy was added to a user's Cerebro.
    """
    defaults = all_params(strategy, {}, added)
    check_names(settings, dict.fromkeys([*known_params(strategy, settings), *(added or ())]))
    # The rows of a user's Cerebro are all for the whole account, so they can spare the symbol.
    if taken := set(settings) & (_COLUMNS | ({"symbol"} if added is None else set())):
        raise SettingsError(f"the param {taken.pop()!r} has a result column's name; rename it")
    ours = SETTING_NAMES if is_ours(strategy) else ()
    return make_grid(
        {name: defaults[name] for name in ours} | dict(settings),
        defaults,
        check=lambda name, value: check_setting(name, value) if name in ours else value,
        symbols=symbols,
        **sampling,
    )
