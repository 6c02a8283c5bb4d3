import numpy as np
import pandas as pd
import pytest
from support.market import walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.PriceWarning")


@pytest.fixture
def cleaned(tmp_path):
    def through_a_file(frame, **options):
        frame.to_csv(tmp_path / "x.csv")
        return gcb.read_prices(tmp_path / "x.csv", **options)

    return through_a_file


def with_filler():
    frame = walk(30)
    frame.iloc[10] = [*[frame["close"].iloc[9]] * 4, 0]
    return frame


def test_the_adjusted_close_scales_the_bar(cleaned):
    factor = np.where(np.arange(30) < 10, 0.9, 1.0)
    found = cleaned(walk(30).assign(**{"Adj Close": walk(30)["close"] * factor}))
    np.testing.assert_allclose(found.iloc[:, :4], walk(30).iloc[:, :4].mul(factor, axis=0))
    assert found["volume"].tolist() == walk(30)["volume"].tolist()


def test_everything_dropped_is_told_in_one_line(cleaned):
    frame = with_filler()
    frame.iloc[[3, 4], 3] = [np.nan, 0]
    frame.iloc[20, 0] = 0
    with pytest.warns(gcb.PriceWarning) as caught:
        found = cleaned(pd.concat([frame, frame.iloc[-1:]]))
    (line,) = (str(warning.message) for warning in caught)
    for part in (
        "2 rows with no usable close",
        "1 exact duplicate",
        "1 stale bar",
        "1 missing open",
    ):
        assert part in line
    assert found.index.equals(frame.index.delete([3, 4, 10]))
    assert caught[0].filename == __file__


def test_kept_stale_bars_stay_kept_in_a_backtest(cleaned):
    assert len(gcb.backtest(cleaned(with_filler(), keep_stale=True)).equity) == 30
    with pytest.warns(gcb.PriceWarning, match="1 stale bar"):
        assert len(gcb.backtest(with_filler()).equity) == 29


@pytest.mark.parametrize(
    "change",
    [
        lambda frame: frame.assign(volume=0),
        lambda frame: frame.assign(volume=1),
        lambda frame: frame.assign(high=frame["high"] + 0.01),
        lambda frame: frame[["close", "volume"]],
    ],
    ids=["never-any-volume", "traded", "has-range", "no-range-known"],
)
def test_only_fillers_are_stale(cleaned, change):
    assert len(cleaned(change(with_filler()))) == 30


def test_a_filler_on_a_dividend_day_is_stale(cleaned):
    frame = with_filler()
    frame["Adj Close"] = frame["close"] * np.where(np.arange(30) < 10, 0.98, 1.0)
    with pytest.warns(gcb.PriceWarning, match="1 stale bar"):
        assert len(cleaned(frame)) == 29


def test_conflicting_duplicates_are_refused(cleaned):
    frame = walk(9)
    with pytest.raises(gcb.PriceError, match="two different bars for 2020-01-03"):
        cleaned(pd.concat([frame, frame.iloc[2:3] + 1]))


def test_splits_gaps_disorder_and_misfit_bars_are_reported(cleaned):
    frame = walk(90)
    split = frame.div(np.where(np.arange(90) < 50, 1, 2), axis=0)
    for odd, message in (
        (split, r"unadjusted split: -\d\d% on 2020-03-11"),
        (frame.drop(frame.index[10:40]), "long gap in the dates: 2020-01-14 to 2020-02-26"),
        (frame.sample(frac=1, random_state=0), "out of date order"),
        (frame.assign(close=frame["close"] * 0.8), "don't fit the closes"),
    ):
        with pytest.warns(gcb.PriceWarning, match=message):
            assert cleaned(odd)["close"].tolist() == odd["close"].sort_index().tolist()


def test_start_and_end_are_inclusive(cleaned):
    hourly = walk(100).set_axis(pd.date_range("2020-01-01", periods=100, freq="h"))
    assert len(cleaned(hourly, start="2020-01-02", end="2020-01-03")) == 48
    assert cleaned(walk(400), start="2020-02", end="2020").index[[0, -1]].astype(str).tolist() == [
        "2020-02-03",
        "2020-12-31",
    ]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ({"start": "2030-01-01"}, "no prices from 2030-01-01; its dates run from 2020-01-01"),
        ({"start": "2020-02-01", "end": "2020-01-01"}, "is after end"),
        ({"start": "01/02/2020"}, "a date such as"),
        ({"end": "2020-13-01"}, "a date such as"),
        ({"end": 2020}, "a date such as"),
    ],
)
def test_bad_dates_are_named(cleaned, dates, message):
    with pytest.raises(gcb.GCError, match=message):
        cleaned(walk(9), **dates)


def test_todays_download_has_the_papers_491_bars(hk):
    assert [len(frame["2012-04-02":"2014-03-31"]) for frame in hk[0].values()] == [491] * 5
