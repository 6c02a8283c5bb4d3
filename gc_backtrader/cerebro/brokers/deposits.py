"""Money that is paid into the broker's account, or taken out of it."""

import math

import backtrader as bt

from gc_backtrader.cerebro.types import Broker


class DepositMeter:
    """``add_cash`` leaves one trace, in fund mode or not: new shares at the last share's price."""

    def __init__(self, broker: Broker) -> None:
        self._shares, self._price = broker.fundshares, broker.fundvalue

    def read(self, value: float, price: float, shares: float) -> float:
        """What came in since the last reading. Call it once a step, with the fund's figures."""
        if not math.isclose(shares * price, value, rel_tol=1e-9):
            return 0.0  # the value is unknown, or older than the shares; a later step will tell
        deposit = (shares - self._shares) * self._price
        self._shares, self._price = shares, price
        return deposit


class DepositWatch(bt.Analyzer):
    """Keeps the ``total`` for a sizer, which is not called on every step."""

    total = 0.0

    def __init__(self) -> None:
        self._meter = DepositMeter(self.strategy.broker)

    def notify_fund(self, cash: float, value: float, fundvalue: float, shares: float) -> None:
        self.total += self._meter.read(value, fundvalue, shares)
