"""Analyzers for any strategy. They keep plain values only, so ``optstrategy`` can return them."""

import datetime as dt
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gc_backtrader.account.comparison import TABLE_COLUMNS, compare
from gc_backtrader.account.curves import ruin_date
from gc_backtrader.account.cycles import cycle_rows
from gc_backtrader.account.history import Holding
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.account.sizing import Sizing, sizing_of
from gc_backtrader.account.statistics import contributions_of
from gc_backtrader.account.tables import cycle_frame, pending_frame
from gc_backtrader.cerebro.recording.plotted import indicators_of
from gc_backtrader.cerebro.recording.recorder import Comparer, Recorder
from gc_backtrader.cerebro.recording.terms import terms_of
from gc_backtrader.cerebro.strategies.params import plain_params
from gc_backtrader.common.display import Printable
from gc_backtrader.common.formatting import date
from gc_backtrader.errors import GCError, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class _Printed(Printable):
    def print(self, *args: Any, **kwargs: Any) -> None:
        print(self.summary(), *args, **kwargs)


class CycleTable(_Printed, Recorder):
    """Each feed's cycles from flat to flat, as in the paper's Tables 2 and 3, for any strategy.

    Print it for the tables. ``get_analysis()`` has the three attributes below by symbol.

    Parameters
    ----------
    traded : feed, str or list of them, optional
        The holdings, where other feeds only give signals. A copy of a feed is never a second one.

    Attributes
    ----------
    cycles : DataFrame
        ``symbol``, ``cycle``, ``side``, ``buy_date``, ``buy_price``, ``sell_date``,
        ``sell_price``, ``net_return`` (a fraction, after costs), ``accumulated_return``,
        ``is_open``, ``shares``, ``profit`` and ``commission`` (in cash), and ``exit`` (the closing
        order's type). An open cycle is valued at the last close. ``to_frame()`` gives it too.
    pending : DataFrame
        ``symbol``, ``date`` and ``signal`` of the orders that the last bar left unfilled.
    accumulated_return : Series
        The cycles' compounded return, by symbol. It is the symbol's return only if ``sizing`` is
        "all-in", so for other runs the printed tables have the profit in cash instead.
    sizing : str
        As in ``BacktestResult``.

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

    def create_analysis(self) -> None:
        self.sizing: Sizing = "all-in"
        self._take([])

    def finish(self, ledger: Ledger) -> None:
        self.sizing = sizing_of(ledger)
        self._take(ledger.holdings)

    def _take(self, holdings: list[Holding]) -> None:
        self.cycles, self.pending = cycle_frame(holdings), pending_frame(holdings)
        self.rets = {}
        for holding in holdings:
            rows = cycle_rows(holding.symbol, holding.cycles)
            self.rets[holding.symbol] = {
                "cycles": rows,
                "accumulated_return": rows[-1]["accumulated_return"] if rows else 0.0,
                "pending": holding.pending,
            }
        self.accumulated_return = pd.Series(
            {symbol: found["accumulated_return"] for symbol, found in self.rets.items()},
            dtype=float,
        )

    def to_frame(self) -> pd.DataFrame:
        return self.cycles


class BenchmarkComparison(_Printed, Comparer):
    """Each feed and the portfolio beside buy-and-hold and an index, for any strategy.

    Print it for the table. ``get_analysis()`` has the comparison's rows by symbol and series.

    Parameters
    ----------
    benchmark : feed, str, Series or DataFrame, optional
        The index: a feed, a feed's name, or prices. A feed called "benchmark" needs no naming.
    traded : feed, str or list of them, optional
        The holdings, where other feeds only give signals. A copy of a feed is never a second one.

    Attributes
    ----------
    metrics : DataFrame
        By symbol, with "Portfolio" last: returns as fractions, risk, exposure, alpha and beta.
    comparison : DataFrame
        The same for each series: strategy, buy-and-hold and index. ``to_frame()`` gives it too.
    curves : DataFrame
        The portfolio's growth from 1, with a column for each series.
    index_name : str or None
    contributions, sizing
        As in ``BacktestResult``.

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

    def create_analysis(self) -> None:
        self.rets: dict[str, dict[str, Any]] = {}
        self.comparison = pd.DataFrame(columns=TABLE_COLUMNS)
        self.metrics, self.curves = pd.DataFrame(), pd.DataFrame()
        self.index_name: str | None = None
        self.sizing: Sizing = "all-in"
        self.contributions = pd.DataFrame()

    def finish(self, ledger: Ledger) -> None:
        found = compare(ledger, self.index_closes())
        self.comparison, self.metrics, self.curves = found.table, found.metrics, found.curves
        self.index_name = found.index_name
        self.sizing, self.contributions = sizing_of(ledger), contributions_of(ledger)
        self.rets = _by_symbol_and_series(found.table)

    def to_frame(self) -> pd.DataFrame:
        return self.comparison


