"""A sizer that invests each feed's equal share of the cash, after costs."""

import math
from typing import NamedTuple

import backtrader as bt

from gc_backtrader.account.execution import lot_of
from gc_backtrader.cerebro.brokers.callers import Request, is_at_open, sizing_request
from gc_backtrader.cerebro.brokers.deposits import DepositWatch
from gc_backtrader.cerebro.brokers.queries import (
    fees_and_interest,
    fills_at_close,
    interest_owed,
    interest_to_come,
    opening_price,
    present_moment,
    slippage,
    unfilled_market_orders,
)
from gc_backtrader.cerebro.feeds.roles import Roles
from gc_backtrader.cerebro.insides import (
    add_helper_analyzer,
    declared_params,
    position_feed,
    trades_by_id,
)
from gc_backtrader.cerebro.types import Broker, CommissionScheme, Feed, Order, Strategy
from gc_backtrader.common.formatting import date
from gc_backtrader.errors import OrderWarning, warn
from gc_backtrader.model.settings import check_names, check_number

# Left unspent, so that the broker's rounding can't find the cash short.
_SHAVING = 1e-12
_STOPS = (bt.Order.Stop, bt.Order.StopTrail)
_LIMITED = (bt.Order.Limit, bt.Order.StopLimit, bt.Order.StopTrailLimit)


class _LastEntry(NamedTuple):
    """How things stood when a feed's last entry was sized."""

    deposits: float
    held: float


