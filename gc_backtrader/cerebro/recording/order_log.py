"""The analyzer that notes what a strategy ordered, and when."""

import math
from typing import Any, NamedTuple

import backtrader as bt

from gc_backtrader.cerebro.brokers.callers import is_at_open
from gc_backtrader.cerebro.brokers.queries import fills_at_close, present_moment
from gc_backtrader.cerebro.insides import feed_name, stamp_lag
from gc_backtrader.cerebro.types import Declared, Order


class Decision(NamedTuple):
    when: float  # a date number
    is_at_close: bool  # or else at the open, before the bar's other prices can be known
    symbol: str
    action: str  # "buy", "sell" or "cancel"
    size: float = 0.0
    price: float = 0.0


class OrderLog(bt.Analyzer):
    """Appends to the list ``decisions``, which the caller still has if the run raises.

    The first order after the date number ``until`` ends the run.
    """

    params: Declared = (("decisions", None), ("until", math.inf))

    def start(self) -> None:
        self.p.decisions.clear()  # of an attempt that another engine gave up
        self._lag = max(map(stamp_lag, self.strategy.datas))
        # Notifications come a bar late, and don't say when an order was placed.
        broker = self.strategy.broker
        submit, cancel = broker.submit, broker.cancel

        def noted_submit(order: Order, *more: Any, **named: Any) -> Order:
            self._note(order, "buy" if order.isbuy() else "sell")
            return submit(order, *more, **named)

        def noted_cancel(order: Order, *more: Any, **named: Any) -> bool:
            if order is not None:
                self._note(order, "cancel")
            return cancel(order, *more, **named)

        broker.submit, broker.cancel = noted_submit, noted_cancel

    def _note(self, order: Order, action: str) -> None:
        if getattr(self.strategy, "is_at_open", False):  # RideMood decided at the last close
            return
        decision = Decision(
            when=self._now(),
            is_at_close=not (self._can_fill_before_close(order) and is_at_open()),
            symbol=feed_name(order.data),
            action=action,
            size=order.created.size,
            price=0.0 if order.exectype == bt.Order.Market else order.created.price,
        )
        self._keep(decision)

    def _now(self) -> float:
        return present_moment(self.strategy) + self._lag

    def _can_fill_before_close(self, order: Order) -> bool:
        """If it can't, an order placed at the open gains nothing by knowing that bar's close."""
        broker = self.strategy.broker
        if getattr(broker, "at_next_close", False):
            return False
        cheats_on_open = getattr(broker.p, "coo", False) and not fills_at_close(broker)
        return bool(cheats_on_open or order.exectype != bt.Order.Market)

    def _keep(self, decision: Decision) -> None:
        self.p.decisions.append(decision)
        if decision.when > self.p.until:
            self.strategy.env.runstop()


class SignalLog(OrderLog):
    """For RideMood and its subclasses, whose signals may wait for an open before any order."""

    def next(self) -> None:
        # Any other strategy that runs beside it gets this analyzer too.
        for feed, change in getattr(self.strategy, "waiting_changes", dict)().items():
            now, action = self._now(), "buy" if change > 0 else "sell"
            self._keep(Decision(now, True, feed_name(feed), action, change))
