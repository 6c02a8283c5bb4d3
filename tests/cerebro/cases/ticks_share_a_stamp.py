"""Ticks may share a second."""

import sys

import backtrader as bt
import pandas as pd

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]
seconds = pd.date_range("2021-01-04 10:00", periods=200, freq="500ms").floor("s")
ticks = goog.iloc[:200].set_axis(seconds)
cerebro = bt.Cerebro(stdstats=False)
cerebro.adddata(bt.feeds.PandasData(dataname=ticks, timeframe=bt.TimeFrame.Ticks))
cerebro.broker.set_coc(True)
cerebro.addstrategy(gcb.RideMood)
cerebro.addanalyzer(gcb.BenchmarkComparison)
try:
    got = cerebro.run()[0].analyzers[0].metrics.total_return.iloc[-1]
except gcb.GCError as error:
    got = error
    try:
        gcb.PriceFeed(dataname=ticks)
    except gcb.GCError as again:
        print("following the advice:", again)
right = cerebro.broker.getvalue() / cerebro.broker.startingcash - 1
print(f"got {got!r}; right {right:.4f}")
sys.exit(int(isinstance(got, Exception) or abs(got - right) > 1e-9))
