"""A plain Backtrader strategy with a stop order and a position size.

Run it as ``python strategies/with_stop.py [PRICE_FILE]``, or optimise it unchanged:

    gc-backtrader optimize --script strategies/with_stop.py --param fast=5:25:5
"""

import sys

import backtrader as bt

import gc_backtrader as gcb


class TrendWithStop(bt.Strategy):
    """Buys in an uptrend when the big buyers lead, and risks 2% of the account on each trade."""

    params = (("fast", 10), ("slow", 50), ("risk", 0.02))

    def __init__(self) -> None:
        self.mood = gcb.GC3Filter()
        self.fast, self.slow = bt.ind.SMA(period=self.p.fast), bt.ind.SMA(period=self.p.slow)
        self.atr = bt.ind.ATR()

    def next(self) -> None:
        is_rising = self.fast[0] > self.slow[0]
        if not self.position:
            if is_rising and self.mood.mood_ma[0] > 0:
                self.distance, self.stop_order = 3 * self.atr[0], None
                self.buy(size=int(self.p.risk * self.broker.getvalue() / self.distance))
        elif not is_rising:
            self.cancel(self.stop_order)
            self.close()
        elif self.stop_order is None:
            price = self.position.price - self.distance
            self.stop_order = self.close(exectype=bt.Order.Stop, price=price)


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]

    cerebro = bt.Cerebro()
    cerebro.adddata(gcb.PriceFeed(dataname=prices))
    cerebro.broker.setcash(100_000)
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(TrendWithStop)
    cerebro.addanalyzer(gcb.Report)
    print(cerebro.run()[0].analyzers.report)
