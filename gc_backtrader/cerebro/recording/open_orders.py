"""The positions and the open orders of a strategy after its last bar."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import backtrader as bt
import pandas as pd

from gc_backtrader.cerebro.brokers.callers import is_at_open, is_on_timer
from gc_backtrader.cerebro.brokers.queries import latest_moment, slippage
from gc_backtrader.cerebro.feeds.roles import Roles
from gc_backtrader.cerebro.feeds.sources import facts_of
from gc_backtrader.cerebro.insides import cash_after, has_timers, oco_group, timeframe, was_stopped
from gc_backtrader.cerebro.types import CommissionScheme, Feed

AT_CLOSE, AT_OPEN, ON_TIMER = "at the close", "at the open", "on a timer"
_AT_MARKET = ("Market", "Close")


class OpenOrder(NamedTuple):
    """Prices and shares are in the feed's units. What doesn't apply is NaN."""

    number: int
    kind: str  # Backtrader's name for it, such as "StopTrail"
    shares: float  # still to fill; negative for a sale
    price: float  # the limit, or the stop as it stands now
    limit_price: float  # of a stop-limit order
    trail_amount: float
    trail_percent: float
    valid_until: pd.Timestamp | None
    parent: int | None  # the unfilled entry that it waits for
    group: int  # when one order of a group fills, the others are cancelled

    @classmethod
    def at_market(cls, shares: float, kind: str = "Market", number: int = 0) -> "OpenOrder":
        return cls(number, kind, shares, math.nan, math.nan, math.nan, math.nan, None, None, number)

    @property
    def is_at_market(self) -> bool:
        return self.kind in _AT_MARKET


@dataclass(frozen=True)
class LastPosition:
    shares: float
    orders: list[OpenOrder]
    was_traded: bool  # at any time in the run
    scheme: CommissionScheme
    slippage: float  # as a fraction of the price
    facts: Mapping[str, object]  # what the feed's source knows of its prices

    @property
    def change(self) -> float:
        """The shares that its market orders will add."""
        return math.fsum(order.shares for order in self.orders if order.is_at_market)

    @property
    def target(self) -> float:
        shares = self.shares + self.change
        return 0.0 if abs(shares) <= 1e-9 * abs(self.shares) else shares


class Standing(NamedTuple):
    positions: dict[str, LastPosition]  # of each symbol that the strategy may trade
    value: float
    order_times: set[str]  # of AT_CLOSE, AT_OPEN and ON_TIMER, those when it places orders
    was_stopped: bool
    refused: tuple[str, ...] = ()  # symbols with a last order that its cash won't pay for


class OpenOrders(bt.Analyzer):
    """Takes the ``standing`` before the strategy's ``stop``, which often closes all positions."""

    runs_on_lean = True

    def start(self) -> None:
        self.standing: Standing | None = None
        self._order_times, self._ordered = set[str](), dict[Feed, None]()
        strategy, broker = self.strategy, self.strategy.broker
        if strategy is not strategy.env.runningstrats[0]:  # the first one stops first
            return
        has_open_hook = type(strategy).next_open is not bt.Strategy.next_open
        is_ours = hasattr(strategy, "place_waiting_orders")
        self._uses_open = strategy.env.p.cheat_on_open and has_open_hook and not is_ours
        broker.submit = _preceded(broker.submit, self._note_order)
        strategy.stop = _preceded(strategy.stop, self._take_standing)

    def _note_order(self, order: Any, *_: object, **__: object) -> None:
        self._ordered[order.data] = None
        if getattr(order.owner, "is_at_open", False):  # RideMood, acting on the last close
            self._order_times.add(AT_CLOSE)
        elif has_timers(self.strategy.env) and is_on_timer():
            self._order_times.add(ON_TIMER)
        else:
            is_early = self.strategy.env.p.cheat_on_open and is_at_open()
            self._order_times.add(AT_OPEN if is_early else AT_CLOSE)

    def _take_standing(self) -> None:
        cerebro, broker, roles = self.strategy.env, self.strategy.broker, Roles(self.strategy)
        times = set(self._order_times)
        if not times:  # it has placed no order so far, so its methods must tell
            uses = {ON_TIMER: has_timers(cerebro), AT_OPEN: self._uses_open}
            times = {time for time, is_used in uses.items() if is_used}
        for strategy in cerebro.runningstrats:
            if hasattr(strategy, "place_waiting_orders"):
                strategy.place_waiting_orders()
        orders, now = defaultdict(list), latest_moment(cerebro.datas)
        value, refused = broker.getvalue(), _refuse_what_cash_cannot_pay(broker)
        for order in broker.pending:
            if not (_lapses(order, now) or (order.parent and _lapses(order.parent, now))):
                orders[roles.homes[order.data]].append(_open_order(order, broker))
        ordered = {roles.homes[feed]: None for feed in self._ordered}
        positions = {
            name: LastPosition(
                shares=math.fsum(broker.getposition(view).size for view in roles.family(feed)),
                orders=sorted(orders[feed], key=lambda order: order.number),
                was_traded=feed in ordered,
                scheme=broker.getcommissioninfo(feed),
                slippage=slippage(broker, feed.close[0]) / feed.close[0] if feed.close[0] else 0.0,
                facts=facts_of(feed),
            )
            for feed, name in roles.names.items()
            if len(feed) and (feed in roles.holdings or feed in ordered)
        }
        symbols = tuple(dict.fromkeys(roles.names[roles.homes[order.data]] for order in refused))
        self.standing = Standing(positions, value, times, was_stopped(cerebro), symbols)


