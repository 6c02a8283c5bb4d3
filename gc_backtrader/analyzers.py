"""Analyzers for any strategy. They keep plain values only, so ``optstrategy`` can return them."""

from typing import Any

import backtrader as bt
import pandas as pd

from gc_backtrader.broker import unfilled_market_orders
from gc_backtrader.comparison import compare
from gc_backtrader.display import Printable
from gc_backtrader.errors import PriceError, PriceWarning, warn
from gc_backtrader.ledger import Account, Ledger, cycle_frame, pending_frame
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.read import benchmark_closes
from gc_backtrader.roles import benchmark_feed, feed_names, traded_feeds


class Recorder(bt.Analyzer):
    """Keeps a ledger for each feed, and hands ``finish`` the accounts when the run stops."""

    def __init__(self, **unknown: Any) -> None:
        check_names(unknown, self.p._getkeys())

    def start(self) -> None:
        self._ledgers = {
            feed: Ledger(feed, name) for feed, name in feed_names(self.strategy).items()
        }
        self._cash = self.strategy.broker.getvalue()

    def notify_order(self, order: Any) -> None:
        if order.executed.size:
            self._ledgers[order.data].record(order)

    def next(self) -> None:  # Backtrader calls it for prenext too
        for ledger in self._ledgers.values():
            ledger.mark()

    def stop(self) -> None:
        strategy, ledgers = self.strategy, self._ledgers
        del self._ledgers
        benchmark, traded = benchmark_feed(strategy), traded_feeds(strategy)
        changes: dict[Any, float] = getattr(strategy, "waiting_changes", dict)()
        for order in unfilled_market_orders(strategy.broker):
            changes[order.data] = changes.get(order.data, 0) + order.executed.remsize
        for feed, ledger in ledgers.items():
            if not ledger.has_prices:
                warn(f"{ledger.symbol}: the feed gave no prices, so it is left out", PriceWarning)
            elif ledger.has_fills:  # another strategy may trade its benchmark
                traded[feed] = ledger.symbol
        feeds = [feed for feed in traded if ledgers[feed].has_prices]
        if not feeds:
            raise PriceError("no feed gave any prices; check fromdate, todate and the close column")
        accounts = [
            ledgers[feed].account(
                self._cash / len(feeds),
                strategy.broker.getcommissioninfo(feed),
                None if not changes.get(feed) else "buy" if changes[feed] > 0 else "sell",
            )
            for feed in feeds
        ]
        has_index = benchmark is not None and ledgers[benchmark].has_prices
        self.finish(accounts, ledgers[benchmark].close() if has_index else None)

    def finish(self, accounts: list[Account], index: pd.Series | None) -> None:
        raise NotImplementedError


class _Table(Printable, Recorder):
    def print(self, *args: Any, **kwargs: Any) -> None:
        print(self.summary(), *args, **kwargs)


class CycleTable(_Table):
    """The paper's Tables 2 and 3 for each feed.

    After the run, ``cycles`` and ``pending`` are DataFrames and ``accumulated_return`` is a Series.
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
    """Each feed and the portfolio beside buy-and-hold and an index.

    ``benchmark`` is a feed, a feed's name, or prices in pandas. After the run, ``comparison``,
    ``metrics`` and ``curves`` are DataFrames.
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
