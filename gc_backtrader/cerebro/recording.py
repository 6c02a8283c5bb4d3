"""Each feed's closes and fills during a run, and the accounts that they add up to."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.account.ledger import CYCLE_TYPES, Account
from gc_backtrader.cerebro.broker import unfilled_market_orders
from gc_backtrader.cerebro.clock import NOT_STARTED, bar_stamp, timestamps
from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.roles import benchmark_feed, feed_names, traded_feeds
from gc_backtrader.cerebro.types import CommissionScheme, Feed, Fill, Order
from gc_backtrader.errors import GCError, PriceError, PriceWarning, warn
from gc_backtrader.model.mood import is_price
from gc_backtrader.model.settings import check_names


class _Fill(NamedTuple):
    bar: int  # the first whose equity includes it
    bit: Fill


@dataclass
class _Cycle:
    is_long: bool
    entered: float
    left: float = math.nan
    size: float = 0.0
    entry_value: float = 0.0
    exit_value: float = 0.0
    entry_commission: float = 0.0
    profit: float = 0.0


class Ledger:
    """Built on ``order.executed``: under cheat-on-close, Backtrader's trades are a bar late."""

    def __init__(self, feed: Feed, symbol: str) -> None:
        self.feed, self.symbol = feed, symbol
        self._stamp = NOT_STARTED
        self._dates: list[float] = []
        self._closes: list[float] = []
        self._fills: list[_Fill] = []

    def mark(self) -> None:
        stamp = bar_stamp(self.feed)
        if stamp != self._stamp:
            if stamp[0] == self._stamp[0]:  # a replayed bar has grown
                del self._dates[-1], self._closes[-1]
            self._stamp = stamp
            self._dates.append(stamp[1])
            self._closes.append(self.feed.lines.close[0])

    def record(self, order: Order) -> None:
        stamp = bar_stamp(self.feed)
        is_replayed = stamp != self._stamp and stamp[0] == self._stamp[0]
        bar = len(self._dates) - 1 if is_replayed else len(self._dates)
        self._fills += [_Fill(bar, bit) for bit in order.executed.iterpending()]

    @property
    def has_prices(self) -> bool:
        return any(map(is_price, self._closes))

    @property
    def has_fills(self) -> bool:
        return bool(self._fills)

    def close(self) -> pd.Series:
        """The closes from the first usable one; a bad close repeats the one before."""
        close = pd.Series(self._closes, self._stamps(self._dates), name=self.symbol)
        if not (close.index.is_monotonic_increasing and close.index.is_unique):
            raise PriceError(
                f"{self.symbol}: the feed's dates repeat or run backwards; load it with PriceFeed"
            )
        return close.where(is_price(close)).ffill().dropna()

    def _stamps(self, numbers: list[float]) -> pd.DatetimeIndex:
        is_daily = timestamps(self.feed, self._dates, whole_days=True).is_unique
        return timestamps(self.feed, numbers, is_daily)

    def account(self, sleeve: float, comminfo: CommissionScheme, pending: str | None) -> Account:
        close = self.close()
        skipped = len(self._closes) - len(close)
        bars = np.clip(
            [fill.bar - skipped for fill in self._fills], min(1, len(close) - 1), len(close) - 1
        )
        done = np.searchsorted(bars, np.arange(len(close)), side="right")
        bits = [fill.bit for fill in self._fills]
        realised = np.cumsum([0.0, *(bit.pnl - bit.comm for bit in bits)])[done]
        size = np.array([0.0, *(bit.psize for bit in bits)])[done]
        price = np.array([0.0, *(bit.pprice for bit in bits)])[done]
        unrealised = [
            comminfo.profitandloss(*held) if held[0] else 0.0
            for held in zip(size.tolist(), price.tolist(), close.tolist(), strict=True)
        ]
        equity = pd.Series(sleeve + realised + unrealised, close.index, name=self.symbol)
        cycles = self._cycle_rows(self._cycles(close.iloc[-1], unrealised[-1]), comminfo.p.mult)
        return Account(
            symbol=self.symbol,
            close=close,
            equity=equity,
            position=pd.Series(size, close.index),
            cycles=cycles,
            pending=pending,
        )

    def _cycles(self, last_close: float, unrealised: float) -> list[_Cycle]:
        """From flat to flat. One that is still open is valued at the last close, at no cost."""
        cycles: list[_Cycle] = []
        held = 0.0
        for _, bit in self._fills:
            if not math.isclose(held, bit.psize - bit.size, abs_tol=1e-9 * abs(bit.size)):
                raise GCError(
                    f"{self.symbol}: another strategy trades the same position, so its cycles "
                    "can't be told apart; give each strategy a Cerebro of its own"
                )
            if bit.closed:
                cycles[-1].exit_value += abs(bit.closed) * bit.price
                cycles[-1].profit += bit.pnl - bit.closedcomm
                if bit.opened or not bit.psize:
                    cycles[-1].left, held = bit.dt, 0.0
            if bit.opened:
                if not held:
                    cycles.append(_Cycle(bit.opened > 0, bit.dt))
                cycles[-1].size += abs(bit.opened)
                cycles[-1].entry_value += abs(bit.opened) * bit.price
                cycles[-1].entry_commission += bit.openedcomm
            held = bit.psize
        if held:
            cycles[-1].exit_value += abs(held) * last_close
            cycles[-1].profit += unrealised
        return cycles

    def _cycle_rows(self, cycles: list[_Cycle], multiplier: float) -> list[dict[str, Any]]:
        entries = self._stamps([cycle.entered for cycle in cycles])
        exits = self._stamps([self._dates[-1] if math.isnan(c.left) else c.left for c in cycles])
        rows: list[dict[str, Any]] = []
        growth = 1.0
        for cycle, entered, left in zip(cycles, entries, exits, strict=True):
            outlay = cycle.entry_value * multiplier + cycle.entry_commission
            net_return = (cycle.profit - cycle.entry_commission) / outlay
            growth *= 1 + net_return
            # The division can be a last bit off the price that was filled.
            entry = entered, float(f"{cycle.entry_value / cycle.size:.15g}")
            exit_ = left, float(f"{cycle.exit_value / cycle.size:.15g}")
            side, buy, sell = ("long", entry, exit_) if cycle.is_long else ("short", exit_, entry)
            values = (self.symbol, len(rows) + 1, side, *buy, *sell, net_return, growth - 1)
            rows.append(dict(zip(CYCLE_TYPES, (*values, math.isnan(cycle.left)), strict=True)))
        return rows


