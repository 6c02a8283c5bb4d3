"""A backtest through a real Cerebro, with a plain result."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.account.comparison import compare
from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import DEFAULT_CASH, Execution, Lots
from gc_backtrader.account.ledger import Account, cycle_frame, pending_frame
from gc_backtrader.cerebro.broker import CalendarBroker, is_refused
from gc_backtrader.cerebro.insides import declared_params, feed_name
from gc_backtrader.cerebro.recording import Recorder
from gc_backtrader.cerebro.strategy_file import (
    StrategyFile,
    StrategyLike,
    blamed_on,
    is_strategy,
    strategy_class,
)
from gc_backtrader.cerebro.types import Order
from gc_backtrader.common.display import Result
from gc_backtrader.common.formatting import count
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.errors import OrderWarning, PriceError, SettingsError, warn
from gc_backtrader.feed import PriceFeed
from gc_backtrader.hong_kong import HongKongCommission
from gc_backtrader.model.mood import LINES, too_short
from gc_backtrader.model.settings import SETTING_NAMES, Settings, check_names, longest_warm_up
from gc_backtrader.prices.read import Frames, Prices, as_frames, benchmark_closes, shared_calendar
from gc_backtrader.sizer import SleeveSizer
from gc_backtrader.strategy import RideMood


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(Result):
    """What a backtest did. Returns are fractions, and the portfolio's rows come last.

    Print it for the tables, or use ``plot()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    total_return, buy_and_hold : float
        The portfolio's return, and that of holding equal sums of the symbols.
    equity : Series
        The account's value at each close.
    metrics, comparison : DataFrame
        Return and risk by symbol; and by symbol and series, with buy-and-hold and the index.
    cycles, pending : DataFrame
        The trades from flat to flat, and the signals that the last bar left unfilled.
    curves : DataFrame
        The growth from 1 of the strategy, buy-and-hold and the index.
    sleeves, positions : DataFrame
        Each symbol's cash value and shares at each of its closes.
    moods, prices : dict of DataFrame
        The filter's five lines and the cleaned bars, by symbol.
    strategy, settings, index_name
        The strategy's name and params, and the benchmark's name.

    Examples
    --------
    >>> result = gcb.backtest(*gcb.sample_prices(), filter="gc3")
    >>> result.metrics["cycles"].to_dict()
    {'GOOG': 47, 'NASDAQ': 46, 'Portfolio': 93}
    """

    strategy: str
    settings: dict[str, Any]
    execution: Execution
    prices: Frames
    cycles: pd.DataFrame
    pending: pd.DataFrame
    metrics: pd.DataFrame
    comparison: pd.DataFrame
    curves: pd.DataFrame
    index_name: str | None
    sleeves: pd.DataFrame
    positions: pd.DataFrame
    moods: dict[str, pd.DataFrame]

    @property
    def total_return(self) -> float:
        return float(self.metrics["total_return"].iloc[-1])

    @property
    def buy_and_hold(self) -> float:
        return float(self.metrics["buy_and_hold"].iloc[-1])

    @property
    def equity(self) -> pd.Series:
        """The account's value at each close."""
        return (self.curves["strategy"] * self.execution.cash).rename("equity")


@dataclass(frozen=True, eq=False, repr=False)
class SideBySide(Result):
    """Backtests of the same prices with different filters."""

    runs: list[BacktestResult]


def backtest(
    prices: Prices,
    benchmark: Prices | None = None,
    fill: str = "close",
    costs: Rate = 0.0,
    *,
    brokerage: Rate = 0.0,
    slippage: Rate = 0.0,
    cash: float = DEFAULT_CASH,
    lot: Lots = None,
    strategy: StrategyLike = None,
    **settings: Any,
) -> BacktestResult:
    """Run RideMood, or another strategy, through Cerebro with an equal sleeve for each symbol.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    benchmark : Series or DataFrame, optional
        An index to compare with. It is not traded.
    fill : str, default "close"
        Where orders fill: at the "close" that gave the signal, the "next-open" or "next-close".
    costs : float or str, default 0
        The cost of each side, as 0.001, "0.1%" or "10bp"; or "hk" for Hong Kong's charges.
    brokerage, slippage : float or str, default 0
        Rates that are added to the costs.
    cash : float, default 1,000,000
        The starting cash, which is split equally among the symbols.
    lot : float or dict, optional
        Shares in a board lot, or that number by symbol. Without it, shares are fractional.
    strategy : class or path, optional
        Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). RideMood by default.
    **settings
        The strategy's params. RideMood's are
        ``filter``, ``lam``, ``period``, ``smooth``, ``floor`` and ``band``.

    Returns
    -------
    BacktestResult
        Print it, or use its tables, ``plot()`` and ``save()``.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> result = gcb.backtest(prices, index, fill="next-open", costs="10bp", filter="gc3")
    >>> print(f"{result.total_return:.1%} against {result.buy_and_hold:.1%}")
    74.5% against 129.6%
    """
    execution = Execution(fill, Costs.of(costs, brokerage, slippage), cash, lot)
    frames, index = as_frames(prices), benchmark_closes(benchmark)
    return run_backtest(frames, index, execution, as_strategy(strategy), settings)


