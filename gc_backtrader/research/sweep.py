"""Every combination of settings on every symbol."""

import re
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.account.comparison import PORTFOLIO
from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.interest import YearlyRates
from gc_backtrader.account.metric_table import METRIC_TABLE, SWEEP_METRICS, column_order
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.account.tariffs import Instruments
from gc_backtrader.cerebro.options import asked_of
from gc_backtrader.cerebro.strategies.params import AUTO, OFF, Off
from gc_backtrader.cerebro.strategies.strategy_file import (
    StrategyLike,
    blamed_on,
)
from gc_backtrader.common.formatting import percent
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.compiled.batches import batches
from gc_backtrader.engines.search import Search
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import GCError, noted, option, warn
from gc_backtrader.prices.options import DateLike
from gc_backtrader.prices.read import Frames, Prices, as_frames
from gc_backtrader.research.pieces import cerebro_pieces, compiled_pieces, gathered
from gc_backtrader.runner import as_strategy, check_prices, index_apart, run_backtest


def sweep(
    prices: Prices,
    fill: str = "close",
    costs: Rate = 0.0,
    *,
    brokerage: Rate = 0.0,
    slippage: Rate = 0.0,
    strategy: StrategyLike = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = AUTO,
    together: bool | Off = OFF,
    trade_from: DateLike | Off = OFF,
    cash_rate: YearlyRates | Off = OFF,
    borrow_rate: Rate | Off | None = OFF,
    instrument: Instruments | Off = OFF,
    **settings: Any,
) -> pd.DataFrame:
    """Backtest every combination of settings on every symbol.

    RideMood and a ``RuleStrategy`` run compiled and make ``backtest``'s trades, in fractional
    shares; of "hk" costs they use the proportional part. Another strategy runs through Cerebro.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    fill : str, default "close"
        Where orders fill: at the "close" that gave the signal, the "next-open" or "next-close".
    costs : float or str, default 0
        The cost of each side, as 0.001, "0.1%" or "10bp"; or "hk" for Hong Kong's charges.
    brokerage, slippage : float or str, default 0
        Rates that are added to the costs.
    strategy : class or path, optional
        Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). RideMood by default.
    jobs : int, optional
        The cores to use; all by default.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster.
    engine : str, default "auto"
        "compiled" or "cerebro". By default, all that can be compiled is.
    together : bool, optional
        Run all the symbols in one Cerebro, for a strategy that looks across feeds. The rows are
        then the portfolio's.
    trade_from, cash_rate, borrow_rate, instrument : optional
        As for ``backtest``.
    **settings
        The strategy's params, each one value or several. RideMood's are
        ``filter``, ``lam``, ``period``, ``smooth``, ``floor`` and ``band``.

    Returns
    -------
    DataFrame
        A row for each symbol and combination: the settings, the metrics and ``buy_and_hold``.
        ``attrs["engine"]`` tells which engine ran.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> rows = gcb.sweep(prices, costs="10bp", lam=[0.6, 0.7, 0.8], period=range(2, 6))
    >>> len(rows)
    24
    """
    chosen = as_strategy(strategy)
    asked = asked_of(
        chosen,
        Execution(fill, Costs.of(costs, brokerage, slippage)),
        trade_from=trade_from,
        cash_rate=cash_rate,
        borrow_rate=borrow_rate,
        instrument=instrument,
        engine=engine,
        together=together,
    )
    frames, execution = as_frames(prices), asked.execution
    search = Search.of(chosen, settings | asked.params, len(frames), asked.engine)
    rows = run_sweep(frames, search, execution, Workers(jobs, scheduler), together=asked.together)
    if not (search.is_compiled or asked.together) and len(frames) > 1:
        with noted():  # the sweep has raised the same ones
            first = run_backtest(frames, None, execution, chosen, search.grid.at(0))
        warn_if_apart(first, rows.iloc[:: search.grid.size], "the first combination")
    return rows


def warn_if_apart(together: BacktestResult, alone: pd.DataFrame, title: str) -> None:
    """``alone`` has the sweep's rows for the same settings, one for each symbol."""
    returns = alone.set_index(alone["symbol"].astype(str))["total_return"]
    found = together.metrics["total_return"].iloc[:-1]
    if len(found) != len(returns) or not np.allclose(found, returns, 1e-6, 1e-9, equal_nan=True):
        warn(
            f"{title} returns {percent(together.total_return)} with all symbols in one Cerebro, "
            f"but {percent(returns.mean())} with each on its own, as it was swept; for a strategy "
            f"that looks across feeds, use {option('together', True)}"
        )


def run_sweep(
    frames: Frames,
    search: Search,
    execution: Execution,
    workers: Workers,
    progress: Progress = silent,
    together: bool = False,
) -> pd.DataFrame:
    grid, warm_up = search.grid, search.warm_up
    for symbol, frame in frames.items():
        check_prices(symbol, frame, execution, warm_up)
    measured = {symbol: execution.measured(frame) for symbol, frame in frames.items()}
    holdings = index_apart(measured, None)[0] if together else measured
    held = [own["close"].iloc[-1] / own["close"].iloc[0] - 1 for own in holdings.values()]
    groups = [frames] if together else [{symbol: frame} for symbol, frame in frames.items()]
    if search.is_compiled:
        execution.warn_if_doubtful(measured)
        calls: Iterator[tuple[Any, ...]] = ((own,) for own in batches(frames, search, execution))
        results = workers.run(compiled_pieces, calls, holds_gil=False)
    else:
        calls = (
            (place, number, group, execution, search.strategy, grid.at(number))
            for place, group in enumerate(groups)
            for number in range(grid.size)
        )
        results = workers.run(cerebro_pieces, calls, holds_gil=True)
    is_split = len(groups) > 1 and not search.is_compiled
    with closing(results), blamed_on(search.strategy), _hint_of_together(is_split):
        metrics = gathered(results, (len(groups), grid.size), progress)
    columns = {
        name: values.ravel().astype(METRIC_TABLE[name].dtype, copy=False)
        for name, values in zip(SWEEP_METRICS, metrics, strict=True)
    }
    columns["buy_and_hold"] = np.repeat([np.mean(held)] if together else held, grid.size)
    columns = {name: columns[name] for name in column_order(columns)}
    places = np.repeat(np.arange(len(groups)), grid.size)
    symbols = pd.Categorical.from_codes(places, [PORTFOLIO] if together else list(frames))
    rows = pd.DataFrame({"symbol": symbols, **grid.columns(len(groups)), **columns}, copy=False)
    rows.attrs["engine"] = search.engine
    return rows


@contextmanager
def _hint_of_together(is_split: bool) -> Iterator[None]:
    """A strategy that asks for a second feed fails in one of these ways."""
    cure = option("together", True)
    hint = f"each symbol ran on its own; if the strategy looks across feeds, use {cure}"
    try:
        yield
    except (LookupError, AttributeError) as error:
        if is_split:
            error.add_note(hint)
        raise
    except GCError as error:  # as a strategy file's failures are told
        if is_split and re.search(r": (Index|Key|Attribute)Error: ", str(error)):
            raise GCError(f"{error}; {hint}") from error
        raise
