"""The result of a backtest."""

from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from gc_backtrader.account.comparison import Curves, compare
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.indicator_lines import Indicators, Plotted
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.account.sizing import Sizing, sizing_of
from gc_backtrader.account.statistics import (
    contributions_of,
    monthly_returns,
    statistics_of,
    yearly_returns,
)
from gc_backtrader.account.tables import cycle_frame, fill_frame, pending_frame, refusal_frame
from gc_backtrader.account.terms import Terms
from gc_backtrader.common.display import Result
from gc_backtrader.prices.read import Frames


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(Result):
    """What a backtest did. Returns are fractions, and the portfolio's rows come last.

    Print it for the tables, or use ``explore()``, ``plot()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    total_return, buy_and_hold : float
        The portfolio's return, and that of holding equal sums of the symbols.
    equity, deposits, remainder : Series
        The account's value at each close; the net sum paid in since the first; and the part of
        the value that no symbol accounts for.
    statistics : DataFrame
        By symbol: the profit factor, the cycles' returns and length, the longest drawdown, and in
        cash the costs paid and the profit.
    yearly_returns, monthly_returns : DataFrame
        Those of the strategy, buy-and-hold and the index.
    metrics, comparison : DataFrame
        Return and risk by symbol; and by symbol and series, with buy-and-hold and the index.
    cycles, pending : DataFrame
        The trades from flat to flat, and the signals that the last bar left unfilled.
    fills, refused : DataFrame
        Each execution's ``date``, ``symbol``, ``shares`` (below 0 for a sale), ``price``,
        ``commission`` and ``order`` type; and the refused orders, each with its ``reason``.
    weights, profits : DataFrame
        By date and symbol: the position's value over the account's, and the profit so far in cash.
    contributions : DataFrame
        By symbol: its ``profit``, its ``contribution`` to the return, and its mean ``weight``.
    sizing : str
        "all-in" if each entry took its symbol's whole share of the cash, "sized" if sizes varied,
        and "pooled" if several symbols didn't keep to equal shares. Then read ``contributions``,
        as a symbol's row in ``metrics`` supposes an equal share.
    starting_cash : float
        The cash before the first bar.
    stopped : Timestamp or None
        The date on which ``runstop`` ended the run. The account keeps its value from then on.
    curves : DataFrame
        The growth from 1 of the strategy, buy-and-hold and the index.
    sleeves, positions : DataFrame
        Each symbol's cash value and shares at each of its closes.
    moods, prices : dict of DataFrame
        The filter's five lines and the cleaned bars, by symbol.
    indicators : dict of list
        The strategy's other indicators by symbol, each with a ``name`` and its ``lines``.
    strategy, settings, index_name, engine
        The strategy's name and params, the benchmark's name, and the engine that ran.

    Examples
    --------
    >>> result = gcb.backtest(*gcb.sample_prices(), filter="gc3")
    >>> result.metrics["cycles"].to_dict()
    {'GOOG': 47, 'NASDAQ': 46, 'Portfolio': 93}
    """

    strategy: str
    settings: dict[str, Any]
    terms: Terms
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
    indicators: dict[str, list[Plotted]]
    equity: pd.Series
    deposits: pd.Series
    remainder: pd.Series
    statistics: pd.DataFrame
    engine: str
    benchmark: pd.Series | None  # its closes, with what cleaning found in them
    symbol_curves: dict[str, Curves]  # for the charts
    fills: pd.DataFrame
    refused: pd.DataFrame
    weights: pd.DataFrame
    profits: pd.DataFrame
    contributions: pd.DataFrame
    sizing: Sizing
    stopped: pd.Timestamp | None

    @classmethod
    def of(
        cls,
        ledger: Ledger,
        index: pd.Series | None,
        *,
        strategy: str,
        settings: dict[str, Any],
        terms: Terms,
        prices: Frames,
        indicators: Indicators,
        engine: str = "cerebro",
    ) -> Self:
        found = compare(ledger, index, terms.cash_rate)
        sleeves = {sleeve.holding.symbol: sleeve for sleeve in ledger.sleeves}
        indicators = indicators.since(ledger.dates[0])
        symbols = list(sleeves)
        return cls(
            strategy=strategy,
            settings=settings,
            terms=replace(terms, cash=ledger.starting_cash),
            prices={symbol: prices[symbol] for symbol in sleeves},
            cycles=cycle_frame(ledger.holdings),
            pending=pending_frame(ledger.holdings),
            metrics=found.metrics,
            comparison=found.table,
            curves=found.curves,
            index_name=found.index_name,
            sleeves=pd.DataFrame({symbol: sleeves[symbol].equity for symbol in symbols}),
            positions=pd.DataFrame({symbol: sleeves[symbol].position for symbol in symbols}),
            moods=indicators.moods,
            indicators=indicators.others,
            equity=ledger.equity.rename("equity"),
            deposits=ledger.deposits.rename("deposits"),
            remainder=ledger.remainder.rename("remainder"),
            statistics=statistics_of(ledger),
            engine=engine,
            benchmark=index,
            symbol_curves=found.symbol_curves,
            fills=fill_frame(ledger.holdings),
            refused=refusal_frame(ledger.history.refusals),
            weights=pd.DataFrame(ledger.weights.T, ledger.dates, symbols),
            profits=pd.DataFrame(ledger.gains.T, ledger.dates, symbols),
            contributions=contributions_of(ledger),
            sizing=sizing_of(ledger),
            stopped=ledger.history.stopped,
        )

    @property
    def execution(self) -> Execution | Terms:
        """What was asked for, or in a user's own Cerebro what its broker was set to."""
        return self.terms.execution or self.terms

    @property
    def starting_cash(self) -> float:
        return self.terms.cash

    @property
    def total_return(self) -> float:
        return float(self.metrics["total_return"].iloc[-1])

    @property
    def buy_and_hold(self) -> float:
        return float(self.metrics["buy_and_hold"].iloc[-1])

    @property
    def yearly_returns(self) -> pd.DataFrame:
        return yearly_returns(self.curves)

    @property
    def monthly_returns(self) -> pd.DataFrame:
        return monthly_returns(self.curves)


@dataclass(frozen=True, eq=False, repr=False)
class SideBySide(Result):
    """Backtests of the same prices with different filters."""

    runs: list[BacktestResult]
