"""Holding a broker to given terms, whatever the strategy sets in its own code."""

import copy
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.types import Declared, Order


class Overruling(bt.Analyzer):
    """Sets the terms again whenever an order is submitted."""

    params: Declared = (("fills_at_close", False), ("is_free", False))

    def start(self) -> None:
        broker = self.strategy.broker
        submit = broker.submit

        def overruled_submit(order: Order, *more: Any, **named: Any) -> Order:
            self._overrule(broker)
            return submit(order, *more, **named)

        broker.submit = overruled_submit

    def _overrule(self, broker: Any) -> None:
        broker.p.coc = self.p.fills_at_close
        if not self.p.is_free:
            return
        broker.p.slip_perc = broker.p.slip_fixed = 0.0
        for name, scheme in broker.comminfo.items():
            if scheme.getcommission is not _nothing:  # a copy, as the user's code may keep it
                free = broker.comminfo[name] = copy.copy(scheme)
                free.getcommission = free.confirmexec = _nothing


def _nothing(size: float, price: float) -> float:
    return 0.0