def _refuse_what_cash_cannot_pay(broker: Any) -> list[Any]:
    """Do at the last close what the broker will do on the next bar, and return those orders."""
    broker.p.coo = False  # or it would price them at the open that has passed
    submitted = list(broker.submitted)
    broker.check_submitted()
    refused = [order for order in submitted if order.status == bt.Order.Margin]
    cash, positions = broker.getcash(), dict[Feed, Any]()
    for order in [order for order in broker.pending if order.getordername() in _AT_MARKET]:
        before = positions.get(order.data, broker.getposition(order.data))
        after = before.clone()
        left = cash_after(broker, order, cash, after)
        only_closes = abs(after.size) < abs(before.size) and after.size * before.size >= 0
        if only_closes or left >= -1e-9 * abs(cash):
            cash, positions[order.data] = left, after
        else:
            broker.cancel(order)
            refused.append(order)
    return refused


def _preceded(method: Callable[..., Any], first: Callable[..., None]) -> Callable[..., Any]:
    def both(*arguments: Any, **keywords: Any) -> Any:
        first(*arguments, **keywords)
        return method(*arguments, **keywords)

    return both


def _lapses(order: Any, now: float) -> bool:
    """Whether the broker will find it expired on the next bar, before it can fill."""
    if not (order.valid and order.alive()) or order.exectype == bt.Order.Market:
        return False
    if timeframe(order.data)[0] < bt.TimeFrame.Days:
        return order.valid <= now
    return order.valid < now + 1 - 1e-9


def _open_order(order: Any, broker: Any) -> OpenOrder:
    kind, parent = order.getordername(), order.parent
    trails = kind.startswith("StopTrail")
    if order.triggered:  # a stop-limit order whose stop has been reached
        kind, price, limit, trails = "Limit", order.created.pricelimit, None, False
    else:
        price = None if kind in _AT_MARKET else order.created.price
        limit = order.created.pricelimit if kind in ("StopLimit", "StopTrailLimit") else None
    expires = order.valid and kind != "Market"
    return OpenOrder(
        number=order.ref,
        kind=kind,
        shares=order.executed.remsize,
        price=math.nan if price is None else price,
        limit_price=limit or math.nan,
        trail_amount=(trails and order.trailamount) or math.nan,
        trail_percent=(trails and not order.trailamount and order.trailpercent) or math.nan,
        valid_until=pd.Timestamp(order.data.num2date(order.valid)).floor("s") if expires else None,
        parent=parent.ref if parent and parent.alive() else None,
        group=-parent.ref if parent else oco_group(broker, order),
    )
