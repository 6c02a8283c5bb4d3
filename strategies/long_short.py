"""Long with the big buyers and short with the big sellers.

Run it as ``python strategies/long_short.py [PRICE_FILE]``.
"""

import sys
from typing import Any

import gc_backtrader as gcb


class LongShort(gcb.RuleStrategy):
    @staticmethod
    def rule(bar: Any, p: Any, memory: Any) -> int:
        if abs(bar.mood_ma) <= p.band:
            return bar.side
        return 1 if bar.mood_ma > 0 else -1


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]
    print(gcb.backtest(prices, strategy=LongShort, costs="0.1%"))
