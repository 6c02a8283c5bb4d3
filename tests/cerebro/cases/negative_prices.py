"""A spread may go below zero."""

import sys

import backtrader as bt
import pandas as pd

import gc_backtrader as gcb


class Long(bt.Strategy):
    def next(self):
        if len(self) == 1:
            self.buy(size=100)


def run(closes):
    frame = pd.DataFrame({"close": closes}, pd.bdate_range("2020-04-13", periods=len(closes)))
    frame = frame.assign(open=frame.close, high=frame.close, low=frame.close)
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=frame), name="spread")
    cerebro.broker.setcommission(margin=10, mult=1)
    cerebro.addstrategy(Long)
    cerebro.addanalyzer(gcb.CycleTable)
    cerebro.addanalyzer(gcb.BenchmarkComparison)
    table, comparison = cerebro.run()[0].analyzers
    return table.cycles.iloc[0], comparison.metrics.iloc[-1], cerebro.broker.getvalue() / 1e4 - 1


_, row, right = run([20.0, 20.0, 18.0, 5.0, -20.0])
cycle, _, gain = run([5.0, -10.0, -4.0, 2.0, 10.0])
print(f"long from 20 to -20: got {row.total_return:.0%}, right {right:.0%}")
print(
    f"long from -10 to 10: net_return {cycle.net_return:.0%}, right above 0 (account {gain:+.0%})"
)
sys.exit(int(abs(row.total_return - right) > 1e-9 or cycle.net_return < 0))
