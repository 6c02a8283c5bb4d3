"""A plain Backtrader strategy: long each feed while its fast average is above its slow one."""

import backtrader as bt


class Cross(bt.Strategy):
    params = (("fast", 5), ("slow", 20))

    def __init__(self):
        self.gaps = [
            bt.ind.SMA(feed, period=self.p.fast) - bt.ind.SMA(feed, period=self.p.slow)
            for feed in self.datas
        ]

    def next(self):
        for feed, gap in zip(self.datas, self.gaps, strict=True):
            if gap[0] > 0 and not self.getposition(feed):
                self.buy(feed)
            elif gap[0] < 0 and self.getposition(feed):
                self.close(feed)
