"""Made-up prices, and Cerebros to run them through."""

import backtrader as bt
import numpy as np
import pandas as pd

import gc_backtrader as gcb
from gc_backtrader.paper import published


def walk(bars=300, seed=0, start="2020-01-01", price=50.0, decimals=2):
    """Heavy-tailed daily bars, rounded as quotes are, so some returns are exactly zero."""
    rng = np.random.default_rng(seed)
    close = price * np.exp(np.cumsum(0.01 * rng.standard_t(4, bars)))
    open_ = np.r_[price, close[:-1]] * np.exp(0.004 * rng.standard_normal(bars))
    frame = pd.DataFrame(
        {
            "open": open_,
            "high": np.maximum(open_, close) * (1 + 0.01 * rng.random(bars)),
            "low": np.minimum(open_, close) * (1 - 0.01 * rng.random(bars)),
            "close": close,
            "volume": rng.integers(100_000, 9_000_000, bars).astype(float),
        },
        pd.DatetimeIndex(
            pd.bdate_range(start, periods=bars).to_numpy("datetime64[us]"), name="date"
        ),
    )
    return frame.round(decimals)


def calendars():
    """Three stocks with their own holidays; one lists late and one stops early."""
    return {
        "A": walk(260, 1).drop(walk(260).index[5::11]),
        "B": walk(260, 2).iloc[70:],
        "C": walk(260, 3).drop(walk(260).index[3::7]).iloc[:-30],
    }


def with_edge(seed=0, bars=2500):
    """A buyer and a seller who take turns every 100 bars."""
    buyer_acts = np.arange(bars) // 100 % 2 == 0
    return gcb.simulate_prices(bars, 1.5 * buyer_acts, -1.5 * ~buyer_acts, seed=seed)


def paper_prices(index="^HSI"):
    """Walks with the paper's symbols and dates."""
    return {
        symbol: walk(521, seed, start=published.START)
        for seed, symbol in enumerate([*published.SYMBOLS, index])
    }


def closes(values, start="2020-01-01"):
    return pd.Series(values, pd.bdate_range(start, periods=len(values)), dtype=float)


def cerebro_with(prices, coc=True, **options):
    cerebro = bt.Cerebro(**{"stdstats": False} | options)
    cerebro.broker.set_coc(coc)
    for name, frame in (prices if isinstance(prices, dict) else {"X": prices}).items():
        cerebro.adddata(gcb.PriceFeed(dataname=frame), name=name)
    return cerebro


def run_with(cerebro, strategy=gcb.RideMood, **params):
    """The finished strategy, with both of our analyzers as ``cycles`` and ``comparison``."""
    cerebro.addstrategy(strategy, **params)
    cerebro.addanalyzer(gcb.CycleTable, _name="cycles")
    cerebro.addanalyzer(gcb.BenchmarkComparison, _name="comparison")
    return cerebro.run()[0]


class Scripted(bt.Strategy):
    """Places ``orders``, a signed size by bar number."""

    params = (("orders", None),)

    def next(self):
        size = self.p.orders.get(len(self) - 1, 0)
        if size:
            (self.buy if size > 0 else self.sell)(size=abs(size))
