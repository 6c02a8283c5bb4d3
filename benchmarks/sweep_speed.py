"""sweep() beside vectorbt, optstrategy and backtesting.py, on one core each, all warm.

The peers come with the bench extra. The slow ones are timed on a few of the 1,000 values of lam.
"""

import io
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stderr
from functools import partial
from pathlib import Path

import backtesting
import backtrader as bt
import numpy as np
import pandas as pd
import vectorbt
from timing import best_seconds, real_file, simulated

import gc_backtrader as gcb
from gc_backtrader.account.execution import Execution
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.sides import grid_sides
from gc_backtrader.engines.setups.from_prices import as_strategy

LAMS = np.linspace(0.5, 0.99, 1000)
FEW = LAMS[::200]
STOP = Path(__file__).parents[1] / "strategies/trailing_stop.py"
GRIDS = {
    "1,000 lam": (None, {"lam": LAMS}),
    "4 lam by 10 period by 25 smooth": (
        None,
        {"lam": [0.6, 0.7, 0.8, 0.9], "period": range(2, 12), "smooth": range(1, 26)},
    ),
    "20 period by 10 smooth by 5 band": (
        None,
        {"period": range(2, 22), "smooth": range(1, 11), "band": [0, 0.05, 0.1, 0.2, 0.4]},
    ),
    "100 period": (None, {"period": range(2, 102)}),
    "trailing stop, 40 lam by 25 trail": (
        STOP,
        {"lam": np.linspace(0.5, 0.99, 40), "trail": np.linspace(0.01, 0.25, 25)},
    ),
}


def with_optstrategy(frame: pd.DataFrame, name: str) -> None:
    cerebro = bt.Cerebro(stdstats=False, maxcpus=1)
    cerebro.adddata(bt.feeds.PandasData(dataname=frame))
    cerebro.broker.set_coc(True)
    cerebro.optstrategy(gcb.RideMood, filter=name, lam=FEW)
    cerebro.run()


def with_vectorbt(close: pd.Series, entries: pd.DataFrame, exits: pd.DataFrame) -> pd.Series:
    portfolio = vectorbt.Portfolio.from_signals(close, entries, exits, freq="1D")
    portfolio.sharpe_ratio()
    portfolio.max_drawdown()
    return portfolio.total_return()


class ReadyMade(backtesting.Strategy):
    mood = None

    def init(self) -> None:
        self.signal = self.I(np.nan_to_num, self.mood)

    def next(self) -> None:
        if self.signal[-1] > 0 and not self.position:
            self.buy()
        elif self.signal[-1] < 0:
            self.position.close()


def with_backtesting(frame: pd.DataFrame, moods: pd.DataFrame) -> None:
    test = backtesting.Backtest(
        frame.rename(columns=str.title), ReadyMade, cash=1e9, trade_on_close=True
    )
    with warnings.catch_warnings(action="ignore"), redirect_stderr(io.StringIO()):
        for lam in FEW:
            test.run(mood=moods[lam].to_numpy())


def beside_vectorbt(frame: pd.DataFrame, name: str, title: str) -> None:
    """It is handed our signals ready-made."""
    strategy, grid = GRIDS[title]
    search = Search.of(as_strategy(strategy), grid | {"filter": name}, 1)
    is_long = pd.DataFrame(grid_sides({"": frame}, search, Execution())[""] > 0, frame.index)
    ours = partial(gcb.sweep, frame, strategy=strategy, filter=name, jobs=1, **grid)
    peer = partial(with_vectorbt, frame["close"], is_long, ~is_long)
    gap = np.abs(ours()["total_return"].to_numpy() - peer().to_numpy()).max()
    our_time, other = best_seconds(ours, peer, rounds=7)
    each = our_time / is_long.size * 1e9
    print(f"  {title}: {other / our_time:.1f} times vectorbt ({each:.1f} ns a step, gap {gap:.0e})")


def beside_the_others(frame: pd.DataFrame, name: str) -> None:
    moods = {lam: gcb.estimate_mood(frame, filter=name, lam=lam)["mood_ma"] for lam in FEW}
    seconds = best_seconds(
        partial(gcb.sweep, frame, filter=name, lam=LAMS, jobs=1),
        partial(with_optstrategy, frame, name),
        partial(with_backtesting, frame, pd.DataFrame(moods)),
    )
    our_time, *others = np.array(seconds) / [len(LAMS), len(FEW), len(FEW)]
    for peer_name, other in zip(("optstrategy", "backtesting.py"), others, strict=True):
        print(f"  1,000 lam: {other / our_time:,.0f} times {peer_name}")


def first_call_seconds(name: str) -> list[float]:
    """With an empty cache of compiled code, and then with a full one."""
    code = (
        "import time, gc_backtrader as g; p, s = g.simulate_prices(99), g.sweep; t = time.time();"
        f"s(p, filter='{name}'); print(time.time() - t)"
    )
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_CACHE_DIR": cache}
        return [
            float(subprocess.check_output([sys.executable, "-c", code], env=variables))
            for _ in range(2)
        ]


if __name__ == "__main__":
    path = real_file("hk/0005.HK.csv")
    prices = gcb.read_prices(path) if path else simulated(4100)
    for filter_name in ("gc2", "gc3"):
        print(filter_name)
        for grid_title in GRIDS:
            beside_vectorbt(prices, filter_name, grid_title)
        beside_the_others(prices, filter_name)
        print(
            "  first call {:.1f} s; once cached {:.1f} s".format(*first_call_seconds(filter_name))
        )
