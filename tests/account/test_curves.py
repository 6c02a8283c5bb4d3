"""The worst drawdowns against quantstats, and a symbol's growth against the account's."""

import numpy as np
import pandas as pd
import pytest
import quantstats
from support.market import cerebro_with, closes, walk

import gc_backtrader as gcb
from gc_backtrader.account.curves import sleeve_growth, worst_drawdowns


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


class Saver(gcb.RideMood):
    def next(self):
        if len(self) % 50 == 0:
            self.broker.add_cash(5000)
        super().next()


def test_a_deposit_is_no_growth_of_a_symbol():
    cerebro = cerebro_with({"A": walk(), "B": walk(seed=1)[70:]})
    cerebro.addstrategy(Saver)
    cerebro.addanalyzer(gcb.Report)
    result = cerebro.run()[0].analyzers.report.result
    assert result.deposits.iloc[-1] > 0
    for symbol in "AB":
        sleeve = result.sleeves[symbol].dropna()
        growth = sleeve_growth(sleeve.to_numpy(), result.deposits[sleeve.index].to_numpy() / 2)
        assert growth[-1] - 1 == pytest.approx(result.metrics.loc[symbol, "total_return"])
