"""A rule with params, memory and inputs, which goes long and short."""

import backtrader as bt

import gc_backtrader as gcb


class AtrStop(gcb.RuleStrategy):
    params = (("days", 20), ("reach", 2.0))
    memory = {"peak": 0.0}
    inputs = {
        "trend": lambda feed, mood, p: bt.ind.SMA(feed, period=p.days),
        "atr": lambda feed, mood, p: bt.ind.ATR(feed, period=14),
        "buyer": lambda feed, mood, p: bt.ind.SMA(mood.a1, period=3),
    }

    def rule(bar, p, memory):
        memory.peak = max(memory.peak, bar.high) if bar.side > 0 else bar.close
        if bar.side > 0 and bar.close < memory.peak - p.reach * bar.atr:
            return 0
        if bar.mood_ma > p.band and bar.close > bar.trend:
            return 1
        if bar.buyer < 0 and bar.close < bar.trend:
            return -1
        return None
