"""How far tiny changes in real prices move gc2. Needs GC_TEST_DATA."""

import os
import warnings
from pathlib import Path

import numpy as np

import gc_backtrader as gcb
from gc_backtrader.paper.trading import SEARCHED, published_positions
from gc_backtrader.research.engine.compiled import grid_positions
from gc_backtrader.research.engine.grid import Grid

if __name__ == "__main__":
    warnings.simplefilter("ignore", gcb.PriceWarning)
    folder, rng = Path(os.environ["GC_TEST_DATA"], "prices"), np.random.default_rng(0)
    market = [
        frame["close"].to_numpy() for frame in gcb.read_many(folder / "hk-universe.csv.gz").values()
    ]
    grid = Grid.of_settings({"filter": ["gc2", "gc3"], "floor": [1e-12, 0.1]}, 1)
    for noise in (1e-15, 2e-4):
        moved = [
            grid_positions(close * (1 + noise * rng.standard_normal(len(close))), grid)
            != grid_positions(close, grid)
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
    held = grid_positions(frame["close"].to_numpy(), Grid.of_settings(SEARCHED, 1))[:-1]
    best = (held == published_positions(2, "3988.HK", frame.index)[:, None]).mean(axis=0).max()
    print(f"3988.HK matches Table 2 on {best:.0%} of days at the best of {held.shape[1]} settings")
