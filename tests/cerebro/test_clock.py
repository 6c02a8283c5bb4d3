"""A bar has the same local date through every class of feed, in every zone."""

import datetime as dt
import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.effort import either
from support.market import Scripted, run_with, walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")
ZONES = [
    "Asia/Hong_Kong",
    "America/New_York",
    "Asia/Kolkata",
    "Europe/London",
    "Pacific/Auckland",
    "America/Los_Angeles",
]
STOCK, INDEX = walk(100, 1, "2021-01-04"), walk(100, 2, "2021-01-04")  # across a change of clocks
FOUR_PM = dt.time(16)


def csv(frame, folder, feed=bt.feeds.GenericCSVData, **options):
    path = folder / f"{len(list(folder.iterdir()))}.csv"
    if feed is bt.feeds.GenericCSVData:
        options |= {"openinterest": -1, "dtformat": "%Y-%m-%d"}
        if frame.index.tz is not None:
            options["dtformat"] = "%Y-%m-%d %H:%M:%S%z"
    else:  # Yahoo's and Backtrader's own formats have a column more
        frame = frame.copy()
        frame.insert(4, "more", frame["close"])
    frame.to_csv(path)
    return feed(dataname=str(path), **options)


def pandas(frame, **options):
    return bt.feeds.PandasData(dataname=frame, **options)


def ours(frame, **options):
    return gcb.PriceFeed(dataname=frame, **options)


WAYS = {
    "pandas, zoned": lambda f, z, _: pandas(f.tz_localize(z)),
    "pandas, zoned, tz": lambda f, z, _: pandas(f.tz_localize(z), tz=z),
    "pandas, zoned, session": lambda f, z, _: pandas(f.tz_localize(z), sessionend=FOUR_PM),
    "pandas, zoned column": lambda f, z, _: pandas(f.tz_localize(z).reset_index(), datetime="date"),
    "pandas, tz": lambda f, z, _: pandas(f, tz=z),
    "pandas, tzinput": lambda f, z, _: pandas(f, tzinput=z),
    "pandas, both": lambda f, z, _: pandas(f, tzinput=z, tz=z),
    "pandas, in UTC, tz": lambda f, z, _: pandas(f.tz_localize(z).tz_convert("UTC"), tz=z),
    "pandas, naive UTC, tz": lambda f, z, _: pandas(f.tz_localize(z).tz_convert(None), tz=z),
    "pandas, UTC midnights, tz": lambda f, z, _: pandas(f.tz_localize("UTC"), tz=z),
    "direct, zoned": lambda f, z, _: bt.feeds.PandasDirectData(
        dataname=f.tz_localize(z), openinterest=-1
    ),
    "ours, zoned": lambda f, z, _: ours(f.tz_localize(z)),
    "ours, zoned, tz": lambda f, z, _: ours(f.tz_localize(z), tz=z),
    "ours, tz": lambda f, z, _: ours(f, tz=z),
    "ours, both": lambda f, z, _: ours(f, tz=z, tzinput=z),
    "ours, in UTC, tz": lambda f, z, _: ours(f.tz_localize(z).tz_convert("UTC"), tz=z),
    "csv": lambda f, z, at: csv(f, at),
    "csv, tz": lambda f, z, at: csv(f, at, tz=z),
    "csv, tz, session": lambda f, z, at: csv(f, at, tz=z, sessionend=FOUR_PM),
    "csv, offsets": lambda f, z, at: csv(f.tz_localize(z), at),
    "csv, tzinput": lambda f, z, at: csv(f, at, tzinput=z),
    "csv, both": lambda f, z, at: csv(f, at, tzinput=z, tz=z),
    "yahoo, tz": lambda f, z, at: csv(f, at, bt.feeds.YahooFinanceCSVData, tz=z),
    "yahoo, tz, session": lambda f, z, at: csv(
        f, at, bt.feeds.YahooFinanceCSVData, tz=z, sessionend=FOUR_PM
    ),
}


@pytest.fixture(scope="module")
def expected():
    return gcb.backtest({"X": STOCK}, {"I": INDEX})


@pytest.mark.parametrize("way", WAYS)
def test_daily_bars_keep_their_dates_and_meet_their_benchmark(way, tmp_path, expected):
    first = 2 * list(WAYS).index(way) % len(ZONES)  # of an eastern and a western one
    for number, zone in either(list(enumerate(ZONES))[first : first + 2], enumerate(ZONES)):
        cerebro = bt.Cerebro(stdstats=False)
        cerebro.broker.set_coc(True)
        cerebro.adddata(WAYS[way](STOCK, zone, tmp_path), name="X")
        other = list(WAYS.values())[(list(WAYS).index(way) + 5 * number) % len(WAYS)]
        cerebro.adddata(other(INDEX, zone, tmp_path), name="benchmark")
        cerebro.addanalyzer(gcb.Report, benchmark=INDEX.tz_localize(zone))
        run = run_with(cerebro)
        assert run.analyzers.cycles.cycles["buy_date"].equals(expected.cycles["buy_date"]), zone
        for found in (run.analyzers.comparison, run.analyzers.report.result):
            assert found.curves.index.equals(STOCK.index), zone
            assert found.metrics["beta"].tolist() == pytest.approx(
                expected.metrics["beta"].tolist()
            )


def dates_through(feed, add="adddata", **options):
    cerebro = bt.Cerebro(stdstats=False)
    getattr(cerebro, add)(feed, **options)
    return run_with(cerebro, bt.Strategy).analyzers.comparison.curves.index


