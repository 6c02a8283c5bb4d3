"""The worst drawdowns against quantstats."""

import numpy as np
import pandas as pd
import pytest
import quantstats
from support.market import closes, walk

from gc_backtrader.account.curves import worst_drawdowns


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_drawdowns_are_quantstats(seed):
    growth = walk(900, seed, decimals=8)["close"]
    theirs = quantstats.stats.drawdown_details(growth / growth.cummax() - 1)
    theirs, ours = theirs.sort_values("max drawdown").head(5), worst_drawdowns(growth)
    np.testing.assert_allclose(100 * ours["depth"], theirs["max drawdown"].astype(float))
    assert list(ours["trough"]) == list(pd.to_datetime(theirs["valley"]))
    # Theirs run from the first bar under water to the last.
    bars = growth.index
    assert list(bars[bars.get_indexer(ours["peak"]) + 1]) == list(pd.to_datetime(theirs["start"]))
    ends = [bars[-1] if pd.isna(own) else bars[bars.get_loc(own) - 1] for own in ours["recovery"]]
    assert ends == list(pd.to_datetime(theirs["end"]))


def test_a_drawdown_that_is_not_over_and_curves_with_none():
    found = worst_drawdowns(closes([1, 0.9, 1, 2, 1, 1.5]))
    assert found["recovery"].isna().tolist() == [True, False]
    assert found["days"].tolist() == [2, 2]
    assert worst_drawdowns(closes([1, 1, 2])).empty
    assert worst_drawdowns(closes([np.nan, np.nan])).empty
