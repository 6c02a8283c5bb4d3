"""Histories built from a known total return, with Yahoo's faults put in."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.findings import through_a_file, told
from support.market import walk

import gc_backtrader as gcb

BARS, DAYS, DAY = 400, [50, 150, 250, 350], "2020-07-29"  # the second dividend's day


def total_return(seed=0):
    return walk(BARS, seed, decimals=12)["close"]


def on_days(*shares):
    amounts = np.zeros(BARS)
    amounts[DAYS] = shares
    return amounts


PAID = on_days(0.05, 0.05, 0.04, 0.06)


def second(factor):
    return PAID * on_days(1, factor, 1, 1)


def history(paid=PAID, listed=None, taken=None, seed=0):
    """The price falls by what is ``paid``; the adjusted close steps by what is ``taken``."""
    listed = paid if listed is None else listed
    taken = listed if taken is None else taken
    close = total_return(seed) * np.cumprod(1 - paid)
    adjusted = close.copy()
    for day in np.flatnonzero(taken):
        adjusted.iloc[:day] *= 1 - taken[day]
    dividends = listed * close.shift(fill_value=0)
    return pd.DataFrame({"close": close, "adj_close": adjusted, "dividends": dividends})


def has_true_returns(frame, seed=0):
    return np.allclose(np.diff(np.log(frame["close"])), np.diff(np.log(total_return(seed))))


def with_gains(**shares):
    frame = history(**shares)
    return frame.assign(capital_gains=0.9 * frame["dividends"])


FAULTS = {
    "left out": (history(taken=second(0)), "leaves out a dividend"),
    "all left out": (history(taken=0 * PAID), "leaves out a dividend"),
    "taken twice": (history(taken=second(2)), "takes a dividend twice"),
    "steps in pounds": (history(taken=PAID / 100), "wrong unit"),
    "step in pence": (history(taken=second(100)), "wrong unit"),
    "dividend in pence": (history(second(0.1), second(10)), "wrong unit"),
    "dividend above the price": (history(listed=second(100)), "wrong unit"),
    "dividends in pounds": (history(listed=PAID / 100), "wrong unit"),
    "listed twice": (history(listed=PAID + np.roll(second(1) - second(0), -1)), "listed and taken"),
    "a day late": (history(taken=second(0) + np.roll(PAID - second(0), 1)), "another day"),
    "gains twice": (with_gains(taken=1.9 * PAID), "capital gain twice"),
    "before a split": (history(second(0.4), second(2)).assign(splits=on_days(0, 5, 0, 0)), "split"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_certain_fault_is_mended_and_named(tmp_path, fault):
    frame, words = FAULTS[fault]
    mended, said = through_a_file(frame, tmp_path)
    assert has_true_returns(mended)
    assert all(part in said for part in ("mended", words, "2020-07-2"))
    unrepaired, said = through_a_file(frame, tmp_path, repair=False)
    assert unrepaired["close"].tolist() == frame["adj_close"][frame["adj_close"] > 0].tolist()
    assert words in said
    assert "mended" not in said


@pytest.mark.parametrize("fault", ["left out", "gains twice", "before a split"])
def test_downloads_get_the_same_check_from_the_cache_too(server, fault):
    frame = FAULTS[fault][0]
    server.prices["X"] = frame.assign(**dict.fromkeys(["open", "high", "low"], frame["close"]))
    server.prices["X"]["volume"] = 1000
    server.meta = {"instrumentType": "ETF"}
    for offline in (False, True):
        mended, lines = told(gcb.download_prices, "X", offline=offline)
        assert has_true_returns(mended)
        assert DAY in lines[0]
        assert (mended.attrs["currency"], mended.attrs["instrument_type"]) == ("HKD", "ETF")
    unrepaired, _ = told(gcb.download_prices, "X", repair=False)
    assert unrepaired["close"].tolist() == frame["adj_close"].tolist()
    early, lines = told(gcb.download_prices, "X", end="2020-02")
    assert early.equals(mended[:"2020-02"])
    assert lines == ["X: rescaled all prices alike for a mend after the last date"]


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (history(taken=second(0.6)), "does not match a dividend"),
        (history(second(0), taken=second(0.4)), "steps with no dividend"),
        (history(second(0), second(2.5)), "far larger than the fall"),
        (
            history(
                np.roll(second(6), 9) * (np.roll(PAID - second(0), 9) > 0), second(6) - second(0)
            ),
            "another day",
        ),
    ],
)
def test_a_doubtful_step_is_left_and_named(tmp_path, frame, words):
    found, said = through_a_file(frame, tmp_path)
    assert found["close"].tolist() == frame["adj_close"].tolist()
    assert words in said
    assert DAY in said


def raw_split():
    frame = history().assign(splits=np.where(np.arange(BARS) == 200, 4, 1))
    frame.loc[frame.index[:200], ["close", "dividends"]] *= 4
    return frame


@pytest.mark.parametrize(
    "frame",
    [
        history().round(2),
        history(listed=100 * PAID / 10, taken=PAID / 10, paid=PAID / 10),
        history().assign(close=history()["adj_close"]),
        with_gains(),
        raw_split(),
        raw_split().drop(columns="splits"),
        history().assign(dividends=2.0),
        pd.concat([history(), history().iloc[150:151]]).sort_index(),
    ],
    ids=["cents", "pence", "adjusted", "gains", "split", "unlisted", "yearly-rate", "duplicate"],
)
def test_other_sound_conventions_are_untouched(tmp_path, frame):
    found, said = through_a_file(frame, tmp_path)
    assert found["close"].tolist() == frame["adj_close"].groupby(level=0).first().tolist()
    assert "dividend" not in said


@given(st.integers(0, 999), st.sampled_from([0.002, 0.1, 0.5, 1, 4]))
def test_sound_histories_are_untouched(tmp_path, seed, scale):
    frame = history(scale * PAID, seed=seed)
    found, said = through_a_file(frame, tmp_path)
    assert (found["close"].tolist(), said) == (frame["adj_close"].tolist(), "")


def test_a_dividend_on_a_blank_row_counts_on_the_next(tmp_path):
    frame = history(taken=second(0))
    frame.loc[DAY, ["close", "adj_close"]] = np.nan
    frame.loc["2020-03-02", "close"] = np.nan
    mended, _ = through_a_file(frame, tmp_path)
    ratios = mended["close"] / total_return().drop(DAY)
    assert ratios.max() / ratios.min() == pytest.approx(1)


def test_closes_alone_are_doubted_where_they_fall_by_a_dividend(tmp_path):
    frame = history(second(2), taken=second(0)).drop(columns="close")
    found, said = through_a_file(frame.rename(columns={"adj_close": "close"}), tmp_path)
    assert found["close"].tolist() == frame["adj_close"].tolist()
    assert "seems not to be adjusted" in said
    assert through_a_file(frame, tmp_path)[1] == said


@pytest.mark.parametrize(
    ("ratio", "rows", "factor"),
    [
        (2, slice(200), 2),
        (5, slice(198), 5),
        (0.1, slice(200), 10),
        (0.1, slice(197, 198), 0.1),
        (1.5, slice(200), 1.5),
    ],
)
def test_a_listed_split_that_the_prices_miss(tmp_path, ratio, rows, factor):
    frame = history().assign(splits=np.where(np.arange(BARS) == 200, ratio, 0))
    frame.iloc[rows, :3] *= factor
    mended, said = through_a_file(frame, tmp_path)
    assert has_true_returns(mended)
    assert "mended where the prices jump by the ratio of a listed split" in said


def test_a_crash_before_a_consolidation_is_kept(tmp_path):
    frame = history().assign(splits=np.where(np.arange(BARS) == 200, 0.25, 0))
    frame.iloc[:185, :3] *= 4
    assert through_a_file(frame, tmp_path)[0]["close"].tolist() == frame["adj_close"].tolist()


def test_real_histories_come_out_as_yfinance_mends_them(shared):
    paths = sorted((shared / "cases/yahoo").glob("*-fixed.csv"))
    assert len(paths) == 7
    for path in paths:
        expected, _ = told(gcb.read_prices, path)
        found, lines = told(gcb.read_prices, str(path).replace("-fixed", ""))
        pd.testing.assert_frame_equal(found, expected, rtol=1e-5)
        assert any("mended" in line for line in lines)


def test_real_sound_histories_are_untouched(shared):
    paths = sorted((shared / "cases/yahoo").glob("*no-bad-divs.csv"))
    assert len(paths) == 3
    for path in paths:
        found, lines = told(gcb.read_prices, path)
        expected = pd.read_csv(path, dtype=str)["Adj Close"].dropna().map(float)
        assert found["close"].tolist() == expected.tolist()
        assert not any("dividend" in line for line in lines)
