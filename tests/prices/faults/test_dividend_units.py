"""Dividends in pounds beside prices in pence, and in other currencies."""

import numpy as np
import pandas as pd
import pytest
from support.findings import through_a_file, told
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.prices.findings import DOUBTFUL, carried
from gc_backtrader.prices.read import as_frames

BARS, DAYS = 520, np.arange(30, 520, 63)
PRICES = ["open", "high", "low", "close"]


def paying(share, listed=1, taken=None, seed=0, phantom=None):
    """Quarterly dividends of ``share`` of the first price. The others are multiples of them.

    A ``phantom`` is the bar of a further entry, and the multiples that it lists and takes.
    """
    frame = walk(BARS, seed, decimals=8)
    amounts = np.zeros((3, BARS))
    taken = listed if taken is None else taken
    amounts[:, DAYS] = 50 * share * np.array(np.broadcast_arrays(1, listed, taken, DAYS)[:3])
    if phantom:
        amounts[1:, phantom[0]] = 50 * share * np.array(phantom[1:])
    for day in DAYS:
        frame.iloc[day:, :4] *= 1 - amounts[0, day] / frame["close"].iloc[day - 1]
    steps = 1 - amounts[2, 1:] / frame["close"].to_numpy()[:-1]
    factors = np.append(np.cumprod(steps[::-1])[::-1], 1)
    return frame.assign(adj_close=frame["close"] * factors, dividends=amounts[1])


def outcome(frame, seed=0, symbol="X"):
    """Whether the returns are those of the walk, and the levels of what was found."""
    found = told(as_frames, {symbol: frame})[0][symbol]
    errors = np.log(found["close"] / walk(BARS, seed, decimals=8)["close"])
    levels = {finding.level for finding in carried(found) if "dividend" in finding.kind}
    return len(found) == BARS and np.ptp(errors) < 1e-3, levels


def small(*places):
    return np.where(np.isin(np.arange(len(DAYS)), places), 0.01, 1)


@pytest.mark.parametrize("places", [(0,), (3,), (7,), (2, 3), (4, 5, 6, 7), range(8)], ids=str)
@pytest.mark.parametrize("share", [0.015, 0.04])
def test_dividends_listed_and_taken_too_small_are_never_silent(places, share):
    outcomes = [outcome(paying(share, small(*places), seed=seed), seed) for seed in range(4)]
    assert all(levels and (is_right or DOUBTFUL in levels) for is_right, levels in outcomes)
    assert sum(is_right for is_right, _ in outcomes) >= 3


@pytest.mark.parametrize("places", [(3,), range(8)], ids=str)
@pytest.mark.parametrize("decimals", [3, 6])
def test_dividends_taken_too_small_are_mended_despite_rounding(places, decimals):
    assert outcome(paying(0.02, 1, small(*places)).round(decimals)) == (True, {"mended"})


@pytest.mark.parametrize("places", [(3,), range(8)], ids=str)
def test_a_right_adjusted_close_is_not_bent_to_a_list_that_is_too_small(places):
    for seed in range(5):
        assert outcome(paying(0.006, small(*places), 1, seed), seed)[0]


@pytest.mark.parametrize("bar", [DAYS[0] - 5, DAYS[3] - 1, DAYS[3] + 12, DAYS[7] + 2])
@pytest.mark.parametrize(
    ("listed", "taken", "phantom"),
    [(1, 0.01, (100, 1)), (1, 1, (100, 100)), (1, 1, (100, 1)), (0.01, 0.01, (1, 1))],
)
def test_a_phantom_in_the_other_unit_is_not_counted(bar, listed, taken, phantom):
    assert outcome(paying(0.025, listed, taken, phantom=(bar, *phantom))) == (True, {"mended"})


def test_one_dividend_of_100_times_the_others_is_mended():
    assert outcome(paying(0.0008, 1 / small(4))) == (True, {"mended"})


def test_token_dividends_and_small_extras_are_left_alone():
    histories = [paying(share, seed=seed) for share in (1e-4, 1e-3) for seed in range(10)]
    for frame, seed in zip(histories, [*range(10)] * 2, strict=True):
        assert outcome(frame, seed) == (True, set())
    assert outcome(paying(0.01, phantom=(DAYS[3] + 30, 0.01, 0.01))) == (True, set())


def test_in_a_market_that_quotes_pence_a_token_dividend_is_doubted():
    frame = paying(0.002, 0.01)
    assert outcome(frame)[1] == set()
    assert outcome(frame, symbol="ABC.L")[1] == {DOUBTFUL}


@pytest.mark.parametrize(("listed", "taken"), [(0.01, 0.01), (small(3), small(3)), (1, 0.01)])
def test_adjusted_prices_alone_are_doubted(listed, taken):
    frame = paying(0.015, listed, taken)
    frame[PRICES] = frame[PRICES].mul(frame.pop("adj_close") / frame["close"], axis=0)
    assert outcome(frame) == (False, {DOUBTFUL})


@pytest.mark.parametrize(
    ("currency", "tag", "is_flagged"),
    [("HKD", "USD", True), ("GBp", "GBP", True), ("HKD", "HKD", False), ("GBp", "GBX", False)],
)
def test_a_dividend_in_another_currency_is_flagged_from_the_cache_too(
    server, currency, tag, is_flagged
):
    frame = paying(0.01)
    server.prices["X"] = frame.assign(dividend_currency=np.where(np.arange(BARS) > 450, tag, ""))
    server.meta = {"currency": currency}
    said = f"X: a dividend is in {tag} but the prices are in {currency}"
    for offline in (False, True):
        found, lines = told(gcb.download_prices, "X", offline=offline)
        assert found["close"].tolist() == frame["adj_close"].tolist()
        expected = [(True, f"{frame.index[DAYS[-1]]:%Y-%m-%d}")] * is_flagged
        assert [(line.startswith(said), line[-10:]) for line in lines] == expected
    assert told(gcb.download_prices, "X", end="2020-12")[1] == []


def test_a_file_may_tag_its_dividends_too(tmp_path):
    frame = paying(0.01)
    tags = pd.Series(np.where(frame["dividends"] > 0, "USD", ""), frame.index)
    in_cells = frame.assign(dividends=frame["dividends"].astype(str) + " " + tags)
    for tagged in (in_cells, frame.assign(**{"Dividends FX": tags})):
        assert "a dividend is in USD" in through_a_file(tagged, tmp_path)[1]
        assert through_a_file(tagged.assign(Currency="USD"), tmp_path)[1] == ""


@pytest.mark.parametrize("odd_one", [0.1, 10])
def test_a_habit_covers_the_dividend_of_another_size_too(odd_one):
    shares = 0.03 * np.where(small(4) < 1, odd_one, 1)
    assert outcome(paying(shares, 0.01)) == (True, {"mended"})


@pytest.mark.parametrize(("factor", "words"), [(1, "listed twice"), (100, "a second time")])
def test_a_repeat_beside_adjusted_prices_alone_is_doubted(tmp_path, factor, words):
    frame = paying(0.02, phantom=(DAYS[2] - 3, factor, 0)).drop(columns=PRICES)
    assert words in through_a_file(frame, tmp_path)[1]
