"""RideMood in a plain Cerebro script: ``python strategies/ride_mood.py [PRICE_FILE]``."""

import sys

import backtrader as bt

import gc_backtrader as gcb
from gc_backtrader import RideMood

if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]

    cerebro = bt.Cerebro()
    cerebro.adddata(gcb.PriceFeed(dataname=prices))
    cerebro.broker.set_coc(True)  # fill at the signal's close, as the paper does
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(RideMood, filter="gc2")
    cerebro.addanalyzer(gcb.CycleTable)
    cerebro.addanalyzer(gcb.BenchmarkComparison)

    for analyzer in cerebro.run()[0].analyzers:
        print(analyzer, end="\n\n")
