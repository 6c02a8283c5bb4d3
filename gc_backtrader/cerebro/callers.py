"""What Backtrader doesn't pass to its hooks, found on the call stack."""

import datetime as dt
import inspect

import backtrader as bt

from gc_backtrader.cerebro.types import Order


def trade_date() -> dt.date:
    """Backtrader passes no date, so find the order or the feed that the caller is working on."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        order: Order | None = frame.f_locals.get("order")
        if isinstance(order, bt.OrderBase) and isinstance(
            frame.f_locals.get("self"), bt.BrokerBase
        ):
            at_close = getattr(frame.f_locals["self"].p, "coc", False) and order.info.get(
                "coc", True
            )
            if at_close and order.exectype == bt.Order.Market:
                return order.data.num2date(order.created.dt).date()
            return order.data.datetime.date(0)
        feed = frame.f_locals.get("data")
        if isinstance(feed, bt.AbstractDataBase) and len(feed):
            return feed.datetime.date(0)
    return dt.date.today()
