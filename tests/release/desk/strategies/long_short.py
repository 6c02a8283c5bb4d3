"""Long with the big buyers and short with the big sellers. Borrowing is taken to be free.

Run it as ``python strategies/long_short.py [PRICE_FILE]``.
"""

import sys
from typing import Any

import gc_backtrader as gcb


class LongShort(gcb.RideMood):
    def target(self, feed: Any, mood: Any, side: int) -> int:
        if mood.mood_ma[0] > self.p.band:
            return 1
        if mood.mood_ma[0] < -self.p.band:
            return -1
        return side


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]
    print(gcb.backtest(prices, strategy=LongShort, costs="0.1%"))
