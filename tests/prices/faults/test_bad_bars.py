import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.findings import through_a_file, told
from support.market import walk

import gc_backtrader as gcb

PRICES, DAY = ["open", "high", "low", "close"], "2020-01-29"  # the 21st bar


def scaled(rows, factor, columns=PRICES):
    frame = walk(60)
    frame.loc[frame.index[rows], columns] *= factor
    return frame


def same(found, expected):
    pd.testing.assert_frame_equal(found, expected, check_freq=False)


@pytest.mark.parametrize("fillers", [[0.01], [0.01] * 5, [0.01, 0.01, 0.02, 0.02], [50.0] * 3])
def test_fillers_from_before_a_listing(tmp_path, fillers):
    frame = walk(60)
    frame.iloc[: len(fillers)] = [[price] * 4 + [0] for price in fillers]
    found, said = through_a_file(frame, tmp_path)
    same(found, frame.iloc[len(fillers) :])
    assert "before the first trade" in said
    kept, said = through_a_file(frame, tmp_path, keep_stale=True)
    assert len(kept) == 60
    assert "split" not in said


def test_fillers_among_closes_alone(tmp_path):
    closes = walk(60)["close"]
    closes.iloc[:5] = 0.01
    assert len(through_a_file(closes, tmp_path)[0]) == 55


def test_an_old_index_without_volume_or_range_is_kept(tmp_path):
    frame = walk(60)
    frame.iloc[:30] = [[price] * 4 + [0] for price in frame["close"][:30]]
    same(through_a_file(frame, tmp_path)[0], frame)


@given(st.integers(1, 50), st.integers(1, 8), st.sampled_from([100, 0.01, 1000]))
def test_bars_in_another_unit_are_mended(tmp_path, first, bars, factor):
    frame = scaled(slice(first, first + bars), factor)
    mended, said = through_a_file(frame, tmp_path)
    same(mended, walk(60))
    assert f"{frame.index[first]:%Y-%m-%d}" in said
    unrepaired, said = through_a_file(frame, tmp_path, repair=False)
    same(unrepaired, frame)
    assert "another unit" in said
    assert "split" not in said


def test_a_close_alone_in_another_unit(tmp_path):
    same(through_a_file(scaled([20], 100, ["close"]), tmp_path)[0], walk(60))


def test_what_was_read_unrepaired_stays_so_in_a_backtest(tmp_path):
    unrepaired, _ = through_a_file(scaled([20], 100), tmp_path, repair=False)
    same(gcb.backtest(unrepaired).prices["x"], unrepaired)


@pytest.mark.parametrize("factor", [0.3, 1.25, 4])
def test_a_spike_on_no_volume_is_dropped(tmp_path, factor):
    frame = scaled(slice(20, 22), factor)
    frame.iloc[20:22, 4] = 0
    found, said = through_a_file(frame, tmp_path)
    same(found, frame.drop(frame.index[20:22]))
    assert "dropped a spike that reverts, on no volume" in said
    assert DAY in said
    same(through_a_file(frame, tmp_path, repair=False)[0], frame)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (scaled([20], 3), "a spike that reverts"),
        (scaled([20], 3).assign(volume=0.0), "a spike that reverts"),
        (scaled(slice(20, None), 0.01), "change of unit"),
        (scaled(slice(20, None), 0.4), "unadjusted split"),
        (scaled([20], 1.2, ["close"]), "outside its bar's range"),
        (scaled([20], 0.4, ["low"]), "far from the closes"),
        (scaled([20], 1.03, ["open"]), "up to 5% outside"),
    ],
)
def test_the_doubtful_is_kept_and_called_what_it_is(tmp_path, frame, words):
    found, said = through_a_file(frame, tmp_path)
    same(found, frame)
    assert (words in said, DAY in said, "\n" in said) == (True, True, False)


@pytest.mark.parametrize("factor", [0.3, 2.5])
def test_a_move_that_was_traded_during_the_day_is_real(tmp_path, factor):
    frame = scaled(slice(20, None), factor)
    frame.loc[DAY, ["open", "high" if factor < 1 else "low"]] = walk(60).loc[DAY, "open"]
    found, said = through_a_file(frame, tmp_path)
    same(found, frame)
    assert said == ""


@pytest.mark.parametrize(
    ("name", "factor"),
    [("open", 0.75), ("open", 100), ("low", 1.3), ("low", 0.01), ("high", 0.8), ("high", 100)],
)
def test_an_impossible_price_is_replaced(tmp_path, name, factor):
    frame = scaled([20], factor, [name])
    found, said = through_a_file(frame, tmp_path)
    assert found.loc[DAY, name] == pytest.approx(walk(60).loc[DAY, name], rel=0.03)
    assert (found != frame).to_numpy().sum() == 1
    assert f"impossible for its bar: {name}" in said
    assert DAY in said
    same(through_a_file(frame, tmp_path, repair=False)[0], frame)


