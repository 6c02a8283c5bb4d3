"""RideMood that also sells on a close far below the highest since its signal.

Run it as ``python strategies/trailing_stop.py [PRICE_FILE]``.
"""

import sys
from typing import Any

import gc_backtrader as gcb


class TrailingStop(gcb.RideMood):
    params = (("trail", 0.05),)

    def __init__(self, **unknown: Any) -> None:
        super().__init__(**unknown)
        self.peak = dict.fromkeys(self.moods, 0.0)
        self.stopped = dict.fromkeys(self.moods, False)

    def target(self, feed: Any, mood: Any, side: int) -> int:
        close = feed.close[0]
        self.peak[feed] = max(self.peak[feed], close) if side else close
        if close < self.peak[feed] * (1 - self.p.trail):
            self.stopped[feed] = True
        # After a stop, wait for the mood to turn, or it would buy straight back.
        if mood.mood_ma[0] < -self.p.band:
            self.stopped[feed] = False
        return 0 if self.stopped[feed] else super().target(feed, mood, side)


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]
    print(gcb.backtest(prices, strategy=TrailingStop, costs="0.1%"))
