"""What a user's broker charges, and having a copy of it charge something else."""

from functools import partial
from typing import Any

import backtrader as bt


def cost_rate(cerebro: Any, feed: Any, price: float, value: float) -> float:
    """Commission and slippage on a trade worth ``value`` at ``price``, as a share of that."""
    broker = cerebro.broker
    scheme = broker.getcommissioninfo(feed)
    size = value / (price * scheme.p.mult)
    slippage = broker.p.slip_perc or broker.p.slip_fixed / price
    return float(scheme.getcommission(size, price) / value + slippage)


def charge_instead(cerebro: Any, rate: float) -> None:
    """A share of each trade's value, in place of all commission and slippage.

    Margins, multipliers and interest stay.
    """
    broker = cerebro.broker
    broker.p.slip_perc = broker.p.slip_fixed = 0.0
    for scheme in broker.comminfo.values():
        scheme.p.commission, scheme._commtype = rate * scheme.p.mult, bt.CommInfoBase.COMM_PERC
        if type(scheme)._getcommission is not bt.CommInfoBase._getcommission:
            vars(scheme)["_getcommission"] = partial(bt.CommInfoBase._getcommission, scheme)
