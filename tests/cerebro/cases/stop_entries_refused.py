"""SleeveSizer sizes a buy-stop for the stop."""

import sys
from datetime import timedelta

import backtrader as bt

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]


class Breakout(bt.Strategy):
    params = (("own_size", False),)

    def __init__(self):
        self.mood, self.order = gcb.GC3Filter(), None

    def next(self):
        if self.order is not None and self.order.alive():
            return
        if not self.position and self.mood.mood_ma[0] > 0:
            stop = self.data.high[0]
            size = self.broker.getcash() / stop / 1.02 if self.p.own_size else None
            self.order = self.buy(size=size, exectype=bt.Order.Stop, price=stop, valid=timedelta(3))
        elif self.position and self.mood.mood_ma[0] < 0:
            self.order = self.close()


got, right = (gcb.backtest(goog, strategy=Breakout, own_size=own) for own in (False, True))
print(f"default sizer: {len(got.cycles)} cycles, {got.total_return:.1%}")
print(f"sized for the stop: {len(right.cycles)} cycles, {right.total_return:.1%}")
sys.exit(int(len(got.cycles) < 0.8 * len(right.cycles)))
