"""Sweeps of strategies that can't be compiled."""

import backtrader as bt
import numpy as np
import pytest
from support.commands import ROOT
from support.market import walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings(
    "error::gc_backtrader.GCWarning", "ignore:the strategy never traded"
)
PRICES = {"A": walk(120), "B": walk(120, 1), "C": walk(120, 2)}


class Rotation(bt.Strategy):
    params = (("days", 10),)

    def next(self):
        if len(self) > self.p.days and len(self) % 10 == 0:
            best = max(self.datas, key=lambda feed: feed.close[0] / feed.close[-self.p.days])
            for feed in sorted(self.datas, key=lambda feed: feed is best):
                self.order_target_percent(feed, 0.9 if feed is best else 0)


class Pair(bt.Strategy):
    def next(self):
        if len(self) == 5 and self.data1.close[0] > 0:
            self.buy()


def test_together_a_rotation_is_swept_as_it_is_backtested():
    rows = gcb.sweep(PRICES, strategy=Rotation, days=[5, 20], together=True, jobs=1)
    assert rows["symbol"].tolist() == ["Portfolio", "Portfolio"]
    for row in rows.itertuples():
        expected = gcb.backtest(PRICES, strategy=Rotation, days=row.days)
        assert row.total_return == expected.total_return
        assert row.buy_and_hold == pytest.approx(expected.buy_and_hold)
    result = gcb.optimize(PRICES, strategy=Rotation, days=[5, 20], together=True, jobs=1)
    assert result.winner.total_return == result.ranking["total_return"].iloc[0]
    assert "Sharpe ratio of the account" in " ".join(str(result).split())


@pytest.mark.parametrize("run", [gcb.sweep, gcb.optimize])
@pytest.mark.parametrize("costs", [0, "hk"])
def test_apart_it_is_another_strategy_and_a_warning_says_so(run, costs):
    with pytest.warns(gcb.GCWarning) as caught:
        run(PRICES, costs=costs, strategy=Rotation, days=[5, 20], jobs=1)
    assert sum("together=True" in str(own.message) for own in caught) == 1


def test_a_strategy_that_needs_a_second_feed_is_told_of_together():
    with pytest.raises(AttributeError) as caught:
        gcb.sweep(PRICES, strategy=Pair, jobs=1)
    assert "together=True" in caught.value.__notes__[0]


def test_the_prices_are_cleaned_once(monkeypatch):
    monkeypatch.setattr("gc_backtrader.feed.as_frames", pytest.fail)
    assert len(gcb.sweep(walk(), strategy=bt.strategies.MA_CrossOver, fast=[3, 5], jobs=1)) == 2


def test_ride_mood_can_be_swept_through_cerebro_with_exact_charges():
    rows = gcb.sweep(walk(), costs="hk", engine="cerebro", lam=[0.6, 0.7], jobs=1)
    assert rows["total_return"][1] == gcb.backtest(walk(), costs="hk").total_return
    assert not np.isclose(rows["total_return"][1], gcb.sweep(walk(), costs="hk")["total_return"][0])


def test_a_symbol_called_benchmark_is_the_index_on_every_engine():
    stock, index = {"A": walk(200)}, {"Benchmark": walk(200, 1)}
    expected = gcb.backtest(stock, index)
    assert gcb.backtest(stock | index).comparison.equals(expected.comparison)
    for options in ({}, {"engine": "cerebro"}, {"together": True}):
        found = gcb.optimize(stock | index, lam=[0.7], band=[0, 1e9], jobs=1, **options)
        row = found.rows.iloc[0]
        assert (len(found.rows), found.winner.index_name) == (2, "Benchmark")
        assert (row["total_return"], row["buy_and_hold"]) == pytest.approx(
            (expected.total_return, expected.buy_and_hold)
        )
    verdict = gcb.validate(stock | index, lam=[0.6, 0.7])
    assert (list(verdict.prices), verdict.index.name) == (["A"], "Benchmark")
    scanned = gcb.scan(stock | index, strategy=ROOT / "strategies/long_short.py").table
    assert scanned["signal_date"].notna().all()
