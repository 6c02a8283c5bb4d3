"""Round-the-clock hourly bars run across the night when clocks go back."""

import sys
import warnings

import backtrader as bt
import pandas as pd

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]
hours = pd.date_range("2021-10-30", periods=300, freq="h", tz="UTC")
bars = goog.iloc[:300].set_axis(hours)
warnings.simplefilter("ignore")
right = gcb.backtest(bars).total_return


def in_backtest():
    return gcb.backtest(bars.tz_convert("America/New_York")).total_return


def in_cerebro():
    cerebro = bt.Cerebro(stdstats=False)
    hourly = {"timeframe": bt.TimeFrame.Minutes, "compression": 60, "tz": "America/New_York"}
    cerebro.adddata(bt.feeds.PandasData(dataname=bars, **hourly))
    cerebro.broker.set_coc(True)
    cerebro.addstrategy(gcb.RideMood)
    cerebro.addanalyzer(gcb.BenchmarkComparison)
    return cerebro.run()[0].analyzers[0].metrics.total_return.iloc[-1]


is_wrong = False
for way in (in_backtest, in_cerebro):
    try:
        got = way()
        is_wrong |= abs(got - right) > 1e-9
    except gcb.GCError as error:
        got, is_wrong = repr(error), True
    print(f"{way.__name__}: got {got}; right {right:.4f}")
sys.exit(int(is_wrong))