def _signal(change: float) -> str | None:
    if not change:
        return None
    return "buy" if change > 0 else "sell"


class Recorder(bt.Analyzer):
    """Keeps a ledger for each feed, and hands ``finish`` the accounts when the run stops."""

    def __init__(self, **unknown: object) -> None:
        check_names(unknown, declared_params(self))

    def start(self) -> None:
        self._ledgers = {
            feed: Ledger(feed, name) for feed, name in feed_names(self.strategy).items()
        }
        self._cash = self.strategy.broker.getvalue()

    def notify_order(self, order: Order) -> None:
        if order.executed.size:
            self._ledgers[order.data].record(order)

    def next(self) -> None:  # Backtrader calls it for prenext too
        for ledger in self._ledgers.values():
            ledger.mark()

    def stop(self) -> None:
        strategy, ledgers = self.strategy, self._ledgers
        del self._ledgers
        benchmark, traded = benchmark_feed(strategy), traded_feeds(strategy)
        changes: dict[Feed, float] = getattr(strategy, "waiting_changes", dict)()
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
                _signal(changes.get(feed, 0)),
            )
            for feed in feeds
        ]
        index = None
        if benchmark is not None and ledgers[benchmark].has_prices:
            index = ledgers[benchmark].close()
        self.finish(accounts, index)

    def finish(self, accounts: list[Account], index: pd.Series | None) -> None:
        raise NotImplementedError