class Report(_Printed, Comparer):
    """All that ``backtest`` gives, for your own Cerebro: its result, its charts and its report.

    It describes the broker's real account, with any strategy, feeds, orders and costs, and keeps
    the strategy's indicators for the charts. It works under ``optstrategy``. Print it for the
    tables. ``get_analysis()`` is as ``BenchmarkComparison``'s.

    Parameters
    ----------
    benchmark : feed, str, Series or DataFrame, optional
        The index: a feed, a feed's name, or prices. A feed called "benchmark" needs no naming.
    traded : feed, str or list of them, optional
        The holdings, where other feeds only give signals. A copy of a feed is never a second one.

    Attributes
    ----------
    result : BacktestResult
        ``explore``, ``plot`` and ``save`` are its methods of the same names.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(bt.feeds.PandasData(dataname=prices["GOOG"]), name="GOOG")
    >>> _ = cerebro.addstrategy(bt.strategies.MA_CrossOver)
    >>> cerebro.addanalyzer(gcb.Report, benchmark=index)
    >>> report = cerebro.run()[0].analyzers.report
    >>> print(f"{report.result.equity.iloc[-1]:.2f} {cerebro.broker.getvalue():.2f}")
    10497.63 10497.63
    >>> report.save("out").name
    'report.html'
    """

    needs_whole_bars = True
    _result: BacktestResult | None = None

    def finish(self, ledger: Ledger) -> None:
        recording = self.recording
        tapes = {position.bars.name: position.bars for position in recording.positions.values()}
        symbols = [holding.symbol for holding in ledger.holdings]
        self._result = BacktestResult.of(
            ledger,
            self.index_closes(),
            strategy=" and ".join(type(strategy).__name__ for strategy in recording.strategies),
            settings=plain_params(self.strategy),
            terms=terms_of(self.strategy, symbols),
            prices={symbol: tapes[symbol].prices() for symbol in symbols},
            indicators=indicators_of(self.strategy, recording),
        )
        self.rets = _by_symbol_and_series(self._result.comparison)
        if (ruined := ruin_date(ledger.growth)) is not None:
            warn(
                f"the account was ruined on {date(ruined)}: its value reached zero, where a real "
                "broker would have closed it. Backtrader let it go on, so don't trust what follows"
            )

    @property
    def result(self) -> BacktestResult:
        if self._result is None:
            raise GCError("this Report has no result: its run has not ended, or a warning says why")
        return self._result

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        chart: str | None = None,
        start: str | dt.date | None = None,
        end: str | dt.date | None = None,
    ) -> "Figure":
        """Show the equity, or the symbol named ``chart``; with ``path``, save it instead.

        ``start`` and ``end`` limit it to those dates, year first and both included.
        """
        return self.result.plot(path, chart=chart, start=start, end=end)

    def explore(self, path: str | os.PathLike[str] | None = None) -> Path | None:
        """Show the interactive report in the browser or a notebook, or save it as ``path``."""
        return self.result.explore(path)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, charts, JSON and ``report.html``, and return the report's path."""
        return self.result.save(folder)

    def summary(self) -> str:
        return self.result.summary()

    def _repr_html_(self) -> str:
        return self.result._repr_html_()


def _by_symbol_and_series(comparison: pd.DataFrame) -> dict[str, dict[str, Any]]:
    rows: dict[str, dict[str, Any]] = {}
    for row in comparison.astype({"cycles": float}).to_dict("records"):
        rows.setdefault(row.pop("symbol"), {})[row.pop("series")] = row
    return rows
