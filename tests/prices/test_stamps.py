"""Zones, clocks that go back, and ticks."""

import pickle

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.read import as_frames

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")


def cleaned(prices, **options):
    (frame,) = as_frames(prices, **options).values()
    return frame


def round_the_clock(start, step, bars):
    return walk(bars).set_axis(pd.date_range(start, periods=bars, freq=step, tz="UTC"))


@pytest.mark.parametrize("zone", ["UTC", "Asia/Hong_Kong", "+08:00"])
def test_the_zone_is_kept(tmp_path, zone):
    frame = cleaned(walk(20).tz_localize(zone))
    frame.to_parquet(tmp_path / "x.parquet")
    for copy in (
        frame.iloc[3:],
        frame["close"],
        pickle.loads(pickle.dumps(frame)),
        pd.read_parquet(tmp_path / "x.parquet"),
        pd.concat([frame.iloc[:5], frame.iloc[5:]]),
    ):
        assert cleaned(copy).attrs["zone"] == zone
    assert "zone" not in cleaned(walk(20)).attrs


@pytest.mark.parametrize("zone", [dateutil.tz.tzoffset(None, 9 * 3600), dateutil.tz.tzlocal()])
def test_zones_of_other_libraries_keep_their_local_dates(zone):
    assert cleaned(walk(20).tz_localize(zone)).index.equals(walk(20).index)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("zone", "start", "step", "bars"),
    [
        ("America/New_York", "2021-11-06", "h", 60),
        ("Europe/London", "2021-10-30 23:00", "min", 300),
        ("America/Sao_Paulo", "2018-02-18 01:59", "s", 4000),  # back from midnight
    ],
)
def test_a_clock_that_goes_back_loses_no_bar(tmp_path, zone, start, step, bars, direction):
    local = round_the_clock(start, step, bars).tz_convert(zone)
    local[::direction].to_csv(tmp_path / "iso.csv")
    local[::direction].to_csv(tmp_path / "other.csv", date_format="%d %b %Y %H:%M:%S %z")
    with pytest.warns(gcb.PriceWarning, match="the clock goes back"):
        frames = [cleaned(local[::direction]), *gcb.read_many(tmp_path).values()]
    for frame in frames:
        assert frame["close"].tolist() == local["close"].tolist()
        assert frame.index.date.tolist() == local.index.date.tolist()
        assert (np.diff(frame.index) >= np.timedelta64(1, "ms")).all()


def test_the_repeated_hour_follows_the_last_stamp_before_it():
    local = round_the_clock("2021-11-07 05:00", "30min", 5).tz_convert("America/New_York")
    times = cleaned(pd.concat([local, local.iloc[2:3]])).index.strftime("%H:%M %f")
    expected = ["01:00 000000", "01:30 000000", "01:30 001000", "01:30 002000", "02:00 000000"]
    assert times.tolist() == expected


@pytest.mark.parametrize("direction", [1, -1])
def test_ticks_that_share_a_stamp(direction):
    seconds = pd.Timestamp("2020-01-02 09:30") + pd.to_timedelta([0, 0, 0, 1, 2, 2], "s")
    ticks = pd.Series([10, 10, 11, 12, 11, 10.5], seconds)
    frame = cleaned(ticks[::direction], ticks=True)
    assert frame["close"].tolist() == ticks.tolist()
    assert (frame.index - seconds).tolist() == pd.to_timedelta([0, 1, 2, 0, 0, 1], "ms").tolist()
    with pytest.raises(gcb.PriceError, match=r"PriceFeed\(\.\.\., timeframe=bt.TimeFrame.Ticks\)"):
        cleaned(ticks)


def test_a_lost_zone_is_suspected_but_not_shifted(recwarn):
    lost = walk(20).tz_localize("Asia/Hong_Kong").tz_convert(None)
    assert cleaned(lost.tz_localize("Asia/Riyadh")).index.equals(lost.index.normalize())
    assert not recwarn
    with pytest.warns(gcb.PriceWarning, match="probably a day early"):
        assert cleaned(lost).index.equals(lost.index.normalize())
