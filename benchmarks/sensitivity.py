"""How far tiny changes in real prices move gc2. Needs GC_TEST_DATA."""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import gc_backtrader as gcb
from gc_backtrader.account.execution import Execution
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.sides import grid_sides
from gc_backtrader.paper.trading import SEARCHED, published_positions


def sides_of(close: pd.Series, settings: dict[str, object]) -> np.ndarray:
    search = Search.of(gcb.RideMood, settings, 1)
    return grid_sides({"": close.to_frame("close")}, search, Execution())[""]


if __name__ == "__main__":
    warnings.simplefilter("ignore", gcb.PriceWarning)
    folder, rng = Path(os.environ["GC_TEST_DATA"], "prices"), np.random.default_rng(0)
    market = [frame["close"] for frame in gcb.read_many(folder / "hk-universe.csv.gz").values()]
    grid = {"filter": ["gc2", "gc3"], "floor": [1e-12, 0.1]}
    for noise in (1e-15, 2e-4):
        moved = [
            sides_of(close * (1 + noise * rng.standard_normal(len(close))), grid)
            != sides_of(close, grid)
            for close in market
        ]
        print(
            "Noise of {:g} changes the position on {:.1%} of days with gc2, "
            "{:.1%} with floor 0.1, {:.1%} with gc3".format(
                noise, *np.concatenate(moved).mean(axis=0)
            )
        )
    stocks = gcb.read_many(folder / "hk-2014")
    close = stocks["1398.HK"]["close"]
    unrounded = {str(i): close + rng.uniform(-0.005, 0.005, len(close)) for i in range(200)}
    low, high = gcb.sweep(unrounded)["total_return"].quantile([0.05, 0.95])
    print(f"1398.HK with other prices that round to the same cents: {low:.0%} to {high:.0%}")
    frame = stocks["3988.HK"]
    held = sides_of(frame["close"], SEARCHED)[:-1]
    best = (held == published_positions(2, "3988.HK", frame.index)[:, None]).mean(axis=0).max()
    print(f"3988.HK matches Table 2 on {best:.0%} of days at the best of {held.shape[1]} settings")
