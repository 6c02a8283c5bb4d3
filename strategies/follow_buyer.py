"""Follow the big buyer alone: in when there is a buyer and no seller, out when the buyer goes.

Run it as ``python strategies/follow_buyer.py [PRICE_FILE]``.
"""

import sys
from typing import Any

import backtrader as bt

import gc_backtrader as gcb


class FollowBuyer(gcb.RuleStrategy):
    inputs = {
        "buyer": lambda feed, mood, p: bt.ind.SMA(mood.a1, period=p.smooth),
        "seller": lambda feed, mood, p: bt.ind.SMA(mood.a2, period=p.smooth),
    }

    @staticmethod
    def rule(bar: Any, p: Any, memory: Any) -> int:
        if bar.side:
            return 0 if bar.buyer < 0 else 1
        return 1 if bar.buyer > 0 and bar.seller >= 0 else 0  # a seller shows as a2 below 0


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]
    print(gcb.backtest(prices, strategy=FollowBuyer, costs="0.1%"))