def as_strategy(strategy: StrategyLike) -> type | StrategyFile:
    if isinstance(strategy, str | os.PathLike):
        return StrategyFile.read(strategy)
    if isinstance(strategy, StrategyFile) or is_strategy(strategy):
        return strategy  # type: ignore[return-value]
    if strategy is None:
        return RideMood
    raise SettingsError(f"strategy must be a bt.Strategy class or a file's path, not {strategy!r}")


def all_params(strategy: type | StrategyFile, given: Mapping[str, Any]) -> dict[str, Any]:
    """The strategy's defaults with ``given`` over them, checked as far as we know them."""
    chosen = strategy_class(strategy)
    params = declared_params(chosen)
    params.pop("benchmark", None)
    check_names(given, params)
    params |= given
    if issubclass(chosen, RideMood):
        params |= Settings.of({name: params[name] for name in SETTING_NAMES}).as_dict()
    return params


def bars_needed(strategy: type | StrategyFile, choices: Mapping[str, Iterable[Any]]) -> int:
    """The longest warm-up among these values of the params, as far as it can be known."""
    if not issubclass(strategy_class(strategy), RideMood):
        return 2
    return longest_warm_up(choices["period"], choices["smooth"])


def warm_up_of(strategy: type | StrategyFile, params: Mapping[str, Any]) -> int:
    return bars_needed(strategy, {name: [value] for name, value in params.items()})


def check_prices(symbol: str, frame: pd.DataFrame, execution: Execution, warm_up: int) -> None:
    execution.check(symbol, frame)
    if len(frame) < warm_up:
        raise PriceError(f"{symbol}: has {too_short(len(frame), warm_up)}")


def _commission_scheme(costs: Costs) -> bt.CommInfoBase:
    if costs.hong_kong:
        return HongKongCommission(brokerage=costs.brokerage, slippage=costs.slippage)
    return bt.CommInfoBase(commission=costs.steady_rate, percabs=True)


class _Collector(Recorder):
    params = (("progress", silent), ("bars", 0))

    def start(self) -> None:
        super().start()
        self.refused: Counter[str] = Counter()

    def notify_order(self, order: Order) -> None:
        super().notify_order(order)
        if is_refused(order):
            self.refused[feed_name(order.data)] += 1

    def next(self) -> None:
        super().next()
        if len(self.strategy) % 64 == 0:
            self.p.progress("Backtesting", len(self.strategy), self.p.bars)

    def finish(self, accounts: list[Account], index: pd.Series | None) -> None:
        self.accounts = accounts

    def warn_of_missed_trades(self) -> None:
        for symbol, refused in self.refused.items():
            warn(f"{symbol}: the broker refused {count(refused, 'order')}", OrderWarning)
        first, *others = self.accounts
        if first.cycles and others and not any(account.cycles for account in others):
            warn(
                f"the strategy traded {first.symbol} alone, and the other sleeves stayed in cash; "
                "have it loop over self.datas, or run one symbol at a time"
            )


def run_backtest(
    frames: Frames,
    index: pd.Series | None,
    execution: Execution,
    strategy: type | StrategyFile,
    settings: Mapping[str, Any],
    progress: Progress = silent,
) -> BacktestResult:
    params = all_params(strategy, settings)
    cerebro = bt.Cerebro(stdstats=False, cheat_on_open=execution.fill != "close")
    cerebro.broker = CalendarBroker(execution.fill, execution.cash)
    cerebro.broker.addcommissioninfo(_commission_scheme(execution.costs))
    for symbol, frame in frames.items():
        check_prices(symbol, frame, execution, warm_up_of(strategy, params))
        cerebro.adddata(PriceFeed(dataname=frame), name=symbol)
    cerebro.addstrategy(strategy_class(strategy), **params)
    cerebro.addsizer(SleeveSizer, lot=execution.lot)
    cerebro.addanalyzer(_Collector, progress=progress, bars=len(shared_calendar(frames)))
    with blamed_on(strategy):
        (run,) = cerebro.run()
    collector, is_ours = run.analyzers[0], isinstance(run, RideMood)
    if not is_ours:  # RideMood reports its own
        collector.warn_of_missed_trades()
    accounts = collector.accounts
    found = compare(accounts, index)
    return BacktestResult(
        strategy=type(run).__name__,
        settings=params,
        execution=execution,
        prices=frames,
        cycles=cycle_frame(accounts),
        pending=pending_frame(accounts),
        metrics=found.metrics,
        comparison=found.table,
        curves=found.curves,
        index_name=found.index_name,
        sleeves=pd.DataFrame({account.symbol: account.equity for account in accounts}),
        positions=pd.DataFrame({account.symbol: account.position for account in accounts}),
        moods={
            feed_name(feed): pd.DataFrame(
                {name: np.array(getattr(mood.lines, name).array) for name in LINES},
                frames[feed_name(feed)].index,
            )
            for feed, mood in (run.moods.items() if is_ours else ())
        },
    )
