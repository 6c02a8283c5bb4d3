"""Follow the big buyer alone: in when there is a buyer and no seller, out when the buyer goes.

Run it as ``python strategies/follow_buyer.py [PRICE_FILE]``.
"""

import sys
from typing import Any

import backtrader as bt

import gc_backtrader as gcb


class FollowBuyer(gcb.RideMood):
    def __init__(self, **unknown: Any) -> None:
        super().__init__(**unknown)
        self.smoothed = {
            feed: [bt.ind.SMA(line, period=self.p.smooth) for line in (mood.a1, mood.a2)]
            for feed, mood in self.moods.items()
        }

    def target(self, feed: Any, mood: Any, side: int) -> int:
        buyer, seller = (line[0] for line in self.smoothed[feed])
        if side:
            return 0 if buyer < 0 else 1
        return 1 if buyer > 0 and seller >= 0 else 0  # a seller shows as a2 below 0


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]
    print(gcb.backtest(prices, strategy=FollowBuyer, costs="0.1%"))
