"""With monthly deposits, the return is that of the fund's share."""

import sys

import backtrader as bt

import gc_backtrader as gcb

prices, index = gcb.sample_prices()
goog = prices["GOOG"].loc["2006":"2007"]


class Saver(bt.Strategy):
    month, has_new_cash = None, False

    def next(self):
        if self.data.datetime.date(0).month != self.month:
            self.month, self.has_new_cash = self.data.datetime.date(0).month, True
            self.broker.add_cash(1000)
        elif self.has_new_cash:
            self.has_new_cash = False
            self.buy(size=0.999 * self.broker.getcash() / self.data.close[0])


cerebro = bt.Cerebro(stdstats=False)
cerebro.adddata(gcb.PriceFeed(dataname=goog))
cerebro.broker.setcash(1000)
cerebro.broker.set_coc(True)
cerebro.broker.set_fundmode(True)
cerebro.addstrategy(Saver)
cerebro.addanalyzer(gcb.BenchmarkComparison)
cerebro.addanalyzer(bt.analyzers.DrawDown)
ours, drawdown = cerebro.run()[0].analyzers
row, right = ours.metrics.iloc[-1], cerebro.broker.fundvalue / 100 - 1
print(f"got   return {row.total_return:.2%}, drawdown {row.max_drawdown:.2%}")
print(f"right return {right:.2%}, drawdown {-drawdown.get_analysis().max.drawdown:.2f}%")
sys.exit(int(abs(row.total_return - right) > 1e-3))
