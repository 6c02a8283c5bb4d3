"""backtest() beside Backtrader's own SMA crossover, and its growth with bars and feeds."""

import tracemalloc
from functools import partial

import backtrader as bt
import pandas as pd
from timing import best_seconds, simulated

import gc_backtrader as gcb

in_cerebro = partial(gcb.backtest, engine="cerebro")  # a big job would be compiled


def crossover(frame: pd.DataFrame) -> None:
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=frame))
    cerebro.addstrategy(bt.strategies.MA_CrossOver)
    cerebro.run()


def peak_bytes(prices: object) -> int:
    tracemalloc.start()
    in_cerebro(prices)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    frame = simulated(5000)
    theirs, ours = best_seconds(partial(crossover, frame), partial(in_cerebro, frame), rounds=5)
    print(f"5,000 bars: {theirs / ours:.1f} times as fast as the crossover ({ours:.2f} s)")
    feeds = [{f"S{i}": simulated(2000, i) for i in range(count)} for count in (5, 50)]
    for name, sizes in (
        ("5,000 to 50,000 bars", (frame, simulated(50_000))),
        ("5 to 50 feeds", feeds),
    ):
        small, large = best_seconds(*(partial(in_cerebro, prices) for prices in sizes))
        memory = peak_bytes(sizes[1]) / peak_bytes(sizes[0])
        print(f"{name}: {large / small:.1f} times the time, {memory:.1f} times the memory")
