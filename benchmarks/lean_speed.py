"""The lean engine's speed on ordinary strategies, against Cerebro and backtesting.py.

The baseline is one Cerebro run on PriceFeed with Returns, SharpeRatio and DrawDown, and no
observers. A sweep's time is that of the whole call, its check against Cerebro included, over its
combinations. Name the parts to run, or none for all: sweeps, kinds, rotation, validate, growth.
"""

import gc
import os
import sys
import threading
import time
import tracemalloc
import warnings
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from functools import partial
from itertools import product
from pathlib import Path

import backtrader as bt
import numpy as np
import pandas as pd
import psutil
from timing import real_file, simulated

import gc_backtrader as gcb

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.ordinary_strategies import Cross, Mood, RiskAndStop, TopMood

warnings.simplefilter("ignore")
CASH, COMMISSION = 1e6, 0.001
KINDS = ("pss", "rss")  # of memory; only Linux tells the first
GRIDS = {
    Cross: {"fast": range(5, 25, 2), "slow": range(30, 130, 5)},
    RiskAndStop: {"days": range(10, 110, 5), "reach": np.linspace(2, 4.25, 10).tolist()},
    Mood: {"lam": np.linspace(0.6, 0.98, 20).tolist(), "smooth": range(2, 12)},
    TopMood: {"count": [5, 10, 15, 20], "lam": np.linspace(0.5, 0.95, 10).tolist()},
}


class Reversing(Cross):
    def next(self):
        if self.cross[0]:
            self.order_target_size(target=100 * self.cross[0])


class Logging(Cross):
    def notify_order(self, order):
        print(self.datetime.date(0), order.getstatusname(), order.executed.price)

    def next(self):
        print(f"{self.datetime.date(0)} close {self.data.close[0]:.2f} {self.broker.getvalue()}")
        super().next()


class WithATimer(Cross):
    def start(self):
        self.add_timer(bt.timer.SESSION_START, monthdays=[1])


class Daily(Cross):
    def next(self):
        self.order_target_size(target=100 + len(self) % 2)


def cerebro_of(strategy, frames, scheme=None, **options):
    cerebro = bt.Cerebro(stdstats=False, **options)
    cerebro.broker.setcash(CASH)
    cerebro.broker.setcommission(**(scheme or {"commission": COMMISSION}))
    for name, frame in frames.items():
        cerebro.adddata(gcb.PriceFeed(dataname=frame), name=name)
    for analyzer in (bt.analyzers.Returns, bt.analyzers.SharpeRatio, bt.analyzers.DrawDown):
        cerebro.addanalyzer(analyzer)
    cerebro.addstrategy(strategy)
    return cerebro


def cpu_seconds(job: Callable[[], object]) -> float:
    gc.collect()
    start = time.process_time()
    with open(os.devnull, "w") as sink, redirect_stdout(sink):
        job()
    return time.process_time() - start


def lean_sweep(cerebro, grid):
    rows = gcb.Study(cerebro).sweep(grid, jobs=1)
    assert rows.attrs["engine"] == "lean"
    return rows


def compared(make, grid, rounds=2, most=8):
    """The best seconds of a baseline run, and of a combination in a sweep. They take turns."""
    size = np.prod([len(values) for values in grid.values()])
    lean_sweep(make(), {name: values[:most] for name, values in grid.items()})  # to warm up
    baselines, leans = [], []
    for _ in range(rounds):
        baselines.append(cpu_seconds(make().run))
        leans.append(cpu_seconds(partial(lean_sweep, make(), grid)) / size)
    return min(baselines), min(leans)


def show(name, baseline, lean):
    print(
        f"{name}: {baseline / lean:.1f} times Cerebro ({baseline * 1e3:.0f} / {lean * 1e3:.1f} ms)"
    )


def backtesting_py_seconds(frame):
    """For each combination of the same crossover. Its statistics are part of each run."""
    from backtesting import Backtest, Strategy
    from backtesting.lib import crossover

    def average(values, period):
        return pd.Series(values).rolling(period).mean()

    class TheirCross(Strategy):
        fast, slow = 10, 60

        def init(self):
            self.lines = [self.I(average, self.data.Close, n) for n in (self.fast, self.slow)]

        def next(self):
            if not self.position and crossover(*self.lines):
                self.buy(size=0.95)
            elif self.position and crossover(*reversed(self.lines)):
                self.position.close()

    test = Backtest(frame.rename(columns=str.title), TheirCross, cash=CASH, commission=COMMISSION)
    pairs = list(product(*GRIDS[Cross].values()))[::7]
    test.run()
    every = lambda: [test.run(fast=fast, slow=slow) for fast, slow in pairs]  # noqa: E731
    return min(cpu_seconds(every) for _ in range(3)) / len(pairs)


