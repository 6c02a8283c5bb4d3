"""sweep() beside optstrategy, vectorbt and backtesting.py, on one core each, all warm.

The peers come with the bench extra. The slow ones are timed on a few of the 1,000 values.
"""

import io
import os
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stderr
from functools import partial

import backtesting
import backtrader as bt
import numpy as np
import pandas as pd
import vectorbt
from timing import best_seconds, real_file, simulated

import gc_backtrader as gcb

LAMS = np.linspace(0.5, 0.99, 1000)
FEW = LAMS[::200]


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


def compare(frame: pd.DataFrame, name: str) -> None:
    close = frame["close"]
    moods = pd.DataFrame(
        {lam: gcb.estimate_mood(close, filter=name, lam=lam)["mood_ma"] for lam in LAMS}
    )
    ours = partial(gcb.sweep, frame, filter=name, lam=LAMS, jobs=1)
    peer = partial(with_vectorbt, close, moods > 0, moods < 0)
    gap = np.abs(ours()["total_return"].to_numpy() - peer().to_numpy()).max()
    seconds = best_seconds(
        ours,
        partial(with_optstrategy, frame, name),
        peer,
        partial(with_backtesting, frame, moods),
        rounds=5,
    )
    own, *others = np.array(seconds) / [len(LAMS), len(FEW), len(LAMS), len(FEW)]
    print(f"{name}: {own / len(frame) * 1e9:.1f} ns a bar and combination")
    print(f"  returns within {gap:.0e} of vectorbt's")
    for peer_name, other in zip(("optstrategy", "vectorbt", "backtesting.py"), others, strict=True):
        print(f"  {other / own:,.0f} times {peer_name}")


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
        compare(prices, filter_name)
        print(
            "  first call {:.1f} s; once cached {:.1f} s".format(*first_call_seconds(filter_name))
        )
