"""A strategy that asks its commission scheme for a quote gets that of its own date."""

import datetime as dt
import sys

import backtrader as bt
import numpy as np
import pandas as pd

import gc_backtrader as gcb


def bars(a, b):
    i = pd.bdate_range(a, b)
    c = np.linspace(100, 110, len(i))
    return pd.DataFrame({"open": c, "high": c, "low": c, "close": c, "volume": 1e6}, i)


DAY = dt.date(2022, 6, 1)


class Quote(bt.Strategy):
    params = (("n", 0),)

    def prenext(self):
        self.next()

    def next(self):
        if self.data.datetime.date(0) == DAY:
            self.p.quoted = self.broker.getcommissioninfo(self.data).getcommission(10_000, 100.0)
            self.buy(size=1)


def run(*spans, opt=False, **options):
    c = bt.Cerebro(stdstats=False, maxcpus=2, **options)
    for span in spans:
        c.adddata(gcb.PriceFeed(dataname=bars(*span)))
    c.broker.addcommissioninfo(gcb.HongKongCommission())
    c.optstrategy(Quote, n=[0, 1]) if opt else c.addstrategy(Quote)
    result = c.run()[0]
    return (result[0] if opt else result).p.quoted


if __name__ == "__main__":
    right = round(sum(gcb.HongKongCommission().charges(1e6, DAY).values()), 2)
    main = ("2021-01-04", "2023-03-01")
    found = {
        "one feed": run(main),
        "optstrategy, 2 cpus": run(main, opt=True),
        "last feed lists later": run(main, ("2023-01-03", "2023-03-01")),
        "last feed has ended": run(main, ("2021-01-04", "2021-06-01")),
    }
    for k, v in found.items():
        print(f"{k}: {v} (right {right})")
    sys.exit(any(v != right for v in found.values()))
