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
