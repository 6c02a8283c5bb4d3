"""A sizer that invests each feed's equal share of the cash, after costs."""

import math
from functools import cached_property

import backtrader as bt

from gc_backtrader.account.execution import lot_of
from gc_backtrader.cerebro.broker import (
    fills_at_close,
    opening_price,
    slippage,
    unfilled_market_orders,
)
from gc_backtrader.cerebro.insides import declared_params, trades_by_id
from gc_backtrader.cerebro.roles import traded_feeds
from gc_backtrader.cerebro.types import CommissionScheme, Feed, Order
from gc_backtrader.model.settings import check_names, check_number

# Left unspent, so that the broker's rounding can't find the cash short.
_SHAVING = 1e-12


class SleeveSizer(bt.Sizer):
    """Puts a feed's whole sleeve in a position: its share of the starting cash, plus its gains.

    The size leaves room for commission and slippage, and uses no leverage. An order against a
    position closes it.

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

    @cached_property
    def _feeds(self) -> dict[Feed, str]:
        return traded_feeds(self.strategy)

    def _getsizing(self, comminfo: CommissionScheme, cash: float, data: Feed, isbuy: bool) -> float:
        """The hook that every sizer fills in."""
        unfilled = list(unfilled_market_orders(self.broker))
        position = self.broker.getposition(data)
        held = position.size + sum(o.executed.remsize for o in unfilled if o.data is data)
        if held:
            return abs(held) if (held < 0) == isbuy else 0
        price = self._price(data, isbuy)
        if data not in self._feeds or not price > 0:
            return 0
        sleeve = self.broker.startingcash / len(self._feeds) + self._realised(data)
        if position.size:  # a reversal: its closing order is on the way
            sleeve += comminfo.profitandloss(position.size, position.price, price)
            sleeve -= comminfo.getcommission(position.size, price)
        if isbuy:
            sleeve = min(sleeve, cash - sum(map(self._cash_needed, unfilled)))
        return _affordable(comminfo, price, sleeve, lot_of(self.p.lot, self._feeds[data]))

    def _price(self, data: Feed, isbuy: bool) -> float:
        """The fill where it is known, and otherwise a cautious guess."""
        if fills_at_close(self.broker):
            price = data.close[0]
        elif getattr(self.strategy, "is_at_open", False):
            price = opening_price(self.broker, data)
        else:
            price = data.close[0] * (1 + self.p.buffer) if isbuy else data.close[0]
        return price + slippage(self.broker, price) * (1 if isbuy else -1)

    def _cash_needed(self, order: Order) -> float:
        data, size = order.data, order.executed.remsize
        comminfo = self.broker.getcommissioninfo(data)
        at_close = fills_at_close(self.broker)
        if at_close:
            price = order.created.pclose
            price += math.copysign(slippage(self.broker, price), size)
        else:
            price = self._price(data, order.isbuy())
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


def _affordable(
    comminfo: CommissionScheme, price: float, budget: float, lot: float | None
) -> float:
    """The largest position whose full value and commission fit the budget: no leverage."""
    unit = max(price * comminfo.p.mult, comminfo.getoperationcost(1, price))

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
