"""The analyzer that notes what a strategy decided, and when."""

from typing import Any, NamedTuple

import backtrader as bt

from gc_backtrader.cerebro.insides import feed_name, position_feed
from gc_backtrader.cerebro.types import Order


class Decision(NamedTuple):
    when: float  # a date number
    is_at_close: bool  # or else at the open, before the bar's other prices can be known
    symbol: str
    action: str  # "buy", "sell" or "cancel"
    size: float = 0.0
    price: float = 0.0


class LateFill(NamedTuple):
    """Of a stop or a limit, which depends on how its bar went."""

    when: float
    symbol: str
    size: float


class OrderLog(bt.Analyzer):
    """Leaves ``decisions`` and ``late_fills``. It needs the broker that ``backtest`` uses."""

    def start(self) -> None:
        self.decisions: list[Decision] = []
        self.late_fills: list[LateFill] = []
        self._orders: list[Order] = []
        self._stepped = 0.0
        # Notifications come a bar late, and don't say when an order was placed.
        broker = self._broker = self.strategy.broker
        submit, cancel, step = broker.submit, broker.cancel, broker.next

        def noted_submit(order: Order, *more: Any, **named: Any) -> Order:
            self._orders.append(order)
            self._note(order, "buy" if order.isbuy() else "sell")
            return submit(order, *more, **named)

        def noted_cancel(order: Order, *more: Any, **named: Any) -> bool:
            if order is not None:
                self._note(order, "cancel")
            return cancel(order, *more, **named)

        def noted_step() -> None:
            self._stepped = broker.now()
            step()

        broker.submit, broker.cancel, broker.next = noted_submit, noted_cancel, noted_step

    def _note(self, order: Order, action: str) -> None:
        if getattr(self.strategy, "is_at_open", False):  # RideMood decided at the last close
            return
        now = self._broker.now()
        self.decisions.append(
            Decision(
                when=now,
                is_at_close=self._stepped == now or self._broker.at_next_close,
                symbol=feed_name(order.data),
                action=action,
                size=order.created.size,
                price=0.0 if order.exectype == bt.Order.Market else order.created.price,
            )
        )

    def next(self) -> None:
        if hasattr(self.strategy, "waiting_changes"):
            for feed, change in self.strategy.waiting_changes().items():
                action = "buy" if change > 0 else "sell"
                now = self._broker.now()
                self.decisions.append(Decision(now, True, feed_name(feed), action, change))

    def stop(self) -> None:
        for order in self._orders:
            if order.exectype != bt.Order.Market:
                symbol = feed_name(position_feed(order.data))
                self.late_fills += [LateFill(f.dt, symbol, f.size) for f in order.executed.exbits]
