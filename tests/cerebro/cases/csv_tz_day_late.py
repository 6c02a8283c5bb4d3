"""A daily GenericCSVData with tz= has the file's dates."""

import sys
import tempfile

import backtrader as bt

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]


def run(feed, benchmark):
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(feed, name="GOOG")
    cerebro.broker.set_coc(True)
    cerebro.addstrategy(gcb.RideMood)
    cerebro.addanalyzer(gcb.CycleTable)
    cerebro.addanalyzer(gcb.BenchmarkComparison, benchmark=benchmark)
    table, comparison = cerebro.run()[0].analyzers
    row = comparison.metrics.iloc[-1]
    figures = row[["beta", "alpha", "index_return"]].astype(float).round(3).to_dict()
    return {"first buy": str(table.cycles.buy_date[0].date()), **figures}


with tempfile.TemporaryDirectory() as folder:
    goog.to_csv(f"{folder}/goog.csv")
    feed = bt.feeds.GenericCSVData(
        dataname=f"{folder}/goog.csv", dtformat="%Y-%m-%d", openinterest=-1, tz="Asia/Hong_Kong"
    )
    got = run(feed, index)
print("Backtrader's last date", feed.datetime.date(0), "and the file's", goog.index[-1].date())
right = run(bt.feeds.PandasData(dataname=goog), index)
print("got  ", got)
print("right", right)
sys.exit(int(got != right))
