"""What can be asked of any broker."""

import datetime as dt
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.types import Broker, Feed, Order, Strategy

_NONE: dict[Feed, Any] = {}
_LONGEST_HOLIDAY = dt.timedelta(days=14)


def fills_at_close(broker: Broker) -> bool:
    return bool(getattr(broker.p, "coc", False))


def fills_at_open(strategy: Strategy) -> bool:
    """Whether an order placed in ``next_open`` fills at that very open."""
    calls_next_open = strategy.env.p.cheat_on_open and not strategy.env.p.oldsync
    cheats = calls_next_open and getattr(strategy.broker.p, "coo", False)
    return bool(cheats) and not fills_at_close(strategy.broker)


def opening_price(broker: Broker, feed: Feed) -> float:
    """The price at which a market order fills on the bar that is opening."""
    if getattr(broker, "at_next_close", False):
        return feed.close[0]
    tick = getattr(feed, "tick_open", None)
    return feed.open[0] if tick is None else tick


def latest_moment(feeds: Iterable[Feed]) -> float:
    """The date number of the newest bar that any of the feeds has reached."""
    lines = (feed.lines.datetime for feed in feeds)
    return max((line[0] for line in lines if len(line)), default=0.0)


def present_moment(strategy: Strategy) -> float:
    """``latest_moment`` of its feeds. In a lean run the broker knows it without asking each."""
    book = getattr(strategy.broker, "gc_book", None)
    return latest_moment(strategy.datas) if book is None else book.number


def slippage(broker: Broker, price: float, at_open: bool = True) -> float:
    """The most that the broker moves an order's price. It may spare the open."""
    if not hasattr(broker.p, "slip_open") or (at_open and not broker.p.slip_open):
        return 0.0
    return price * broker.p.slip_perc or broker.p.slip_fixed


def unfilled_market_orders(broker: Broker) -> Iterator[Order]:
    orders = chain(getattr(broker, "pending", ()), getattr(broker, "submitted", ()))
    return (order for order in orders if order is not None and order.exectype == bt.Order.Market)


def is_refused(order: Order) -> bool:
    return order.status in (bt.Order.Margin, bt.Order.Rejected)


def interest_owed(broker: Broker, feed: Feed) -> float:
    """What the broker has charged for the position, and not yet put into a fill's commission."""
    return getattr(broker, "d_credit", _NONE).get(feed, 0.0)


def pays_interest(broker: Broker) -> bool:
    return getattr(broker, "sleeves", None) is not None


def fees_and_interest(broker: Broker, feed: Feed) -> tuple[float, float]:
    """So far, the feed's fees for borrowing and the interest on its sleeve's cash."""
    sleeves = getattr(broker, "sleeves", None)
    return (0.0, 0.0) if sleeves is None else (sleeves.fees[feed], sleeves.interest[feed])


def charges_after_fills(broker: Broker) -> bool:
    """A fill at the last close comes before the night for which the fee is due."""
    return pays_interest(broker) and fills_at_close(broker)


def is_warming_up(broker: Broker, number: float) -> bool:
    """Whether a bar with this date number is before ``trade_from``."""
    return number < getattr(broker, "opens_at", 0.0)


def keep_from_old_open(strategy: Strategy, order: Order) -> None:
    """With cheat-on-open, the broker would fill it at the signal's own open on a holiday."""
    if getattr(strategy.broker.p, "coo", False) and not fills_at_close(strategy.broker):
        # The broker asks this before it tries an order.
        vars(order)["active"] = partial(_has_later_bar, order.data, order.created.dt)


def _has_later_bar(feed: Feed, number: float) -> bool:
    return feed.datetime[0] > number


def interest_to_come(broker: Broker) -> float:
    """The most that open positions can be charged before the next fill, over a long holiday."""
    return sum(
        broker.getcommissioninfo(feed).get_credit_interest(
            feed, position, position.datetime + _LONGEST_HOLIDAY
        )
        for feed, position in getattr(broker, "positions", _NONE).items()
        if position
    )
