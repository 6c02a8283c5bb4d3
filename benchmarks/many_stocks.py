"""Big jobs: a backtest of a market, a long estimate, and a rule's sweep of the market."""

import resource
import time
from functools import partial
from unittest import mock

import backtrader as bt
import numpy as np
from timing import best_seconds, real_file, simulated

import gc_backtrader as gcb


class AtrStop(gcb.RuleStrategy):
    """The rule of docs/rules.md."""

    params = (("days", 50), ("reach", 3.0))
    memory = {"peak": 0.0}
    inputs = {
        "trend": lambda feed, mood, p: bt.ind.SMA(feed, period=p.days),
        "atr": lambda feed, mood, p: bt.ind.ATR(feed, period=14),
    }

    def rule(bar, p, memory):
        memory.peak = max(memory.peak, bar.close) if bar.side else bar.close
        if bar.close < memory.peak - p.reach * bar.atr:
            return 0
        return 1 if bar.mood_ma > p.band and bar.close > bar.trend else bar.side


def in_plain_python(close: np.ndarray, name: str) -> None:
    with mock.patch("gc_backtrader.model.mood.WORTH_COMPILING", np.inf):
        gcb.estimate_mood(close, filter=name)


if __name__ == "__main__":
    path = real_file("hk-universe.csv.gz")
    market = gcb.read_many(path) if path else {f"S{i}": simulated(2850, i) for i in range(131)}
    one = max(market.values(), key=len)
    single, whole = best_seconds(partial(gcb.backtest, one), partial(gcb.backtest, market))
    print(f"{len(market)} stocks: as long as {whole / single:.0f} runs of one ({whole:.1f} s)")
    close = 100 * np.exp(np.cumsum(np.random.default_rng(0).normal(0, 0.001, 1_000_000)))
    for name in ("gc2", "gc3"):
        (slow,) = best_seconds(partial(in_plain_python, close, name), rounds=1)
        (quick,) = best_seconds(partial(gcb.estimate_mood, close, filter=name))
        print(f"estimate_mood, {name}, a million bars: {slow / quick:.0f} times plain Python")
    start = time.perf_counter()
    grid = {"lam": np.linspace(0.5, 0.99, 50), "days": range(20, 220, 20), "reach": range(1, 21)}
    rows = gcb.sweep(market, strategy=AtrStop, **grid)
    print(f"A rule with two inputs: {len(rows):,} rows in {time.perf_counter() - start:.0f} s")
    print(
        f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB on Linux"
    )
