"""The set-up that we build from prices and options."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import backtrader as bt
import pandas as pd

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.brokers.calendar_broker import CalendarBroker
from gc_backtrader.cerebro.copying.blueprint import Blueprint
from gc_backtrader.cerebro.feeds.roles import StatedRoles, names_the_index, traded_names
from gc_backtrader.cerebro.strategies.params import all_params, overridden
from gc_backtrader.cerebro.strategies.strategy_file import (
    StrategyFile,
    StrategyLike,
    is_strategy,
    strategy_class,
)
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, PriceChange, Setup
from gc_backtrader.engines.setups.grids import grid_for
from gc_backtrader.engines.setups.sizers import SizerMaker, default_sizer, sizer_maker
from gc_backtrader.engines.shipping.state import state_restored
from gc_backtrader.errors import PriceError, SettingsError, option, warn
from gc_backtrader.feed import clean_feed, explain_missing_line
from gc_backtrader.hong_kong import HongKongCommission
from gc_backtrader.model.mood import too_short
from gc_backtrader.prices.read import Frames, shared_calendar
from gc_backtrader.strategy import RideMood


@dataclass(frozen=True, eq=False)
class PriceSetup(Setup):
    strategy: type | StrategyFile
    execution: Execution
    frames: Frames
    index: pd.Series | None = None
    traded: list[str] | None = None
    sizer: SizerMaker | None = None
    keeps_effects: ClassVar[bool] = True

    @classmethod
    def of(
        cls,
        frames: Frames,
        strategy: type | StrategyFile = RideMood,
        index: pd.Series | None = None,
        *,
        sizer: object = None,
        traded: object = None,
        **terms: Any,
    ) -> Self:
        """From cleaned prices, and the options as users give them."""
        execution, names = Execution.of(**terms), traded_names(traded, list(frames))
        if sizer is not None and execution.lot is not None:
            raise SettingsError(
                "lot is a param of the default sizer, so it can't be combined with sizer; use "
                "sizer=gcb.SleeveSizer(lot=...), or a sizer that rounds to lots"
            )
        name = next(filter(names_the_index, frames), None)
        if index is None and names is None and name is not None:
            index = frames[name]["close"].rename(name)
        return cls(strategy, execution, frames, index, names, sizer_maker(sizer))

    def __getstate__(self) -> dict[str, Any]:
        """A worker makes its own blueprint, whose feed classes are made as they are needed."""
        return {name: value for name, value in vars(self).items() if name != "_blueprint"}

    @property
    def holdings(self) -> Frames:
        """The symbols to trade. As in a Cerebro, one that is called "benchmark" is not."""
        names = self.traded or [name for name in self.frames if not names_the_index(name)]
        if not names:
            raise SettingsError("the only symbol is the benchmark; add one to trade")
        return {name: frame for name, frame in self.frames.items() if name in names}

    @cached_property
    def measured(self) -> Frames:
        """The bars from ``trade_from`` on."""
        return {symbol: self.execution.measured(frame) for symbol, frame in self.frames.items()}

    def params(self, given: Params) -> dict[str, Any]:
        return all_params(self.strategy, given)

    def grid(self, given: Params | None, symbols: int = 1, **sampling: Any) -> Grid:
        return grid_for(self.strategy, given or {}, symbols, **sampling)

    def check(self, warm_up: int) -> None:
        for symbol, frame in self.frames.items():
            check_prices(symbol, frame, self.execution, warm_up)
        self.execution.warn_if_doubtful(self.measured)
        kind = strategy_class(self.strategy)
        base = RideMood if issubclass(kind, RideMood) else bt.Strategy
        if self.execution.fill == "close" and "next_open" in overridden(kind, base):
            warn(
                f"{kind.__name__}.next_open is never called, since orders fill at the close; to "
                f"have it called, use {option('fill', 'next-open')}"
            )

    @cached_property
    def _blueprint(self) -> Blueprint:
        execution = self.execution
        cerebro = bt.Cerebro(stdstats=False, cheat_on_open=execution.fill != "close")
        cerebro.broker = CalendarBroker(execution, shared_calendar(self.measured))
        charge(cerebro.broker, execution.costs, self.frames)
        for symbol, frame in self.frames.items():
            cerebro.adddata(clean_feed(frame, symbol))
        if self.traded is not None:
            cerebro.addanalyzer(StatedRoles, traded=self.traded)
        return Blueprint.of(cerebro)

    @contextmanager
    def cerebro(self, params: Params) -> Iterator[bt.Cerebro]:
        cerebro, kind = self._blueprint.build(), strategy_class(self.strategy)
        cerebro.addstrategy(kind, **self.params(params))
        if self.sizer is None:
            cerebro.addsizer(default_sizer, cerebro, self.execution.lot)
        else:
            cerebro.addsizer(self.sizer)
        with state_restored(kind, self.sizer, params=params), explain_missing_line(cerebro):
            yield cerebro

    def collector_params(self) -> dict[str, Any]:
        return {"trade_from": self.execution.trade_from, "execution": self.execution}

    def with_prices(self, change: PriceChange) -> Self:
        frames = {symbol: change(symbol, frame) for symbol, frame in self.frames.items()}
        return replace(self, frames=frames)

    def with_index(self, index: pd.Series | None) -> Self:
        return replace(self, index=index)

    def with_terms(self, execution: Execution) -> Self:
        return replace(self, execution=execution)

    def apart(self) -> dict[str, Self] | None:
        """Each with its share of the cash, so that a fixed size weighs as it does in a backtest."""
        if self.traded is not None:
            return None
        holdings = [name for name in self.frames if not names_the_index(name)]
        execution = replace(self.execution, cash=self.execution.cash / max(len(holdings), 1))
        return {
            symbol: replace(
                self,
                frames={symbol: frame},
                execution=execution,
                index=None,
                traded=None if symbol in holdings else [symbol],
            )
            for symbol, frame in self.frames.items()
        }


def as_strategy(strategy: StrategyLike) -> type | StrategyFile:
    if isinstance(strategy, str | os.PathLike):
        return StrategyFile.read(strategy)
    if isinstance(strategy, StrategyFile) or is_strategy(strategy):
        return strategy  # type: ignore[return-value]
    if strategy is None:
        return RideMood
    raise SettingsError(f"strategy must be a bt.Strategy class or a file's path, not {strategy!r}")


def check_prices(symbol: str, frame: pd.DataFrame, execution: Execution, warm_up: int) -> None:
    execution.check(symbol, frame)
    if len(frame) < warm_up:
        raise PriceError(f"{symbol}: has {too_short(len(frame), warm_up)}")


def charge(broker: Any, costs: Costs, frames: Frames) -> None:
    """Give a broker the commission schemes for these costs."""
    if not costs.hong_kong:
        broker.setcommission(commission=costs.steady_rate)
        return
    broker.addcommissioninfo(HongKongCommission(**costs.extras, instrument="stock"))
    for symbol, frame in frames.items():
        if (instrument := costs.instrument_of(frame)) != "stock":
            scheme = HongKongCommission(**costs.extras, instrument=instrument)
            broker.addcommissioninfo(scheme, name=symbol)
