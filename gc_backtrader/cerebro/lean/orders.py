"""Backtrader's own orders, made and copied without its metaclass and ``copy.copy``."""

from typing import Any

import backtrader as bt
from backtrader.order import OrderData
from backtrader.utils import AutoOrderedDict

from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.lines import subclass_of

_new = object.__new__
_MARKET, _LIMIT, _BUY_ORDER = bt.Order.Market, bt.Order.Limit, bt.BuyOrder
_ACCEPTED, _PARTIAL = bt.Order.Accepted, bt.Order.Partial
_STOPS = (bt.Order.Stop, bt.Order.StopTrail, bt.Order.StopLimit, bt.Order.StopTrailLimit)
_LIMIT_ONCE_TRIGGERED = (bt.Order.StopLimit, bt.Order.StopTrailLimit)
TRAILING = (bt.Order.StopTrail, bt.Order.StopTrailLimit)
_BLANK_ORDER = {
    "broker": None,
    "comminfo": None,
    "triggered": False,
    "status": bt.Order.Created,
    "position": 0,
    "_plimit": None,
    "_limitoffset": 0.0,
}


def _refuse_change(*_: object) -> None:
    step_aside("the strategy changes the params of an order that it has placed")


# An order holds its params as attributes too, so the two must not come apart.
_FIXED_PARAMS = {
    kind: subclass_of(kind.params, {"__setattr__": _refuse_change})
    for kind in (bt.BuyOrder, bt.SellOrder)
}


def new_order(kind: Any, fields: dict[str, Any]) -> Any:
    """``fields`` has every param. The usual orders are filled in from a blank, which is quicker."""
    params: Any = _new(_FIXED_PARAMS[kind])
    params.__dict__.update(fields)
    order = _new(kind)
    fields["p"] = fields["params"] = params
    order.__dict__ = fields
    try:
        dates, _, _, _, closes, cursor, session_ends = fields["data"].gc_bars
    except AttributeError:  # the strategy is only starting
        order.__init__()
        return order
    number, exectype = dates[cursor.place], fields["exectype"]
    is_usual = fields["valid"] is None and fields["pricelimit"] is None and exectype not in TRAILING
    if not is_usual or number not in session_ends:
        order.__init__()
        session_ends[number] = order.dteos
        return order
    size = fields["size"] if kind is _BUY_ORDER else -fields["size"]
    close, trail = closes[cursor.place], (fields["trailamount"], fields["trailpercent"])
    fields.update(_BLANK_ORDER)
    fields["ref"], fields["info"] = next(kind.refbasis), AutoOrderedDict()
    fields["size"], fields["dteos"] = size, session_ends[number]
    fields["exectype"] = _MARKET if exectype is None else exectype
    fields["_active"] = fields["parent"] is None
    fields["created"] = OrderData(number, size, fields["price"] or close, None, 0, close, *trail)
    fields["executed"] = OrderData(None, 0, 0.0, 0.0, size)
    return order


def copy_of(order: Any) -> Any:
    """What ``order.clone()`` gives."""
    executed = order.executed
    executed.markpending()
    state = _new(type(executed))
    state.__dict__ = executed.__dict__.copy()
    twin = _new(type(order))
    twin.__dict__ = order.__dict__.copy()
    twin.executed = state
    return twin


def needs_broker(order: Any, broker: Any) -> bool | None:
    """False where the broker would leave a pending order as it is; None if its stop would trail.

    The order is read afresh on each bar, as strategies move a stop by writing to it.
    """
    fields = order.__dict__
    if not _ACCEPTED <= fields["status"] <= _PARTIAL or type(order) not in _FIXED_PARAMS:
        return True
    dates, opens, highs, lows, _, cursor, _ = fields["data"].gc_bars
    place, kind, created = cursor.place, fields["exectype"], fields["created"]
    if kind == _MARKET:
        return bool(dates[place] > created.dt or broker.p.coc or broker.p.coo)
    if fields["valid"] and dates[place] > fields["valid"]:
        return True
    if not fields["_active"]:
        return False
    price, waits_for_a_fall, may_trail = created.price, type(order) is _BUY_ORDER, False
    if kind in _STOPS:
        if fields["triggered"] and kind in _LIMIT_ONCE_TRIGGERED:
            price = created.pricelimit
        else:
            waits_for_a_fall, may_trail = not waits_for_a_fall, kind in TRAILING
    elif kind != _LIMIT:
        return True
    if waits_for_a_fall:
        if opens[place] <= price or lows[place] <= price:
            return True
    elif opens[place] >= price or highs[place] >= price:
        return True
    return None if may_trail else False
