"""Further columns of numbers, and the last unadjusted close."""

import numpy as np
import pandas as pd
import pytest
from support.findings import through_a_file, told
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.attrs import last_traded_close, unread_columns
from gc_backtrader.prices.read import as_frames

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
USUAL = list(walk(1))


def numbered(bars=30, seed=0):
    return walk(bars, seed).assign(pe=np.arange(bars) + 100.0 * seed)


def test_extra_columns_follow_their_rows_and_are_not_adjusted_or_filled(tmp_path):
    frame = numbered().assign(adj_close=lambda bars: bars["close"] / 2)
    frame.iloc[:3, 5] = np.nan
    frame.iloc[7, [3, 6]] = np.nan
    frame.iloc[9, [0, 1, 2, 3, 4, 6]] = [*[frame["close"].iloc[8]] * 4, 0, frame.iloc[8, 6]]
    shuffled = pd.concat([frame, frame.iloc[[12]]]).sample(frac=1, random_state=1)
    found, _ = through_a_file(shuffled, tmp_path, keep_extra=True, end=frame.index[-2])
    expected = frame["pe"].drop(frame.index[[7, 9, -1]])
    pd.testing.assert_series_equal(found["pe"], expected, check_freq=False)
    assert found[USUAL].equals(through_a_file(shuffled, tmp_path, end=frame.index[-2])[0])


def test_names_become_identifiers_and_truths_become_numbers(tmp_path):
    names = {"P/E Ratio": 1, "52w": 2, "Yield": 3, "p/e ratio": 4, "市盈率": 5, "%": 6, "Buy": True}
    frame = walk(9).assign(**names, note="text", blank=np.nan)
    expected = ["p_e_ratio", "_52w", "yield_", "p_e_ratio_2", "市盈率", "column_12", "buy", "blank"]
    from_file = through_a_file(frame, tmp_path, keep_extra=True)[0]
    for found in (from_file, as_frames(frame, keep_extra=True)["prices"]):
        assert list(found) == USUAL + expected
        assert found.iloc[0, 5:-1].tolist() == [1, 2, 3, 4, 5, 6, 1]


def test_each_symbol_gets_its_columns(tmp_path):
    pair = {"A": numbered(seed=1), "A_B": numbered(seed=2)}
    wide = pd.concat(pair, axis=1)
    joined = wide.set_axis([f"{name}_{symbol}" for symbol, name in wide], axis=1)
    for frame in (wide, joined, pd.concat(pair, names=["symbol"])):
        frame.to_csv(tmp_path / "x.csv")
        found = gcb.read_many(tmp_path / "x.csv", keep_extra=True)
        assert {name: bars.to_dict() for name, bars in found.items()} == {
            name: bars.to_dict() for name, bars in pair.items()
        }


def test_a_cleaned_frame_keeps_old_and_new_columns_only_when_asked():
    first = as_frames(numbered(), keep_extra=True)["prices"]
    assert as_frames(first, keep_extra=True)["prices"].equals(first)
    assert list(as_frames(first)["prices"]) == USUAL
    added = first.assign(Signal=1)[3:]
    assert list(as_frames(added, keep_extra=True)["prices"]) == [*USUAL, "pe", "signal"]
    assert list(as_frames(added)["prices"]) == USUAL


def test_an_extra_column_never_becomes_the_close_later(tmp_path):
    frame = walk(30).assign(adj_close=1.0)
    found, _ = through_a_file(frame, tmp_path, column="close", keep_extra=True)
    again = as_frames(found[2:], keep_extra=True)["x"]
    assert again.to_dict() == frame[2:].to_dict()


def test_an_unreadable_column_costs_only_itself(tmp_path):
    frame = numbered().assign(eps=["n.m.", *["1"] * 29])
    found, _ = through_a_file(frame, tmp_path, keep_extra=True)
    assert list(found) == [*USUAL, "pe"]
    assert unread_columns(found) == {"eps": "line 2, column 'eps': 'n.m.' is not a number"}


def test_a_repeated_bar_with_another_value_is_reported():
    frame = pd.concat([numbered(), numbered()[4:5].assign(pe=-1.0)])
    found, lines = told(as_frames, frame, keep_extra=True)
    assert found["prices"]["pe"].iloc[4] == 4
    assert "two values of pe" in lines[-1]


def test_the_last_traded_close(tmp_path):
    frame = walk(30).assign(adj_close=lambda bars: bars["close"] * 0.9)
    found, _ = through_a_file(frame, tmp_path, end=frame.index[20])
    assert last_traded_close(found) == frame["close"].iloc[20]
    assert last_traded_close(as_frames(found[5:])["x"]) == frame["close"].iloc[20]
    assert last_traded_close(found[:-1]) is None
    assert last_traded_close(through_a_file(walk(30), tmp_path)[0]) is None