def one_stock():
    path = real_file("hk/0005.HK.csv")
    return {"X": gcb.read_prices(path) if path else simulated(4144)}


def many_stocks():
    path = real_file("hk-universe.csv.gz")
    return gcb.read_many(path) if path else {f"S{n}": simulated(2840, n) for n in range(131)}


def sweeps():
    frames = one_stock()
    for strategy in (Cross, RiskAndStop, Mood):
        baseline, lean = compared(partial(cerebro_of, strategy, frames), GRIDS[strategy])
        show(strategy.__name__, baseline, lean)
        if strategy is Cross:
            theirs = backtesting_py_seconds(frames["X"])
            print(f"Cross: {theirs / lean:.1f} times backtesting.py ({theirs * 1e3:.0f} ms)")


def kinds():
    frames, grid = one_stock(), {"fast": range(5, 25, 5), "slow": range(30, 130, 10)}
    for name, strategy, options in [
        ("Printing on each bar", Logging, {}),
        ("A timer", WithATimer, {}),
        ("Long and short, with interest", Reversing, {"scheme": {"interest": 0.05}}),
        ("Futures", Reversing, {"scheme": {"commission": 2, "margin": 50, "mult": 10}}),
        ("An order on each bar", Daily, {}),
        ("runonce=False", Cross, {"runonce": False}),
    ]:
        show(name, *compared(partial(cerebro_of, strategy, frames, **options), grid, 1, 1))


def rotation():
    show("TopMood", *compared(partial(cerebro_of, TopMood, many_stocks()), GRIDS[TopMood], 1, 1))


def family():
    return [psutil.Process(), *psutil.Process().children(recursive=True)]


def family_cpu_seconds():
    return sum(sum(process.cpu_times()[:4]) for process in family())


def validate():
    """By the clock, on two cores. The memory is that of this process and its workers together."""
    frames, peak, is_done = many_stocks(), np.zeros(2), threading.Event()

    def watch_memory():
        while not is_done.wait(1):
            with suppress(psutil.Error):
                sizes = [process.memory_full_info() for process in family()]
                totals = [sum(getattr(size, kind, np.nan) for size in sizes) for kind in KINDS]
                peak[:] = np.fmax(peak, totals)

    study = gcb.Study(cerebro_of(TopMood, frames))
    gc.collect()
    threading.Thread(target=watch_memory, daemon=True).start()
    start, busy = time.perf_counter(), -family_cpu_seconds()
    engine = study.validate(jobs=2).engine
    seconds = time.perf_counter() - start
    busy += family_cpu_seconds()
    is_done.set()
    baseline = cpu_seconds(cerebro_of(TopMood, frames).run)
    print(
        f"validate of TopMood ({engine}): {seconds:.0f} s, or {seconds / baseline:.1f} baseline "
        f"runs; {peak[0] / 1e9:.2f} GB, or {peak[1] / 1e9:.2f} with shared libraries in each "
        f"process; {busy / baseline:.1f} baseline runs of CPU time"
    )


def growth():
    def cost(strategy, bars, feeds, combinations):
        frames = {f"S{seed}": simulated(bars, seed) for seed in range(feeds)}
        grid = {next(iter(GRIDS[strategy])): range(2, 2 + combinations)}
        job = partial(lean_sweep, cerebro_of(strategy, frames), grid)
        seconds = cpu_seconds(job)
        tracemalloc.start()
        job()
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return np.array([seconds, memory])

    for name, strategy, small, large in [
        ("bars", Cross, (5_000, 1, 10), (50_000, 1, 10)),
        ("feeds", TopMood, (500, 15, 4), (500, 150, 4)),
        ("combinations", Cross, (500, 1, 40), (500, 1, 400)),
    ]:
        cost(strategy, *small)
        seconds, memory = cost(strategy, *large) / cost(strategy, *small)
        print(f"Ten times the {name}: {seconds:.1f} times the time, {memory:.1f} times the memory")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (sweeps, kinds, rotation, validate, growth)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
