import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.market import calendars, cerebro_with, walk

import gc_backtrader as gcb

KINDS = {
    "gc2": gcb.GC2Filter,
    "gc3": gcb.GC3Filter,
    "gc3-exact": lambda line: gcb.GC3Filter(line, exact=True),
    "ls": gcb.LSFilter,
}
MODES = [{}, {"runonce": False}, {"preload": False}, *({"exactbars": n} for n in (1, -1, -2))]


class Watch(bt.Strategy):
    """Notes each feed's close and indicator values, the last seen for each bar."""

    params = (("build", None),)

    def __init__(self):
        self.built = [self.p.build(feed) for feed in self.datas]
        self.seen = [{} for _ in self.datas]

    def next(self):
        for feed, indicator, seen in zip(self.datas, self.built, self.seen, strict=True):
            if len(feed):
                seen[len(feed)] = [feed.close[0], *(line[0] for line in indicator.lines)]

    prenext = next


def watch(cerebro, build):
    cerebro.addstrategy(Watch, build=build)
    return [np.array(list(seen.values())) for seen in cerebro.run()[0].seen]


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("mode", MODES, ids=str)
@pytest.mark.parametrize("prices", [{"X": walk(120)}, calendars()], ids=["one", "calendars"])
def test_every_mode_gives_the_bits_of_estimate_mood(name, mode, prices):
    seen = watch(cerebro_with(prices, **mode), KINDS[name])
    for frame, values in zip(prices.values(), seen, strict=True):
        np.testing.assert_array_equal(values[:, 1:], gcb.estimate_mood(frame, filter=name))


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("method", ["resampledata", "replaydata"])
def test_weekly_bars(name, method):
    daily, cerebro = walk(300), bt.Cerebro(stdstats=False)
    getattr(cerebro, method)(gcb.PriceFeed(dataname=daily), timeframe=bt.TimeFrame.Weeks)
    (values,) = watch(cerebro, KINDS[name])
    weekly = daily["close"].resample("W").last()
    np.testing.assert_array_equal(values[:, 1:], gcb.estimate_mood(weekly, filter=name))


@pytest.mark.parametrize("mode", MODES, ids=str)
def test_on_a_line_and_as_an_input(mode):
    def build(feed):
        return bt.ind.Highest(gcb.GC2Filter(bt.ind.Highest(feed.high, period=2)).mood_ma, period=3)

    (values,) = watch(cerebro_with(walk(80), **mode), build)
    mood_ma = gcb.estimate_mood(walk(80)["high"].rolling(2).max().dropna())["mood_ma"]
    np.testing.assert_array_equal(values[1:, 1], mood_ma.rolling(3).max())


def test_each_line_has_its_true_minimum_period():
    class First(bt.Strategy):
        def __init__(self):
            self.mood = gcb.GC2Filter(period=4, smooth=6)

        def nextstart(self):
            self.first = len(self), self.mood.mood_ma[0], self.mood.mood_ma[-1]

    cerebro = cerebro_with(walk(30))
    cerebro.addstrategy(First)
    (run,) = cerebro.run()
    assert run.first[0] == 10
    assert np.isnan(run.first[1:]).tolist() == [False, True]
    assert run.mood.a1._minperiod == 5


@pytest.mark.parametrize("runonce", [True, False])
def test_a_bad_close_is_skipped(runonce):
    frame = walk(60)
    frame.iloc[[20, 30], 3] = [np.nan, 0]
    cerebro = bt.Cerebro(stdstats=False, runonce=runonce)
    cerebro.adddata(bt.feeds.PandasData(dataname=frame))
    with pytest.warns(gcb.PriceWarning, match="skipped bar 21"):
        (values,) = watch(cerebro, gcb.GC2Filter)
    expected = gcb.estimate_mood(frame.drop(frame.index[[20, 30]]))
    np.testing.assert_array_equal(np.delete(values, [20, 30], axis=0)[:, 1:], expected)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda feed: gcb.GC2Filter(feed, lam=2), "below 1"),
        (lambda feed: gcb.GC2Filter(feed, perod=3), "did you mean 'period'"),
        (lambda feed: gcb.GC2Filter(feed, 0.9), "by name"),
    ],
)
def test_bad_params_are_refused(build, message):
    with pytest.raises(gcb.SettingsError, match=message):
        watch(cerebro_with(walk(30)), build)


def test_backtraders_own_chart_has_dates_and_both_fills(tmp_path):
    cerebro = cerebro_with({"$a^^$": walk(120)}, stdstats=True)
    cerebro.addstrategy(gcb.RideMood)
    cerebro.run()
    (figure,) = gcb.plot_cerebro(cerebro, tmp_path / "chart.png", style="candle")
    mood = figure.axes[-1]
    dates = [label.get_text() for label in mood.get_xticklabels() if label.get_visible()]
    assert pd.to_datetime([date for date in dates if date]).year.unique().tolist() == [2020]
    fills = {tuple(area.get_facecolor()[0][:3].round(1)) for area in mood.collections}
    assert fills == {(0, 0.5, 0), (1, 0, 0)}
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")
