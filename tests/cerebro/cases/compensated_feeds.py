"""One feed offsets another, and the two are one holding."""

import sys

import backtrader as bt

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]


class Offset(bt.Strategy):
    def next(self):
        if len(self) in (5, 25):
            self.buy(self.data0, size=1)
        elif len(self) in (15, 35):
            self.sell(self.data1, size=1)


cerebro = bt.Cerebro(stdstats=False)
future = cerebro.adddata(gcb.PriceFeed(dataname=goog), name="future")
spot = cerebro.adddata(gcb.PriceFeed(dataname=goog), name="spot")
spot.compensate(future)
cerebro.addstrategy(Offset)
cerebro.addanalyzer(gcb.CycleTable)
try:
    sys.exit(int(len(cerebro.run()[0].analyzers[0].cycles) != 2))
except (gcb.GCError, IndexError) as error:
    print(f"got {error!r}; right: two cycles of the one strategy")
    sys.exit(1)
