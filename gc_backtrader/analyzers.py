"""Analyzers for any strategy. They keep plain values only, so ``optstrategy`` can return them."""

from typing import Any

import backtrader as bt
import pandas as pd

from gc_backtrader.account.comparison import compare
from gc_backtrader.account.ledger import Account, cycle_frame, pending_frame
from gc_backtrader.cerebro.recording import Recorder
from gc_backtrader.common.display import Printable
from gc_backtrader.prices.read import benchmark_closes


class _Table(Printable, Recorder):
    def print(self, *args: Any, **kwargs: Any) -> None:
        print(self.summary(), *args, **kwargs)


class CycleTable(_Table):
    """Each feed's cycles from flat to flat, as in the paper's Tables 2 and 3, for any strategy.

    Print it for the tables. ``get_analysis()`` has the three attributes below by symbol.

    Attributes
    ----------
    cycles : DataFrame
        ``symbol``, ``cycle``, ``side``, ``buy_date``, ``buy_price``, ``sell_date``,
        ``sell_price``, ``net_return`` (a fraction, after costs), ``accumulated_return`` and
        ``is_open``. An open cycle is valued at the last close. ``to_frame()`` gives it too.
    pending : DataFrame
        ``symbol``, ``date`` and ``signal`` of the orders that the last bar left unfilled.
    accumulated_return : Series
        The cycles' compounded return, by symbol.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=prices["GOOG"]))
    >>> _ = cerebro.addstrategy(bt.strategies.MA_CrossOver)
    >>> cerebro.addanalyzer(gcb.CycleTable, _name="table")
    >>> len(cerebro.run()[0].analyzers.table.cycles)
    15
    """

    def finish(self, accounts: list[Account], index: pd.Series | None) -> None:
        self.cycles, self.pending = cycle_frame(accounts), pending_frame(accounts)
        self.rets = {
            account.symbol: {
                "cycles": account.cycles,
                "accumulated_return": (
                    account.cycles[-1]["accumulated_return"] if account.cycles else 0.0
                ),
                "pending": account.pending,
            }
            for account in accounts
        }
        self.accumulated_return = pd.Series(
            {symbol: own["accumulated_return"] for symbol, own in self.rets.items()}
        )

    def to_frame(self) -> pd.DataFrame:
        return self.cycles


class BenchmarkComparison(_Table):
    """Each feed and the portfolio beside buy-and-hold and an index, for any strategy.

    Print it for the table. ``get_analysis()`` has the comparison's rows by symbol and series.

    Parameters
    ----------
    benchmark : feed, str, Series or DataFrame, optional
        The index: a feed, a feed's name, or prices. A feed called "benchmark" needs no naming.

    Attributes
    ----------
    metrics : DataFrame
        By symbol, with "Portfolio" last: returns as fractions, risk, exposure, alpha and beta.
    comparison : DataFrame
        The same for each series: strategy, buy-and-hold and index. ``to_frame()`` gives it too.
    curves : DataFrame
        The portfolio's growth from 1, with a column for each series.
    index_name : str or None

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=prices["GOOG"]))
    >>> _ = cerebro.addstrategy(bt.strategies.MA_CrossOver)
    >>> cerebro.addanalyzer(gcb.BenchmarkComparison, benchmark=index, _name="versus")
    >>> metrics = cerebro.run()[0].analyzers.versus.metrics
    >>> print(metrics.loc["Portfolio", "index_return"].round(3))
    -0.085
    """

    params = (("benchmark", None),)

    def start(self) -> None:
        super().start()
        is_feed = isinstance(self.p.benchmark, str | bt.AbstractDataBase)
        self._index = None if is_feed else benchmark_closes(self.p.benchmark)

    def finish(self, accounts: list[Account], index: pd.Series | None) -> None:
        found = compare(accounts, index if self._index is None else self._index)
        self.comparison, self.metrics, self.curves = found.table, found.metrics, found.curves
        self.index_name = self.p.benchmark = found.index_name  # a feed would bloat a result
        self.rets: dict[str, dict[str, Any]] = {}
        for row in found.table.astype({"cycles": float}).to_dict("records"):
            self.rets.setdefault(row.pop("symbol"), {})[row.pop("series")] = row

    def to_frame(self) -> pd.DataFrame:
        return self.comparison
