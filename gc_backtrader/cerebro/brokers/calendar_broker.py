"""The broker that ``backtest`` uses."""

from collections import defaultdict
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.years import YEAR
from gc_backtrader.cerebro.brokers.queries import is_warming_up, unfilled_market_orders
from gc_backtrader.cerebro.feeds.clock import date_numbers
from gc_backtrader.cerebro.feeds.roles import Roles
from gc_backtrader.cerebro.types import Feed, Order

_DAYS_A_YEAR = YEAR / pd.Timedelta(days=1)


class SleeveCash:
    """Each sleeve's cash, so that it earns its own interest and pays its own fees."""

    def __init__(self, execution: Execution, dates: pd.DatetimeIndex) -> None:
        rate, numbers = execution.cash_rate, date_numbers(dates).tolist()
        growth = np.ones(len(dates)) if rate is None else rate.growth(dates)
        self._levels = dict(zip(numbers, growth.tolist(), strict=True))
        self._borrow_rate = execution.borrow_rate
        self._settled: dict[Feed, float] = defaultdict(lambda: numbers[0])
        self._last_settled = numbers[0]
        self._holdings: dict[Feed, str] = {}
        self.traded: dict[Feed, float] = defaultdict(float)  # the cash that fills brought in
        self.interest: dict[Feed, float] = defaultdict(float)
        self.fees: dict[Feed, float] = defaultdict(float)

    def settle(self, broker: "CalendarBroker", now: float) -> None:
        """Pay and charge up to ``now``. A sleeve at work waits for a bar of its own."""
        if now <= self._last_settled:
            return
        self._last_settled, feeds = now, broker.cerebro.datas
        self._holdings = self._holdings or Roles(broker.cerebro.runningstrats[0]).holdings
        gains = {feed: self.traded[feed] + self.interest[feed] - self.fees[feed] for feed in feeds}
        share = (broker.cash - sum(gains.values())) / len(self._holdings)
        waiting = {order.data for order in unfilled_market_orders(broker)}
        for feed in feeds:
            position = broker.positions.get(feed)
            size, price = (position.size, position.price) if position else (0.0, 0.0)
            if (size or feed in waiting) and feed.lines.datetime[0] != now:
                continue
            since, self._settled[feed] = self._settled[feed], now
            # The proceeds of a short sale earn nothing.
            idle = gains[feed] + (share if feed in self._holdings else 0.0) + min(size, 0) * price
            interest = idle * (self._levels[now] / self._levels[since] - 1)
            fee = 0.0
            if size < 0:
                fee = (
                    -size * feed.lines.close[-1] * self._borrow_rate * (now - since) / _DAYS_A_YEAR
                )
            self.interest[feed] += interest
            self.fees[feed] += fee
            broker.cash += interest - fee


class CalendarBroker(bt.brokers.BackBroker):
    """Fills an order only on a new bar of its own feed.

    The stock broker, when it cheats, fills as soon as any feed moves. A stock's result would then
    depend on the holidays of the others. ``dates`` are those on which trading is open.
    """

    params = (("checksubmit", False),)  # that check prices orders at stale bars too

    def __init__(self, execution: Execution, dates: pd.DatetimeIndex) -> None:
        super().__init__()
        self.set_cash(execution.cash)
        self.p.coc = execution.fill == "close"
        self.at_next_close = execution.fill == "next-close"
        self.opens_at = 0.0 if execution.trade_from is None else date_numbers(dates[:1])[0]
        has_rates = execution.cash_rate is not None or execution.borrow_rate
        self.sleeves = SleeveCash(execution, dates) if has_rates else None
        self._now = 0.0

    def now(self) -> float:
        lines = (feed.lines.datetime for feed in self.cerebro.datas)
        return max((line[0] for line in lines if len(line)), default=0.0)

    def get_cash(self) -> float:
        if self.sleeves is not None and not self.p.coc:  # a sizer at the open gets the night's pay
            self.sleeves.settle(self, self.now())
        return self.cash

    getcash = get_cash

    def submit(self, order: Any, check: bool = True) -> Order:
        if self.opens_at and is_warming_up(self, self.now()):
            order.addinfo(is_early=True)
            order.reject()
            self.notify(order)
            return order
        return super().submit(order, check)

    def next(self) -> None:
        if self.pending or self.sleeves is not None:
            self._now = self.now()
        if self.sleeves is not None and not self.p.coc:
            self.sleeves.settle(self, self._now)
        super().next()
        if self.sleeves is not None and self.p.coc:
            self.sleeves.settle(self, self._now)
            self._get_value()  # the public get_value only returns what this has worked out

    def _try_exec(self, order: Order) -> None:
        """The one place where every kind of order meets a bar."""
        if len(order.data) and order.data.datetime[0] == self._now:
            before = self.cash
            super()._try_exec(order)
            if self.sleeves is not None:
                self.sleeves.traded[order.data] += self.cash - before

    def _try_exec_market(self, order: Order, popen: float, phigh: float, plow: float) -> None:
        """The broker has no setting for a fill at the next close."""
        price = order.data.close[0] if self.at_next_close else popen
        super()._try_exec_market(order, price, phigh, plow)