class SleeveSizer(bt.Sizer):
    """Puts a feed's whole sleeve in a position: its share of the cash paid in, plus its gains.

    The size leaves room for commission, slippage and interest owed, and uses no leverage. A stop
    or limit entry is sized for its own price. An order against a position closes it; one that adds
    to it invests the deposits made since, and if there are none it is dropped with a warning. The
    stop and the target of a bracket get the size of its entry.

    Parameters
    ----------
    lot : float or dict, optional
        Shares in a board lot, or that number by feed name. Without it, shares are fractional.
    buffer : float, default 0.02
        The rise in price, as a fraction, that is allowed for when the fill is still unknown.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=prices["GOOG"]))
    >>> cerebro.broker.setcash(1_000_000)
    >>> cerebro.addsizer(gcb.SleeveSizer, lot=100, buffer=0.05)
    >>> _ = cerebro.addstrategy(bt.strategies.MA_CrossOver)
    >>> _ = cerebro.run()
    >>> round(cerebro.broker.getvalue())
    3491511
    """

    params = (("lot", None), ("buffer", 0.02))

    def __init__(self, **unknown: object) -> None:
        check_names(unknown, declared_params(self))
        check_number("buffer", self.p.buffer, "from 0 to 1", lambda x: 0 <= x <= 1)
        self._settled: dict[tuple[int, int], tuple[int, float]] = {}
        self._invested: dict[Feed, _LastEntry] = {}
        self._warned: set[tuple[Feed, str]] = set()

    def set(self, strategy: Strategy, broker: Broker) -> None:
        super().set(strategy, broker)
        self._roles = Roles(strategy)
        self._deposits = add_helper_analyzer(strategy, DepositWatch)

    def _getsizing(self, comminfo: CommissionScheme, cash: float, data: Feed, isbuy: bool) -> float:
        """The hook that every sizer fills in."""
        request = sizing_request()
        if request.parent is not None:  # a bracket's stop or target
            return abs(request.parent.created.size)
        size, why_none = self._size(comminfo, cash, data, isbuy, request)
        if not size and request.is_order and (data, why_none) not in self._warned:
            self._warned.add((data, why_none))
            warn(
                f"{self._roles.names[data]}: {'buy' if isbuy else 'sell'}() on "
                f"{date(data.datetime.datetime(0))} placed no order, as {why_none}. SleeveSizer "
                "invests a symbol's whole share of the cash at once; for other sizes, give the "
                "order a size or use another sizer",
                OrderWarning,
            )
        return size

    def _size(
        self, comminfo: CommissionScheme, cash: float, data: Feed, isbuy: bool, request: Request
    ) -> tuple[float, str]:
        """The size, and the reason in case it is 0."""
        unfilled = list(unfilled_market_orders(self.broker))
        owner = position_feed(data)
        position = self.broker.getposition(owner)
        coming = sum(o.executed.remsize for o in unfilled if position_feed(o.data) is owner)
        held = position.size + coming
        if held and (held < 0) == isbuy:
            return abs(held), ""
        if held and (coming or not self._has_new_cash(owner, held)):
            return 0, "the symbol's cash is already invested"
        home, price = self._roles.homes[data], self._price(data, isbuy, request)
        if home not in self._roles.holdings:
            return 0, "the symbol is not among those traded"
        if not price > 0:
            return 0, "the bar has no price above 0"
        budget = self._sleeve(home)
        if held:  # a deposit has come since the position was opened
            budget -= abs(held) * _unit_cost(comminfo, position.price)
        elif position.size:  # a reversal: its closing order is on the way
            budget += comminfo.profitandloss(position.size, position.price, price)
            budget -= comminfo.getcommission(position.size, price)
        if isbuy:
            spoken_for = sum(map(self._cash_needed, unfilled)) + interest_to_come(self.broker)
            budget = min(budget, cash - spoken_for)
        self._invested[owner] = _LastEntry(self._deposits.total, held)
        lot = lot_of(self.p.lot, self._roles.holdings[home])
        shortage = "no cash is left" if lot is None else "the cash doesn't pay for one lot"
        return _affordable(comminfo, price, budget, lot), shortage

    def _has_new_cash(self, feed: Feed, held: float) -> bool:
        """Whether a deposit is waiting. One whose order came to nothing still is."""
        last = self._invested.get(feed, _LastEntry(0.0, 0.0))
        return self._deposits.total > last.deposits or held == last.held

    def _sleeve(self, home: Feed) -> float:
        """Its value without the gain on an open position."""
        paid_in = self.broker.startingcash + self._deposits.total
        sleeve = paid_in / len(self._roles.holdings)
        for feed in self._roles.family(home):
            fees, interest = fees_and_interest(self.broker, feed)
            sleeve += self._realised(feed) + interest - fees - interest_owed(self.broker, feed)
        return sleeve

    def _price(self, data: Feed, isbuy: bool, request: Request) -> float:
        """The fill where it is known, and otherwise a cautious guess."""
        kind = request.exectype or bt.Order.Market
        is_opening = self._is_opening(data)
        # At the open the bar's close is still to come, and reading it would look ahead.
        last = opening_price(self.broker, data) if is_opening else data.close[0]
        if kind in _LIMITED:
            # Never filled at a higher price, but a sale can be at the market if that is higher.
            limits = [limit for limit in (_trigger(request, last, isbuy), request.plimit) if limit]
            return max(limits if isbuy else [*limits, last], default=last)
        if kind == bt.Order.Market and request.may_cheat and fills_at_close(self.broker):
            price = data.close[0]
        elif kind == bt.Order.Market and is_opening and getattr(self.broker.p, "coo", False):
            price = last
        else:
            price = last
            if kind in _STOPS:  # a gap can carry the fill past the stop
                price = (max if isbuy else min)(last, _trigger(request, last, isbuy))
            if isbuy:
                price *= 1 + self.p.buffer
        slip = slippage(self.broker, price, at_open=kind not in _STOPS)
        return price + slip if isbuy else price - slip

    def _is_opening(self, data: Feed) -> bool:
        """Whether a bar of this feed is just opening. On its holiday, none is."""
        if getattr(self.strategy, "is_at_open", False):  # RideMood trades only feeds that moved
            return True
        return is_at_open() and data.datetime[0] == present_moment(self.strategy)

    def _cash_needed(self, order: Order) -> float:
        data, size = order.data, order.executed.remsize
        comminfo = self.broker.getcommissioninfo(data)
        at_close = fills_at_close(self.broker)
        if at_close:
            price = order.created.pclose
            price += math.copysign(slippage(self.broker, price), size)
        else:
            price = self._price(data, order.isbuy(), Request())
        outlay = math.copysign(comminfo.getoperationcost(size, price), size)
        return outlay + comminfo.getcommission(size, price)

    def _realised(self, data: Feed) -> float:
        """The feed's profit so far, net of commission. Each trade is added once it is settled."""
        total = 0.0
        for trade_id, trades in trades_by_id(self.strategy, data).items():
            if trades:
                counted, settled = self._settled.get((id(data), trade_id), (0, 0.0))
                settled += sum(trade.pnl - trade.commission for trade in trades[counted:-1])
                self._settled[id(data), trade_id] = len(trades) - 1, settled
                total += settled + trades[-1].pnl - trades[-1].commission
        return total


def _trigger(request: Request, close: float, isbuy: bool) -> float:
    """The order's own price. A trailing stop starts at its distance from that."""
    price = request.price or request.plimit or close
    if request.exectype not in (bt.Order.StopTrail, bt.Order.StopTrailLimit):
        return price
    distance = request.trailamount or price * (request.trailpercent or 0.0)
    return price + distance if isbuy else price - distance


def _unit_cost(comminfo: CommissionScheme, price: float) -> float:
    return max(price * comminfo.p.mult, comminfo.getoperationcost(1, price))


def _affordable(
    comminfo: CommissionScheme, price: float, budget: float, lot: float | None
) -> float:
    """The largest position whose full value and commission fit the budget: no leverage."""
    unit = _unit_cost(comminfo, price)

    def excess(size: float) -> float:
        return size * unit + comminfo.getcommission(size, price) - budget

    if not budget > 0:
        return 0
    size = budget / unit
    for _ in range(3):  # exact at once for a proportional commission
        size = budget / (unit + comminfo.getcommission(size, price) / size)
    size -= max(excess(size), 0) / unit
    if lot is None:
        return max(size * (1 - _SHAVING), 0)
    lots = max(math.floor(size / lot), 0)
    if excess((lots + 1) * lot) <= 0:
        lots += 1
    return lots * lot
