"""The broker that ``backtest`` uses, and what can be asked of any broker."""

from collections.abc import Iterator
from itertools import chain

import backtrader as bt

from gc_backtrader.cerebro.types import Broker, Feed, Order, Strategy


class CalendarBroker(bt.brokers.BackBroker):
    """Fills an order only on a new bar of its own feed.

    The stock broker, when it cheats, fills as soon as any feed moves. A stock's result would then
    depend on the holidays of the others.
    """

    params = (("checksubmit", False),)  # that check prices orders at stale bars too

    def __init__(self, fill: str, starting_cash: float) -> None:
        super().__init__()
        self.set_cash(starting_cash)
        self.p.coc = fill == "close"
        self.at_next_close = fill == "next-close"
        self._now = 0.0

    def next(self) -> None:
        if self.pending:
            feeds = self.cerebro.datas
            self._now = max(feed.lines.datetime[0] for feed in feeds if len(feed.lines.datetime))
        super().next()

    def _try_exec(self, order: Order) -> None:
        """The one place where every kind of order meets a bar."""
        if len(order.data) and order.data.datetime[0] == self._now:
            super()._try_exec(order)

    def _try_exec_market(self, order: Order, popen: float, phigh: float, plow: float) -> None:
        """The broker has no setting for a fill at the next close."""
        price = order.data.close[0] if self.at_next_close else popen
        super()._try_exec_market(order, price, phigh, plow)


def fills_at_close(broker: Broker) -> bool:
    return bool(getattr(broker.p, "coc", False))


def fills_at_open(strategy: Strategy) -> bool:
    """Whether an order placed in ``next_open`` fills at that very open."""
    cheats = strategy.env.p.cheat_on_open and getattr(strategy.broker.p, "coo", False)
    return bool(cheats) and not fills_at_close(strategy.broker)


def opening_price(broker: Broker, feed: Feed) -> float:
    """The price at which a market order fills on the bar that is opening."""
    if getattr(broker, "at_next_close", False):
        return feed.close[0]
    tick = getattr(feed, "tick_open", None)
    return feed.open[0] if tick is None else tick


def slippage(broker: Broker, price: float) -> float:
    """The most that the broker moves a market order's price."""
    if not getattr(broker.p, "slip_open", False):
        return 0.0
    return price * broker.p.slip_perc or broker.p.slip_fixed


def unfilled_market_orders(broker: Broker) -> Iterator[Order]:
    orders = chain(getattr(broker, "pending", ()), getattr(broker, "submitted", ()))
    return (order for order in orders if order is not None and order.exectype == bt.Order.Market)


def is_refused(order: Order) -> bool:
    return order.status in (bt.Order.Margin, bt.Order.Rejected)
