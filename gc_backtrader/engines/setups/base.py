"""What the engines and the checks may ask of any set-up."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from typing import Any, ClassVar, Self, TypeAlias

import backtrader as bt
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, strategy_class
from gc_backtrader.engines.grid import Grid
from gc_backtrader.prices.read import Frames

Params: TypeAlias = Mapping[str, Any]
# Gives a symbol's bars with other values, or without some of its rows.
PriceChange: TypeAlias = Callable[[str, pd.DataFrame], pd.DataFrame]


class Setup(ABC):
    """Feeds, broker, sizer, strategy and benchmark. It never changes, and can go to a worker."""

    strategy: type | StrategyFile
    execution: Execution  # for a user's Cerebro, the nearest equivalent of its broker's terms
    frames: Frames  # each feed's bars by name, whether it is traded or not
    index: pd.Series | None  # the benchmark's closes
    traded: list[str] | None  # the holdings, where they were named
    # Whether the strategy reads analyzers or observers, or one of them acts on the run.
    needs_observers: bool = False
    # Whether a backtest leaves what it did to the user's variables, as ``cerebro.run()`` would.
    keeps_effects: ClassVar[bool] = False

    @property
    def strategy_name(self) -> str:
        return strategy_class(self.strategy).__name__

    @abstractmethod
    def params(self, given: Params) -> dict[str, Any]:
        """All of the strategy's params, with ``given`` over them and checked."""

    def grid_values(self, given: Params) -> Params:
        """The values to try by param: those ``given``, and any that the set-up itself lists."""
        return given

    @abstractmethod
    def grid(self, given: Params | None, symbols: int = 1, **sampling: Any) -> Grid:
        """The combinations of the ``given`` values. ``sampling`` has ``make_grid``'s keywords."""

    @abstractmethod
    def cerebro(self, params: Params) -> AbstractContextManager[bt.Cerebro]:
        """A Cerebro that has not run. Run it within the context, which undoes its side effects."""

    @abstractmethod
    def collector_params(self) -> dict[str, Any]:
        """What the analyzer that records a run needs to know of this set-up."""

    @abstractmethod
    def check(self, warm_up: int) -> None:
        """Raise if the prices can't be traded, or warn if the options don't fit them."""

    @abstractmethod
    def with_prices(self, change: PriceChange) -> Self:
        """The same on changed prices. Raises ``GCError`` if a feed's prices can't be changed."""

    @abstractmethod
    def with_index(self, index: pd.Series | None) -> Self:
        """The same with another benchmark."""

    @abstractmethod
    def with_terms(self, execution: Execution) -> Self:
        """The same with another fill or other costs."""

    def apart(self) -> dict[str, Self] | None:
        """By symbol, a set-up for that symbol alone; None where the feeds must stay together."""
        return None