@pytest.mark.parametrize("zone", ZONES[:2])
@pytest.mark.parametrize("has_tz", [False, True])
def test_resampled_bars_keep_their_dates(zone, has_tz):
    tz = {"tz": zone if has_tz else None}
    hours = [day + pd.Timedelta(hours=hour) for day in STOCK.index[:20] for hour in (10, 11, 14)]
    hourly = walk(60).set_axis(pd.DatetimeIndex(hours, tz=zone))
    feed = pandas(hourly, timeframe=bt.TimeFrame.Minutes, compression=60, **tz)
    assert dates_through(feed, "resampledata").equals(STOCK.index[:20])
    assert dates_through(pandas(STOCK.tz_localize(zone), **tz), "resampledata").equals(STOCK.index)
    assert dates_through(pandas(STOCK, **tz), "resampledata").equals(STOCK.index)


@pytest.mark.parametrize("zone", ZONES[:2])
def test_with_tz_a_strategy_sees_the_local_date_on_our_feed(zone):
    cerebro = bt.Cerebro(stdstats=False)
    feed = cerebro.adddata(ours(STOCK, tz=zone))
    cerebro.run()
    assert feed.datetime.date(0) == STOCK.index[-1].date()


def test_a_zone_that_was_lost_is_noticed():
    in_utc = STOCK.tz_localize("Asia/Hong_Kong").tz_convert("UTC")
    with pytest.warns(gcb.PriceWarning, match="probably a day early"):
        dates_through(pandas(in_utc.tz_localize(None)))
    with pytest.warns(gcb.PriceWarning, match="moved the dates a day on"):
        assert dates_through(pandas(in_utc)).equals(STOCK.index)
    with pytest.warns(gcb.PriceWarning, match="a day apart"):
        gcb.backtest(STOCK.set_axis(STOCK.index - pd.Timedelta(days=1)), INDEX)


@pytest.mark.parametrize("feed", [ours, pandas])
@pytest.mark.parametrize("tz", [None, "America/New_York"])
def test_intraday_bars_are_local_and_meet_a_benchmark_from_another_zone(feed, tz):
    hours = pd.date_range("2021-11-04", periods=150, freq="h", tz="UTC")  # the clocks go back
    bars, cerebro = walk(150).set_axis(hours), bt.Cerebro(stdstats=False)
    with warnings.catch_warnings(action="ignore", category=gcb.PriceWarning):
        local = bars.tz_convert("America/New_York")
        cerebro.adddata(feed(local, tz=tz, timeframe=bt.TimeFrame.Minutes, compression=60))
        cerebro.addanalyzer(gcb.Report, benchmark=bars)
        result = cerebro.run()[0].analyzers.report.result
    assert result.curves.index.floor("h").tolist() == local.index.tz_localize(None).tolist()
    assert result.comparison.query("series == 'buy_and_hold'")["beta"].iloc[0] == pytest.approx(1)


@pytest.mark.parametrize("feed", [ours, pandas])
def test_ticks_that_share_a_stamp_are_all_traded(feed):
    seconds = pd.date_range("2021-01-04 10:00", periods=200, freq="250ms").floor("s")
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.broker.set_coc(True)
    with warnings.catch_warnings(action="ignore", category=gcb.PriceWarning):
        cerebro.adddata(feed(walk(200).set_axis(seconds), timeframe=bt.TimeFrame.Ticks))
    curve = run_with(cerebro).analyzers.comparison.curves["strategy"]
    assert curve.tolist() == pytest.approx(gcb.backtest(walk(200)).curves["strategy"].tolist())


@pytest.mark.parametrize("steps", [bt.filters.BarReplayer_Open, bt.filters.DaySplitter_Close])
def test_a_bar_that_is_delivered_in_steps_counts_at_its_close(steps):
    cerebro, feed = bt.Cerebro(stdstats=False), pandas(STOCK)
    feed.addfilter(steps)
    (cerebro.adddata if steps is bt.filters.BarReplayer_Open else cerebro.replaydata)(feed)
    curves = run_with(cerebro, Scripted, orders={5: 10}).analyzers.comparison.curves
    assert curves.index.equals(STOCK.index)
    assert curves["buy_and_hold"].tolist() == (STOCK["close"] / STOCK["close"].iloc[0]).tolist()
    assert curves["strategy"].iloc[-1] == pytest.approx(cerebro.broker.getvalue() / 10_000)


@pytest.mark.parametrize(
    ("days", "minutes", "a_year"),
    [
        (pd.bdate_range("2021-03-01", periods=1), 390, 252),
        (pd.bdate_range("2021-03-05", periods=2), 390, 252),
        (pd.bdate_range("2021-03-01", periods=5), 330, 252),
        (pd.bdate_range("2021-03-01", periods=20), 390, 261),
        (pd.bdate_range("2021-03-01", periods=200), 390, 261),
        (pd.date_range("2021-03-01", periods=1), 1440, 365.25),
        (pd.date_range("2021-03-01", periods=9), 1440, 365.25),
    ],
)
def test_intraday_volatility_is_annualised_by_sessions(days, minutes, a_year):
    times = pd.to_timedelta(np.arange(0, minutes, 10) + 570 * (minutes < 1440), "min")
    stamps = pd.DatetimeIndex([day + time for day in days for time in times])
    close = pd.Series(walk(len(stamps), decimals=9)["close"].to_numpy(), stamps)
    found = gcb.backtest(close).comparison.query("series == 'buy_and_hold'")["volatility"].iloc[0]
    assert found == pytest.approx(close.pct_change().std() * (len(times) * a_year) ** 0.5, rel=0.01)
