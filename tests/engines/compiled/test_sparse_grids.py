"""A grid with holes gives each of its combinations the sides that the full grid gives it."""

from dataclasses import replace

import numpy as np
import pytest
from support.commands import ROOT
from support.market import calendars

from gc_backtrader.account.execution import Execution
from gc_backtrader.engines.compiled import batches
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.sides import batch_sides, grid_sides
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.from_prices import as_strategy
from gc_backtrader.engines.setups.grids import grid_for
from gc_backtrader.prices.read import as_frames

SETTINGS = {
    "filter": ["gc2", "ls"],
    "lam": np.linspace(0.5, 0.9, 25),
    "period": [5, 2, 3],
    "smooth": [4, 1, 9],
    "band": [0, 0.3],
}
RULE = ROOT / "strategies/with_trend.py"


@pytest.mark.parametrize("work", [1, batches.BATCH_WORK])
@pytest.mark.parametrize("strategy", [None, RULE], ids=["RideMood", "rule"])
def test_exactly_the_combinations_that_are_left(strategy, work, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_WORK", work)
    monkeypatch.setattr(batches, "_LEAST_DEPTH", 1)
    frames, chosen = as_frames(calendars()), as_strategy(strategy)
    grid = grid_for(chosen, SETTINGS | ({"days": [5, 30]} if strategy else {}), 3)
    search = Search(chosen, grid)
    expected = grid_sides(frames, search, Execution())
    for kept_count in (1, 40, grid.size - 1):
        kept = np.sort(np.random.default_rng(kept_count).permutation(grid.size)[:kept_count])
        sparse = replace(search, grid=grid.without(np.setdiff1d(range(grid.size), kept)))
        counts = np.zeros((3, kept_count))
        for batch in batches.batches(frames, sparse, Execution()):
            for done, numbers, sides in batch_sides(batch):
                counts[done.symbol, numbers] += 1
                symbol = list(frames)[done.symbol]
                np.testing.assert_array_equal(sides, expected[symbol][:, kept[numbers]])
        assert (counts == 1).all()


@pytest.mark.parametrize("strategy", [None, RULE], ids=["RideMood", "rule"])
def test_a_sample_of_a_grid_too_large_to_list(strategy):
    frames, chosen = as_frames(calendars()), as_strategy(strategy)
    many = np.linspace(0.5, 0.9, 20_000)
    settings = {"lam": many, "floor": many, "band": many / 9, "period": range(2, 30)}
    settings |= {"smooth": range(1, 30)} | ({"days": range(2, 60)} if strategy else {})
    grid = grid_for(chosen, settings, 3, tries=12)
    found = grid_sides(frames, Search(chosen, grid), Execution())
    for number in range(12):
        alone = grid_sides(frames, Search(chosen, Grid.of_one(grid.at(number))), Execution())
        for symbol, sides in alone.items():
            np.testing.assert_array_equal(found[symbol][:, [number]], sides)
