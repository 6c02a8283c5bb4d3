"""``Study(cerebro).validate()`` tests the Cerebro as its author built it."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.effort import either, only_in_full
from support.market import Scripted, calendars, walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


class Trend(bt.Strategy):
    params = (("bars", 5), ("feed", 0))

    def __init__(self):
        self.signal = self.datas[self.p.feed]
        self.mean = bt.ind.SMA(self.signal, period=self.p.bars)

    def next(self):
        if (self.signal[0] > self.mean[0]) != bool(self.position):
            self.close() if self.position else self.buy()


class Weekly(bt.Strategy):
    def start(self):
        self.add_timer(bt.timer.SESSION_START, weekdays=[1])

    def notify_timer(self, timer, when):
        listed = [feed for feed in self.datas if len(feed) > 5]
        for feed in sorted(listed, key=lambda feed: feed[0] / feed[-5])[:-1]:
            self.close(feed)
        if listed:
            self.order_target_percent(max(listed, key=lambda feed: feed[0] / feed[-5]), 0.8)


class WithFlag(bt.feeds.PandasData):
    lines = ("flag",)
    params = (("flag", -1),)


class OnFlag(bt.Strategy):
    def next(self):
        if (self.data.flag[0] == 1) != bool(self.position):
            self.close() if self.position else self.buy()


def minutes(bars):
    return walk(bars).set_axis(pd.date_range("2024-01-02 09:01", periods=bars, freq="min"))


def built(kind):
    cerebro, prices = bt.Cerebro(), walk(140)
    cerebro.addsizer(bt.sizers.PercentSizer, percents=80)
    cerebro.broker.setcommission(commission=0.002)
    feed = bt.feeds.PandasData(dataname=prices)
    strategy, params = Trend, {}
    if kind == "weekly copy":
        cerebro.adddata(feed, name="A")
        cerebro.resampledata(feed, timeframe=bt.TimeFrame.Weeks)
        params = {"feed": 1, "bars": 3}
    elif kind in ("resampled", "stamped at the start", "replayed"):
        feed = bt.feeds.PandasData(dataname=minutes(260), timeframe=bt.TimeFrame.Minutes)
        add = cerebro.replaydata if kind == "replayed" else cerebro.resampledata
        edge = kind != "stamped at the start"
        add(feed, timeframe=bt.TimeFrame.Minutes, compression=2, rightedge=edge)
    elif kind == "rotation on a timer":
        for name, frame in calendars().items():
            cerebro.adddata(bt.feeds.PandasData(dataname=frame[:"2020-07"]), name=name)
        strategy = Weekly
    elif kind == "further line":
        flags = np.arange(140) // 7 % 2
        cerebro.adddata(WithFlag(dataname=prices.assign(flag=flags)))
        strategy = OnFlag
    else:
        cerebro.adddata(feed)
    if kind == "futures":
        cerebro.broker.setcommission(commission=2, margin=200, mult=10)
        cerebro.addsizer(bt.sizers.FixedSize, stake=15)
    elif kind == "slippage alone":
        cerebro.broker.setcommission(commission=0)
        cerebro.broker.set_slippage_perc(0.001)
    if kind == "signal":
        cerebro.add_signal(bt.SIGNAL_LONG, bt.ind.Momentum, period=5)
    else:
        cerebro.addstrategy(strategy, **params)
    return cerebro


def broker_return(cerebro):
    cerebro.run()
    return cerebro.broker.getvalue() / cerebro.broker.startingcash - 1


@pytest.mark.parametrize(
    "kind",
    [
        "stamped at the start",
        "rotation on a timer",
        "futures",
        *either([], ["plain", "weekly copy", "resampled", "replayed"]),
        *either([], ["further line", "slippage alone", "signal"]),
    ],
)
def test_the_run_under_test_is_the_brokers_and_an_honest_one_is_not_accused(kind):
    result = gcb.Study(built(kind)).validate(jobs=1)
    returns = result.ladder["total_return"]
    assert returns["with_costs"] == pytest.approx(broker_return(built(kind)), abs=1e-9)
    assert returns["later_fill"] > returns["with_costs"]
    assert 0.6 < result.size.invested < 1
    assert result.look_ahead.cuts
    assert not result.verdict.looks_ahead
    assert result.fragility["days_changed"].max() < 0.15
    assert "Not checked" not in str(result)
    assert "validate added" not in str(result)


def test_a_cost_is_added_and_a_fill_at_the_close_is_moved_and_both_are_said():
    generous, realistic = built("plain"), built("plain")
    generous.broker.setcommission(commission=0)
    generous.broker.set_coc(True)
    realistic.broker.setcommission(commission=0.001)
    study = gcb.Study(generous)
    result = study.validate(jobs=1)
    returns = result.ladder["total_return"]
    assert returns["with_costs"] == pytest.approx(broker_return(realistic))
    assert returns["paper"] == pytest.approx(broker_return(generous))
    said = " ".join(result.to_dict()["assumptions"])
    assert "validate added 0.1% a side" in said
    assert "validate moved" in said
    kept = study.validate(fill="close", costs=0, jobs=1)
    assert kept.ladder.index.tolist() == ["paper", "buy_and_hold"]
    assert "validate" not in " ".join(kept.to_dict()["assumptions"])


def test_a_peek_is_found_on_a_feed_that_stamps_the_end_of_the_session(tmp_path):
    class Peeker(bt.Strategy):
        def next(self):
            if (self.data[1] > self.data[0]) != bool(self.position):
                self.close() if self.position else self.buy()

    walk(130).to_csv(tmp_path / "A.csv")
    cerebro = bt.Cerebro()
    options = {"dtformat": "%Y-%m-%d", "openinterest": -1}
    cerebro.adddata(bt.feeds.GenericCSVData(dataname=str(tmp_path / "A.csv"), **options))
    cerebro.addstrategy(Peeker)
    found = gcb.Study(cerebro).validate(jobs=1).look_ahead
    close = walk(130)["close"]
    assert found.first_date == close.index[close.shift(-1) > close][0]


@only_in_full
def test_a_feed_of_zeros_and_ones_is_a_signal_and_no_holding():
    class OnSecondFeed(bt.Strategy):
        def next(self):
            if (self.data1[0] == 1) != bool(self.position):
                self.close() if self.position else self.buy(size=150)

    cerebro, prices = bt.Cerebro(), walk(140)
    cerebro.adddata(bt.feeds.PandasData(dataname=prices), name="A")
    flags = pd.DataFrame({"close": np.arange(140) // 7 % 2}, prices.index)
    cerebro.adddata(bt.feeds.PandasData(dataname=flags), name="flag")
    cerebro.addstrategy(OnSecondFeed)
    result = gcb.Study(cerebro).validate(jobs=1)
    assert (list(result.prices), result.execution.fill) == (["A"], "next-open")
    assert (result.look_ahead.unchecked, result.verdict.is_fragile) == (("the feed flag",), False)


def test_a_check_that_cannot_be_made_is_named():
    class Brittle(Trend):
        def next(self):
            assert round(self.data[0], 2) == self.data[0], "not a tick"
            super().next()

    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=walk(130)))
    cerebro.addstrategy(Brittle)
    verdict = gcb.Study(cerebro).validate(jobs=1).verdict
    assert "Not checked: the runs on nudged prices" in str(verdict)
    assert "not a tick" in str(verdict)
    assert (verdict.answers[5].answer, verdict.looks_ahead) == ("can't tell", False)


@only_in_full
def test_the_grid_of_optstrategy_is_the_search():
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.PandasData(dataname=walk(130)))
    cerebro.optstrategy(Trend, bars=[3, 5, 8])
    result = gcb.Study(cerebro).validate(jobs=1)
    assert (result.search.combinations, result.is_picked, result.settings["bars"]) == (3, True, 5)


def test_an_account_that_a_missing_price_leaves_without_a_value_is_refused_by_name():
    cerebro, prices = bt.Cerebro(), walk(130)
    prices.iloc[1, 0] = np.nan
    cerebro.adddata(bt.feeds.PandasData(dataname=prices))
    cerebro.addstrategy(Scripted, orders={0: 10})
    with pytest.raises(gcb.PriceError, match="no value on 2020-01-02"):
        gcb.Study(cerebro).validate(jobs=1)
