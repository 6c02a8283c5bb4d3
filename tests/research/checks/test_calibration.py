"""The checks of skill keep their 5% level, and find an edge that is there.

``benchmarks/calibration.py`` does the same at full size, with the whole of ``validate``.
"""

import numpy as np
import pytest
from scipy import stats
from support.market import closes, with_edge

import gc_backtrader as gcb
from gc_backtrader.account.execution import Execution
from gc_backtrader.research.checks.luck.timing import timing_test
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.panel import Panel

GRID = {"lam": [0.7, 0.9], "period": [3, 10], "smooth": [5, 1], "costs": 0}


def walk_with(drift, seed, bars=400):
    returns = drift / 261 + 0.01 * np.random.default_rng(seed).standard_t(5, bars) * 0.6**0.5
    return closes(100 * np.exp(np.cumsum(returns)))


def test_the_winner_on_a_falling_market_shows_no_skill():
    results = [gcb.validate(walk_with(-0.6, seed), under_test="best", **GRID) for seed in range(40)]
    allowed = stats.binom.ppf(0.99, 40, 0.05)
    assert sum(result.search.spa_p_value <= 0.05 for result in results) > 20
    for check in ("timing", "search"):
        assert sum(result.verdict.checks[check] for result in results) <= allowed
    intervals = [result.lead.loc["same_exposure"] for result in results]
    assert sum(not lead["low"] <= 0 <= lead["high"] for lead in intervals) <= allowed


@pytest.mark.parametrize("window", [20, 400])
def test_buying_below_the_average_is_no_skill_however_slow(window):
    """The shifts alone would pass the slow one several times too often."""
    passes = 0
    for seed in range(200):
        close = walk_with(0.0, seed)
        panel = Panel({"X": close.to_frame("close")}, Execution("next-close"))
        sides = (close < close.rolling(window, min_periods=1).mean()).to_numpy(np.int8)
        book = Book.of_sides(panel, {"X": sides[:, None]})
        passes += timing_test(book, book, None, 0).largest_p_value <= 0.05
    assert passes <= stats.binom.ppf(0.99, 200, 0.05)


def test_alternating_buyers_and_sellers_are_found():
    verdicts = [gcb.validate(with_edge(seed), lam=[0.6, 0.7]).verdict for seed in range(10)]
    assert sum(verdict.checks["timing"] for verdict in verdicts) >= 9
