"""The tests of luck keep their 5% level, and find an edge that is there.

``benchmarks/calibration.py`` does the same at full size.
"""

import numpy as np
import pytest
from scipy import stats
from support.market import with_edge

import gc_backtrader as gcb
from gc_backtrader.account.execution import Execution
from gc_backtrader.research.checks import luck
from gc_backtrader.research.checks.panel import Panel
from gc_backtrader.research.engine.compiled import grid_positions
from gc_backtrader.research.engine.grid import Grid

GRID = Grid.of_settings({"lam": [0.7, 0.9], "period": [3, 10], "smooth": [5, 1]}, 1)


def timing_and_search(prices):
    panel = Panel({"X": prices}, Execution("next-close"))
    positions = grid_positions(panel.closes["X"], GRID)
    return luck.timing_test(panel, {"X": positions[:, 0]}), lambda: luck.search_test(
        panel, {"X": positions}, 0
    )


@pytest.mark.parametrize("q", [1, 3], ids=["gaussian", "heavy-tailed"])
def test_random_walks_are_rejected_no_more_than_chance_allows(q, monkeypatch):
    monkeypatch.setattr(luck, "BOOTSTRAPS", 200)
    rejections = np.zeros(3)
    for seed in range(200):
        timing, search = timing_and_search(gcb.simulate_prices(750, q=q, seed=seed))
        found = search()
        rejections += (
            np.array([timing.p_value, found.spa_p_value, 1 - found.deflated_sharpe]) <= 0.05
        )
    assert rejections.max() <= stats.binom.ppf(0.99, 200, 0.05)
    assert rejections[:2].min() > 0


def test_the_timing_test_finds_alternating_buyers_and_sellers():
    markets = map(with_edge, range(50))
    assert np.mean([timing_and_search(prices)[0].p_value <= 0.05 for prices in markets]) >= 0.9
