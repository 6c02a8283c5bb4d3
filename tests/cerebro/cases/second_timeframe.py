"""A weekly resample of the traded feed is not a second stock."""

import sys

import backtrader as bt

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]


class TwoTimeframes(bt.Strategy):
    def __init__(self):
        self.day, self.week = gcb.GC3Filter(self.data0), gcb.GC3Filter(self.data1)

    def next(self):
        if not self.position and self.day.mood_ma[0] > 0 and self.week.mood_ma[0] > 0:
            self.order_target_percent(target=0.95)
        elif self.position and self.day.mood_ma[0] < 0:
            self.close()


cerebro = bt.Cerebro(stdstats=False)
daily = cerebro.adddata(gcb.PriceFeed(dataname=goog), name="GOOG")
cerebro.resampledata(daily, timeframe=bt.TimeFrame.Weeks, name="weekly")
cerebro.broker.setcash(100_000)
cerebro.broker.set_coc(True)
cerebro.addstrategy(TwoTimeframes)
cerebro.addanalyzer(gcb.BenchmarkComparison)
metrics = cerebro.run()[0].analyzers[0].metrics
pairs = {
    "GOOG total_return": (metrics.total_return["GOOG"], cerebro.broker.getvalue() / 100_000 - 1),
    "Portfolio buy_and_hold": (
        metrics.buy_and_hold.iloc[-1],
        goog.close.iloc[-1] / goog.close.iloc[0] - 1,
    ),
    "Portfolio exposure": (metrics.exposure.iloc[-1], metrics.exposure["GOOG"]),
}
for name, (got, right) in pairs.items():
    print(f"{name}: got {got:.2%}, right {right:.2%}")
sys.exit(int(any(abs(got - right) > 1e-6 for got, right in pairs.values())))
