"""RideMood that buys only above the price's long average, and sells below it.

Run it as ``python strategies/with_trend.py [PRICE_FILE]``.
"""

import sys
from typing import Any

import backtrader as bt

import gc_backtrader as gcb


class WithTrend(gcb.RuleStrategy):
    params = (("days", 50),)
    inputs = {"trend": lambda feed, mood, p: bt.ind.SMA(feed, period=p.days)}

    @staticmethod
    def rule(bar: Any, p: Any, memory: Any) -> int:
        if bar.close < bar.trend or bar.mood_ma < -p.band:
            return 0
        return 1 if bar.mood_ma > p.band else bar.side


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]
    print(gcb.backtest(prices, strategy=WithTrend, costs="0.1%"))
