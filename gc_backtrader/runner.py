"""A backtest through a real Cerebro, with a plain result."""

import os
from collections.abc import Mapping
from typing import Any

import backtrader as bt
import pandas as pd

from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import DEFAULT_CASH, Execution, Lots
from gc_backtrader.account.interest import YearlyRates
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.account.tariffs import Instruments
from gc_backtrader.account.terms import Terms
from gc_backtrader.cerebro.brokers.calendar_broker import CalendarBroker
from gc_backtrader.cerebro.feeds.roles import Traded, names_the_index
from gc_backtrader.cerebro.options import asked_of
from gc_backtrader.cerebro.recording.collector import Collector
from gc_backtrader.cerebro.strategies.params import AUTO, OFF, Off, all_params, warm_up_of
from gc_backtrader.cerebro.strategies.strategy_file import (
    StrategyFile,
    StrategyLike,
    blamed_on,
    is_strategy,
    strategy_class,
)
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.choice import run_compiled
from gc_backtrader.errors import PriceError, SettingsError
from gc_backtrader.feed import CleanFeed
from gc_backtrader.hong_kong import HongKongCommission
from gc_backtrader.model.mood import too_short
from gc_backtrader.prices.options import DateLike
from gc_backtrader.prices.read import Frames, Prices, as_frames, benchmark_closes, shared_calendar
from gc_backtrader.sizer import SleeveSizer
from gc_backtrader.strategy import RideMood

BacktestResult.__module__ = __name__  # where it was first released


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
    trade_from: DateLike | Off = OFF,
    cash_rate: YearlyRates | Off = OFF,
    borrow_rate: Rate | Off | None = OFF,
    instrument: Instruments | Off = OFF,
    traded: Traded | Off = OFF,
    engine: str = AUTO,
    **settings: Any,
) -> BacktestResult:
    """Run RideMood, or another strategy, with an equal sleeve for each symbol.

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
    trade_from : str or date, optional
        Earlier bars only warm the strategy up. Trading and every figure start on this date.
    cash_rate : float, str or Series, optional
        A yearly rate, as 0.03 or "3%", or such rates by date. Idle cash earns it, and it is the
        risk-free rate of the Sharpe and Sortino ratios and of alpha.
    borrow_rate : float or str, optional
        The yearly fee on the value of shares sold short.
    instrument : str or dict, optional
        For "hk" costs: "stock", "etf" or "reit", or that by symbol. Yahoo's word is the default.
    traded : str or list, optional
        The symbols that are holdings, where the others only give signals.
    engine : str, default "auto"
        "cerebro" or "compiled". By default a big job for RideMood or a ``RuleStrategy`` is
        compiled, wherever that gives the same result.
    **settings
        The strategy's params. One that has the name of any of the six options above gets its
        value, in the option's place. RideMood's are
        ``filter``, ``lam``, ``period``, ``smooth``, ``floor`` and ``band``.

    Returns
    -------
    BacktestResult
        Print it, or use its tables, ``explore()``, ``plot()`` and ``save()``.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> result = gcb.backtest(prices, index, fill="next-open", costs="10bp", filter="gc3")
    >>> print(f"{result.total_return:.1%} against {result.buy_and_hold:.1%}")
    74.5% against 129.6%
    """
    chosen = as_strategy(strategy)
    asked = asked_of(
        chosen,
        Execution(fill, Costs.of(costs, brokerage, slippage), cash, lot),
        trade_from=trade_from,
        cash_rate=cash_rate,
        borrow_rate=borrow_rate,
        instrument=instrument,
        engine=engine,
        traded=traded,
    )
    return run_backtest(
        as_frames(prices),
        benchmark_closes(benchmark),
        asked.execution,
        chosen,
        settings | asked.params,
        traded=asked.traded,
        engine=asked.engine,
    )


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


def index_apart(frames: Frames, index: pd.Series | None) -> tuple[Frames, pd.Series | None]:
    """The holdings and the index. As in a Cerebro, a symbol called "benchmark" is no holding."""
    holdings = {symbol: own for symbol, own in frames.items() if not names_the_index(symbol)}
    if not holdings:
        raise SettingsError("the only symbol is the benchmark; add one to trade")
    if index is None and (name := next(filter(names_the_index, frames), None)):
        index = frames[name]["close"].rename(name)
    return holdings, index


def run_backtest(
    frames: Frames,
    index: pd.Series | None,
    execution: Execution,
    strategy: type | StrategyFile,
    settings: Mapping[str, Any],
    progress: Progress = silent,
    traded: Traded = None,
    engine: str = "cerebro",
) -> BacktestResult:
    params = all_params(strategy, settings)
    for symbol, frame in frames.items():
        check_prices(symbol, frame, execution, warm_up_of(strategy, params))
    measured = {symbol: execution.measured(frame) for symbol, frame in frames.items()}
    execution.warn_if_doubtful(measured)
    compiled = None
    if traded is None:
        _, index = index_apart(frames, index)
        compiled = run_compiled(frames, execution, strategy, params, engine)
    elif engine == "compiled":
        raise SettingsError("with traded, a backtest needs Cerebro; leave the engine out")
    if compiled is None:
        cerebro = cerebro_for(frames, execution, shared_calendar(measured))
        cerebro.addstrategy(strategy_class(strategy), **params)
        cerebro.addanalyzer(
            Collector,
            progress=progress,
            bars=len(shared_calendar(frames)),
            trade_from=execution.trade_from,
            traded=traded,
            execution=execution,
        )
        with blamed_on(strategy):
            collector = cerebro.run()[0].analyzers[0]
    ledger, indicators = compiled or (collector.ledger, collector.indicators)
    return BacktestResult.of(
        ledger,
        index,
        strategy=strategy_class(strategy).__name__,
        settings=params,
        terms=collector.terms if compiled is None else Terms.of(execution),
        prices=measured,
        indicators=indicators,
        engine="cerebro" if compiled is None else "compiled",
    )


def cerebro_for(frames: Frames, execution: Execution, dates: pd.DatetimeIndex) -> bt.Cerebro:
    cerebro = bt.Cerebro(stdstats=False, cheat_on_open=execution.fill != "close")
    cerebro.broker = CalendarBroker(execution, dates)
    costs = execution.costs
    if costs.hong_kong:
        extras = {"brokerage": costs.brokerage, "slippage": costs.slippage}
        cerebro.broker.addcommissioninfo(HongKongCommission(**extras, instrument="stock"))
        for symbol, frame in frames.items():
            if (instrument := costs.instrument_of(frame)) != "stock":
                scheme = HongKongCommission(**extras, instrument=instrument)
                cerebro.broker.addcommissioninfo(scheme, name=symbol)
    else:
        cerebro.broker.setcommission(commission=costs.steady_rate)
    for symbol, frame in frames.items():
        cerebro.adddata(CleanFeed(dataname=frame), name=symbol)
    cerebro.addsizer(SleeveSizer, lot=execution.lot)
    return cerebro
