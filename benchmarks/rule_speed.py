"""Rules with inputs, on 25 by 40 periods of two averages: one core, warm, in CPU time.

The first is timed beside RaptorBT, which comes with the bench extra. Give the folder of another
version of this package as an argument to time the second beside that version.
"""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import product

import backtrader as bt
import numpy as np
import pandas as pd
from timing import real_file, simulated

import gc_backtrader as gcb

GRID = {"fast": range(5, 30), "slow": range(30, 230, 5)}
COMBINATIONS = list(product(*GRID.values()))


class TwoAverages(gcb.RuleStrategy):
    params = (("fast", 10), ("slow", 60))
    inputs = {
        "short": lambda feed, mood, p: bt.ind.SMA(feed, period=p.fast),
        "long": lambda feed, mood, p: bt.ind.SMA(feed, period=p.slow),
    }

    def rule(bar, p, memory):
        return 1 if bar.short > bar.long else 0


class Crossing(gcb.RuleStrategy):
    params = (("fast", 10), ("slow", 60))
    inputs = {
        "cross": lambda feed, mood, p: bt.ind.CrossOver(
            bt.ind.SMA(feed, period=p.fast), bt.ind.SMA(feed, period=p.slow)
        )
    }

    def rule(bar, p, memory):
        if bar.cross:
            return 1 if bar.cross > 0 else 0
        return None


def cpu_seconds(*jobs: Callable[[], object], rounds: int) -> list[float]:
    """Each job's best time after a first, untimed call. They take turns."""
    times = np.empty((rounds + 1, len(jobs)))
    for turn, (place, job) in product(range(rounds + 1), enumerate(jobs)):
        start = time.process_time()
        job()
        times[turn, place] = time.process_time() - start
    return times[1:].min(axis=0).tolist()


def raptors_job(frame: pd.DataFrame) -> Callable[[], list[float]]:
    """RaptorBT is handed its signals ready-made, so only its backtests are timed."""
    os.environ["RAYON_NUM_THREADS"] = "1"
    import raptorbt

    columns = [np.array(frame[name], float) for name in ("open", "high", "low", "close", "volume")]
    averages = {n: raptorbt.sma(columns[3], n) for periods in GRID.values() for n in periods}
    signals = (averages[fast] > averages[slow] for fast, slow in COMBINATIONS)
    items = [raptorbt.BatchSingleItem(str(n), up, ~up) for n, up in enumerate(signals)]
    stamps = np.array(frame.index.as_unit("ns").asi8)
    config = raptorbt.BacktestConfig(initial_capital=1e9, fees=0.0, fill_timing="same_bar_close")

    def job() -> list[float]:
        results = raptorbt.batch_single_backtest(stamps, *columns, items, config)
        return [result.metrics.total_return_pct / 100 for _, result in results]

    return job


def crossing_seconds(frame: pd.DataFrame, rounds: int) -> float:
    return cpu_seconds(partial(gcb.sweep, frame, strategy=Crossing, jobs=1, **GRID), rounds=rounds)[
        0
    ]


def main(arguments: list[str]) -> None:
    path = real_file("hk/0005.HK.csv")
    frame = gcb.read_prices(path) if path else simulated(4100)
    if arguments == ["--crossing-only"]:
        print(crossing_seconds(frame, rounds=1))
        return
    nanoseconds = 1e9 / (len(frame) * len(COMBINATIONS))
    ours, peer = partial(gcb.sweep, frame, strategy=TwoAverages, jobs=1, **GRID), raptors_job(frame)
    gap = np.abs(ours()["total_return"] - peer())
    our_time, its_time = cpu_seconds(ours, peer, rounds=7)
    print(
        f"Two averages: {our_time * nanoseconds:.0f} ns a bar, {its_time / our_time:.1f} times "
        f"RaptorBT ({its_time * nanoseconds:.0f} ns); {(gap < 1e-6).mean():.1%} of returns agree"
    )
    our_time = crossing_seconds(frame, rounds=3)
    print(f"CrossOver: {our_time * nanoseconds:.0f} ns a bar")
    for folder in arguments:
        command = [sys.executable, __file__, "--crossing-only"]
        printed = subprocess.check_output(command, env=os.environ | {"PYTHONPATH": folder})
        its_time = float(printed.split()[-1])
        print(f"  {its_time / our_time:.1f} times {folder} ({its_time * nanoseconds:.0f} ns)")


if __name__ == "__main__":
    main(sys.argv[1:])
