"""A rotation: each month, hold the symbols that have risen most.

Run it as ``python strategies/rotation.py [PRICE_FOLDER]``. It compares symbols, so a sweep needs
them in one account: use ``--script strategies/rotation.py``, or ``--together`` with ``--strategy``.
"""

import sys

import backtrader as bt

import gc_backtrader as gcb


class Rotation(bt.Strategy):
    params = (("count", 1), ("days", 60))

    def __init__(self) -> None:
        self.month = 0

    def prenext(self) -> None:
        self.next()  # don't wait for a symbol that lists late

    def next(self) -> None:
        if self.datetime.date(0).month == self.month:
            return
        self.month = self.datetime.date(0).month
        ready = [feed for feed in self.datas if len(feed) > self.p.days]
        ready.sort(key=lambda feed: feed.close[0] / feed.close[-self.p.days], reverse=True)
        # Sales go first, to free the cash. A tenth stays in cash, as prices move before the open.
        for feed in ready[self.p.count :]:
            self.close(feed)
        for feed in ready[: self.p.count]:
            self.order_target_percent(feed, 0.9 / self.p.count)


if __name__ == "__main__":
    prices = gcb.read_many(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]

    cerebro = bt.Cerebro()
    for symbol, frame in prices.items():
        cerebro.adddata(gcb.PriceFeed(dataname=frame), name=symbol)
    cerebro.broker.setcash(100_000)
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(Rotation)
    cerebro.addanalyzer(gcb.Report)
    print(cerebro.run()[0].analyzers.report)
