"""The quick kernel for sides that are never short, beside the one that keeps cash and shares."""

import numpy as np
import pytest
from support.market import walk

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import FILLS, Execution
from gc_backtrader.account.metric_table import SWEEP_METRICS
from gc_backtrader.common.jit import LANES
from gc_backtrader.engines.compiled.market import Market
from gc_backtrader.engines.compiled.trading import metrics_from, paths_of, totals_of


def market_and_sides(fill, start):
    frame = walk(200)
    execution = Execution(fill, Costs.of("30bp"), trade_from=frame.index[start])
    chances = np.linspace(0, 1, LANES + 5)  # from never long to always
    sides = np.random.default_rng(1).random((len(frame), len(chances))) < chances
    return Market.of(frame, execution), sides.astype(np.int8)


@pytest.mark.parametrize("start", [0, 30])
@pytest.mark.parametrize("fill", FILLS)
def test_metrics_are_those_of_the_equity_curve(fill, start):
    market, sides = market_and_sides(fill, start)
    found = dict(zip(SWEEP_METRICS, metrics_from(totals_of(sides, market), market), strict=True))
    equity, shares, *_ = paths_of(sides, market)
    is_held = shares > 0
    expected = {
        "total_return": equity[-1] - 1,
        "max_drawdown": (equity / np.maximum.accumulate(equity)).min(axis=0) - 1,
        "exposure": is_held[1:].mean(axis=0),
        "cycles": (is_held[1:] & ~is_held[:-1]).sum(axis=0),
    }
    for name, values in expected.items():
        np.testing.assert_allclose(found[name], values, atol=1e-13, err_msg=name)


def test_a_column_has_the_same_bits_beside_one_that_shorts():
    market, sides = market_and_sides("next-open", 0)
    mixed = sides.copy()
    mixed[:, ::2] *= -1
    found = totals_of(mixed, market)
    np.testing.assert_array_equal(found[:, 1::2], totals_of(sides, market)[:, 1::2])
    np.testing.assert_allclose(found[0], paths_of(mixed, market).equity[-1], rtol=1e-13)
