"""Interest counts on an open position, and without int2pnl."""

import sys

import backtrader as bt

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]


class Short(bt.Strategy):
    params = (("cover_at", None),)

    def next(self):
        if len(self) == 1:
            self.sell(size=100)
        elif len(self) == self.p.cover_at:
            self.close()


is_wrong = False
for label, cover_at, int2pnl in (("still open", None, True), ("closed, int2pnl off", 400, False)):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(gcb.PriceFeed(dataname=goog))
    cerebro.broker.setcash(100_000)
    cerebro.broker.setcommission(interest=0.10)
    cerebro.broker.set_int2pnl(int2pnl)
    cerebro.addstrategy(Short, cover_at=cover_at)
    cerebro.addanalyzer(gcb.BenchmarkComparison)
    got = cerebro.run()[0].analyzers[0].metrics.total_return.iloc[-1]
    right = cerebro.broker.getvalue() / 100_000 - 1
    print(f"{label}: got {got:.2%}, right {right:.2%}")
    is_wrong |= abs(got - right) > 1e-6
sys.exit(int(is_wrong))
