"""What Backtrader doesn't pass to its hooks, found on the call stack."""

import datetime as dt
import inspect
from collections.abc import Iterator, Mapping
from types import FrameType
from typing import Any, NamedTuple

import backtrader as bt

from gc_backtrader.cerebro.brokers.queries import fills_at_close
from gc_backtrader.cerebro.feeds.bars import NOT_STARTED, bar_state
from gc_backtrader.cerebro.feeds.clock import local_date
from gc_backtrader.cerebro.insides import strategy_of
from gc_backtrader.cerebro.types import Feed, Order, Strategy

_PLACERS = (bt.Strategy.buy.__code__, bt.Strategy.sell.__code__)
_OPEN_HOOKS = {"next_open", "nextstart_open", "prenext_open", "_next_open", "_oncepost_open"}


class Occasion(NamedTuple):
    """When a commission is asked for, and the feeds that it may be for. None is outside a run."""

    date: dt.date | None
    feeds: list[Feed]


class Request(NamedTuple):
    """The arguments of the ``buy`` or ``sell`` that is asking for a size."""

    exectype: int | None = None
    price: float | None = None
    plimit: float | None = None
    trailamount: float | None = None
    trailpercent: float | None = None
    parent: Order | None = None
    may_cheat: bool = True
    is_order: bool = False  # or else the strategy only wants to know the size


def _frames() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        yield frame


def sizing_request() -> Request:
    for frame in _frames():
        if frame.f_code in _PLACERS:
            given = frame.f_locals
            prices = {name: given[name] for name in Request._fields if name in given}
            return Request(**prices, may_cheat=given["kwargs"].get("coc", True), is_order=True)
    return Request()


def is_at_open() -> bool:
    """Whether the caller runs in ``next_open`` or a cheat timer, before the bar has a close."""
    for frame in _frames():
        name = frame.f_code.co_name
        if name in _OPEN_HOOKS:
            return True
        if name == "_check_timers" and "cheat" in frame.f_locals:
            return bool(frame.f_locals["cheat"])
        if name == "notify_timer":
            for argument in frame.f_locals.values():
                if isinstance(argument, bt.timer.Timer):
                    return bool(argument.p.cheat)
    return False


def is_on_timer() -> bool:
    return any(frame.f_code.co_name == "notify_timer" for frame in _frames())


def occasion(scheme: object) -> Occasion:
    """That of the broker's order, or else the present of the strategy that wants a quote."""
    sized = None
    for frame in _frames():
        names: Mapping[str, Any] = frame.f_locals
        caller, order = names.get("self"), names.get("order")
        if isinstance(caller, bt.BrokerBase) and isinstance(order, bt.OrderBase):
            return Occasion(_fill_date(caller, order), [order.data])
        if isinstance(caller, bt.Sizer) and isinstance(names.get("data"), bt.AbstractDataBase):
            sized = names["data"] if sized is None else sized
        if (strategy := _strategy_behind(caller)) is not None:
            broker = strategy.broker
            feeds = [feed for feed in strategy.datas if broker.getcommissioninfo(feed) is scheme]
            return Occasion(_today(strategy), feeds if sized is None else [sized])
    return Occasion(None, [])


def _fill_date(broker: Any, order: Order) -> dt.date:
    cheats = fills_at_close(broker) and order.info.get("coc", True)
    is_at_close = cheats and order.exectype == bt.Order.Market
    return local_date(order.data, order.created.dt if is_at_close else order.data.datetime[0])


def _strategy_behind(caller: object) -> Strategy | None:
    if isinstance(caller, bt.Strategy):
        return caller
    if isinstance(caller, bt.Analyzer):
        return caller.strategy
    return strategy_of(caller) if isinstance(caller, bt.Indicator | bt.Observer) else None


def _today(strategy: Strategy) -> dt.date | None:
    """From the feeds, since at a bar's open the strategy's own clock has not moved yet."""
    states = [(bar_state(feed), feed) for feed in strategy.datas]
    moments = [(state[1], feed) for state, feed in states if state is not NOT_STARTED]
    if moments:
        number, feed = max(moments, key=lambda moment: moment[0])
        return local_date(feed, number)
    firsts = [(feed.lines.datetime.array[0], feed) for feed in strategy.datas if feed.buflen()]
    if not firsts:
        return None
    number, feed = min(firsts, key=lambda moment: moment[0])
    return local_date(feed, number)
