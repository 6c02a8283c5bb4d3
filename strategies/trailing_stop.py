"""RideMood that also sells on a close far below the highest since its signal.

Run it as ``python strategies/trailing_stop.py [PRICE_FILE]``.
"""

import sys
from typing import Any

import gc_backtrader as gcb


class TrailingStop(gcb.RuleStrategy):
    params = (("trail", 0.05),)
    memory = {"peak": 0.0, "stopped": False}

    @staticmethod
    def rule(bar: Any, p: Any, memory: Any) -> int:
        memory.peak = max(memory.peak, bar.close) if bar.side else bar.close
        is_hit = bar.close < memory.peak * (1 - p.trail)
        # After a stop, wait for the mood to turn, or it would buy straight back.
        memory.stopped = (memory.stopped or is_hit) and bar.mood_ma >= -p.band
        if memory.stopped or bar.mood_ma < -p.band:
            return 0
        return 1 if bar.mood_ma > p.band else bar.side


if __name__ == "__main__":
    prices = gcb.read_prices(sys.argv[1]) if sys.argv[1:] else gcb.sample_prices()[0]["GOOG"]
    print(gcb.backtest(prices, strategy=TrailingStop, costs="0.1%"))
