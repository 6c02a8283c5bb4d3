"""Signals that rest on the start date or on rounding are marked, and the cure is named."""

import warnings
from itertools import accumulate

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.effort import only_in_full
from support.market import closes, walk

import gc_backtrader as gcb
from gc_backtrader.model.rule import wants_long
from gc_backtrader.research.sides import riding_sides


def coarse(seed):
    """A penny stock, whose close often stays as it was."""
    return walk(600, seed, price=1.5)["close"]


@pytest.mark.parametrize("band", [0.0, 0.5])
def test_riding_sides_follow_the_rule_bar_by_bar(band):
    moods = np.r_[np.nan, np.nan, np.random.default_rng(0).normal(size=200).round(0) / 2]
    sides = accumulate(moods, lambda side, mood: wants_long(side, mood, band), initial=False)
    assert riding_sides(moods, band).tolist() == list(sides)[1:]


def test_scan_and_orders_mark_the_same_symbols_and_name_the_cure():
    prices = {f"S{seed}": coarse(seed) for seed in range(6)}
    scanned = gcb.scan(prices)
    marks = scanned.table.set_index("symbol")["is_steady"]
    assert not marks.all()
    assert "floor=0.1" in str(scanned)
    orders = gcb.Study.from_prices(prices).orders(holdings=dict.fromkeys(prices, 1), cash=1e4)
    assert orders.table.set_index("symbol")["is_steady"].to_dict() == marks.to_dict()


class FromTheFirstClose(bt.Strategy):
    def nextstart(self):
        self.first = {feed: feed.close[0] for feed in self.datas}

    def next(self):
        for feed, first in self.first.items():
            self.order_target_size(feed, int(feed.close[0] > first))


def test_an_order_that_depends_on_the_start_is_marked_for_any_strategy():
    rising = np.linspace(10, 20, 100).round(2)
    prices = {"up": closes(rising), "peaked": closes(np.r_[rising[:10], np.linspace(19, 15, 90)])}
    result = gcb.Study.from_prices(prices, FromTheFirstClose).orders(cash=1e8)
    assert result.table.set_index("symbol")["is_steady"].to_dict() == {"up": True, "peaked": False}
    assert "Not steady: peaked" in str(result)
    assert "floor" not in str(result)


@pytest.mark.parametrize(("last", "is_steady"), [(10.0, False), (10.5, True)])
def test_an_order_that_depends_on_rounding_is_marked(last, is_steady):
    class AtLeastTen(bt.Strategy):
        def next(self):
            for feed in self.datas:
                self.order_target_size(feed, int(feed.close[0] >= 10))

    series = closes(np.r_[np.linspace(9, 9.9, 59).round(2), last])
    result = gcb.Study.from_prices(dict.fromkeys("ABCD", series), AtLeastTen).orders()
    assert (len(result.table), result.table["is_steady"].all()) == (4, is_steady)


def test_a_trial_that_fails_is_told():
    class Slow(bt.Strategy):
        def __init__(self):
            self.mean = bt.ind.SMA(period=95)

    text = " ".join(str(gcb.Study.from_prices(walk(100), Slow).orders()).split())
    assert "0 later starts and 2 sets" in text
    assert "Another trial failed" in text


def test_a_rule_gets_the_same_marks_as_ride_mood_where_it_is_ride_mood():
    class Same(gcb.RuleStrategy):
        def rule(bar, p, memory):
            return int(bar.mood_ma > 0)

    prices = {"A": walk(300, 1), "B": walk(300, 2)}
    ruled, plain = (gcb.scan(prices, strategy=each, filter="gc3").table for each in (Same, None))
    assert (
        ruled["is_steady"].tolist() == plain["is_steady"].tolist() == [False, True]
    )  # B is near 0


def test_run_and_optimize_say_when_trades_rest_on_collapsed_moods():
    prices = coarse(0)
    assert "collapsed" in str(gcb.backtest(prices))
    assert "collapsed" in str(gcb.optimize(prices, lam=[0.7, 0.71], engine="lean"))
    for cure in ({"floor": 0.1}, {"filter": "gc3"}):
        assert "collapsed" not in str(gcb.backtest(prices, **cure))


def test_scan_leaves_a_folders_index_out(cli, tmp_path):
    (tmp_path / "prices").mkdir()
    for seed, name in enumerate(("A", "HSI")):
        walk(60, seed).to_csv(tmp_path / f"prices/{name}.csv")
    assert cli("scan", "prices", "--out", "out").status == 0
    assert pd.read_csv(tmp_path / "out/scan.csv")["symbol"].tolist() == ["A"]


@only_in_full
def test_on_real_stocks_the_marks_catch_what_a_start_in_2025_flips(shared):
    with warnings.catch_warnings(action="ignore", category=gcb.PriceWarning):
        prices = gcb.read_many(shared / "prices/hk-universe.csv.gz")
        whole = gcb.scan(prices).table.set_index("symbol")
        late = gcb.scan({symbol: frame.loc["2025":] for symbol, frame in prices.items()}).table
        cured = gcb.scan(prices, floor=0.1).table
    flipped = late.set_index("symbol")["position"].reindex(whole.index) != whole["position"]
    assert not whole["is_steady"].iloc[0]
    assert whole.loc[flipped, "is_steady"].sum() <= 2 < 10 < flipped.sum()
    assert (~cured["is_steady"]).sum() <= 3