def test_faults_outside_the_dates_asked_for_are_not_mentioned(tmp_path):
    frame = pd.concat([scaled([20], 3), walk(60).iloc[5:6] + 1]).sort_index()
    with pytest.raises(gcb.PriceError, match=r'two different bars.*start="2020-01-09"'):
        through_a_file(frame, tmp_path)
    found, said = through_a_file(frame, tmp_path, start="2020-02-01")
    same(found, walk(60)["2020-02-01":])
    assert said == ""


def test_real_crashes_and_rallies_are_kept(shared):
    path = shared / "prices/hk-universe.csv.gz"
    frames, lines = told(gcb.read_many, path)
    for symbol, closes in pd.read_csv(path, index_col=0, dtype=str).items():
        assert np.array_equal(frames[symbol]["close"], closes.dropna().map(float))
    assert not any("spike" in line for line in lines)


def with_fillers(prices, level_after=1.0):
    """From the 21st bar, flat bars on no volume at these multiples of the close before."""
    frame = scaled(slice(20 + len(prices), None), level_after)
    for row, factor in enumerate(prices, 20):
        frame.iloc[row] = [factor * frame["close"].iloc[19]] * 4 + [0]
    return frame


@pytest.mark.parametrize("prices", [[100], [1, 1, 100], [100] * 25, [0.01], [1000, 1000, 1]])
@pytest.mark.parametrize("level_after", [0.2, 3, 14, 300])
def test_a_far_off_filler_goes_though_the_level_changes(tmp_path, prices, level_after):
    frame = with_fillers(prices, level_after)
    found, said = through_a_file(frame, tmp_path)
    same(found, frame[frame["volume"] > 0])
    assert "the close jumps" in said
    kept, _ = through_a_file(frame, tmp_path, keep_stale=True, repair=False)
    same(kept, frame)


def test_a_hundredfold_filler_at_the_end_goes(tmp_path):
    same(through_a_file(with_fillers([1, 100])[:22], tmp_path)[0], walk(60)[:20])


def test_a_filler_at_the_level_that_trading_resumes_at_stays(tmp_path):
    frame = with_fillers([3], 3)
    same(through_a_file(frame, tmp_path)[0], frame)


@pytest.mark.parametrize("factor", [1.14, 0.85, 1.3])
@pytest.mark.parametrize("share", [0.7, 1, 1.1])
def test_a_half_day_that_the_next_open_bears_out_is_kept(tmp_path, factor, share):
    frame = with_fillers([factor])
    open_ = frame["close"].iloc[19] * factor**share
    frame.iloc[21, [0, 1 if factor > 1 else 2]] = open_
    found, said = through_a_file(frame, tmp_path)
    same(found, frame)
    assert "dropped" not in said


def test_an_open_that_always_copies_the_close_before_bears_out_nothing(tmp_path):
    frame = with_fillers([1.3])
    frame["open"] = frame["close"].shift().bfill()
    frame["high"], frame["low"] = frame[PRICES].max(axis=1), frame[PRICES].min(axis=1)
    assert DAY not in through_a_file(frame, tmp_path)[0].index


@pytest.mark.parametrize("columns", [PRICES, ["close"]])
@pytest.mark.parametrize("start", [None, "2020-07"])
def test_prices_that_pass_through_zero_are_named_and_not_blamed_on_splits(tmp_path, columns, start):
    frame = walk(200)[columns].add(np.arange(200) / 4, axis=0) - 56
    _, said = through_a_file(frame, tmp_path, start=start)
    assert "negative prices" in said
    assert "split" not in said
    assert "spike" not in said


@pytest.mark.parametrize("code", [-1, -999, -50])
def test_a_negative_code_for_no_price_is_named_for_less(tmp_path, code):
    frame = walk(60)
    frame.loc[DAY, "close"] = code
    found, said = through_a_file(frame, tmp_path)
    same(found, frame.drop(DAY))
    assert f"dropped negative closes: 1 bar on {DAY}" in said
    assert "subtracted" not in said


def test_the_plain_close_is_offered_for_a_negative_adjusted_one(tmp_path):
    frame = walk(200).assign(adj_close=lambda bars: bars["close"] - bars["close"].median())
    assert 'column="close"' in through_a_file(frame, tmp_path)[1]
    assert through_a_file(frame, tmp_path, column="close")[1] == ""
