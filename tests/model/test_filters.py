import math

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.literal import literal_filter, literal_inputs
from support.market import closes, walk

import gc_backtrader as gcb
from gc_backtrader.model.mood import returns_and_deviations
from gc_backtrader.model.settings import FILTERS
from gc_backtrader.model.step import cubic_root, guess_root

each_filter = pytest.mark.parametrize("name", FILTERS)


@each_filter
@pytest.mark.parametrize("width", [1, 2, 4])
def test_run_filter_follows_the_printed_equations(name, width):
    rng = np.random.default_rng(width)
    ed = np.eye(width)[rng.integers(width, size=60)] * rng.normal(size=(60, 1))
    r = ed @ np.arange(1, width + 1) + 0.5 * rng.normal(size=60)
    a, sigma = literal_filter(r, ed, name, 0.8)
    result = gcb.run_filter(r, ed, name, lam=0.8)
    np.testing.assert_allclose(result.a, a, rtol=1e-7)
    np.testing.assert_allclose(result.sigma, sigma, rtol=1e-7)


@each_filter
@pytest.mark.parametrize(("period", "smooth"), [(3, 5), (2, 1), (7, 4)])
def test_estimate_mood_follows_the_printed_equations(name, period, smooth):
    close = walk(70, decimals=9)["close"]
    a, sigma = literal_filter(*literal_inputs(close, period), name, 0.7)
    expected = pd.DataFrame(a, close.index[period:], ["a1", "a2"])
    expected["mood"] = expected["a1"] + expected["a2"]
    expected["mood_ma"] = expected["mood"].rolling(smooth).mean()
    expected["sigma"] = sigma
    found = gcb.estimate_mood(close, filter=name, period=period, smooth=smooth, floor=1e-30)
    pd.testing.assert_frame_equal(found, expected.reindex(close.index), rtol=1e-6, atol=1e-9)


def test_least_squares_is_a_weighted_regression():
    r, ed = np.random.default_rng(0).normal(size=(2, 50))
    weights = 0.9 ** np.arange(50)[::-1]
    expected = np.sum(weights * r * ed) / np.sum(weights * ed * ed)
    assert gcb.run_filter(r, ed, "ls", 0.9).a[-1, 0] == pytest.approx(expected, rel=1e-12)


def test_the_floor_bounds_a_bars_weight():
    # The second residual is 0, so v² is floor σ²; the third bar then moves a by its share of b.
    golden = (math.sqrt(5) - 1) / 2
    sigma2 = golden * 0.5 / 1.5
    v2 = (math.sqrt(sigma2**2 + 4 * sigma2) - sigma2) / 2
    b = 0.5 * (0.5 / golden + 1 / (0.1 * golden)) + 1 / v2
    found = gcb.run_filter([1, 1, 2], [1, 1, 1], "gc2", lam=0.5, floor=0.1).a[-1, 0]
    assert found == pytest.approx(1 + 1 / (v2 * b), rel=1e-12)


@pytest.mark.parametrize(
    "k", [0, 1e-20, 2 / 27**0.5, 1, 4, 6.9999, 7, 63, *np.logspace(2, 130, 30)]
)
def test_the_cubic_is_solved_to_the_last_bit(k):
    with mp.workdps(200):
        z = mp.mpf(cubic_root(float(k)))
        assert z >= 1
        assert abs((z**3 - z - k) / (3 * z**2 - 1)) < 5e-16 * z


def test_the_first_guess_is_close_at_every_exponent():
    for k in np.outer(2.0 ** np.arange(1020), [1, 1.5, 1.999]).ravel().tolist():
        root = mp.findroot(lambda w, k=k: w**3 - w * mp.cbrt(k) ** -2 - 1, 1.1) * mp.cbrt(k)
        assert abs(guess_root(k) / root - 1) < 0.06


@each_filter
@pytest.mark.parametrize(
    "values",
    [
        [10.1] * 20_000,
        [10, 11, 10.5, 12] + [12.1] * 5_000 + [13, 12, 14],
        [0.01, 0.02, 0.01, 0.01, 0.01, 0.02] * 50,
        [100, 101, 99, 100, 102, 100, 101, 100, 1e-6, 1e-6, 2e-6, 100, 101],
    ],
    ids=["flat", "long-suspension", "penny", "crash"],
)
def test_awkward_prices_give_finite_lines(name, values):
    lines = gcb.estimate_mood(values, filter=name).iloc[7:]
    assert np.isfinite(lines.to_numpy()).all()
    assert lines["mood"].abs().max() < 1e5


@given(
    st.lists(st.sampled_from([0, 0, 1e-9, 0.01, -0.01, 0.3, -3]), min_size=12, max_size=60),
    st.sampled_from(FILTERS),
    st.floats(0.001, 0.999),
    st.integers(8, 11),
)
def test_lines_are_finite_and_ignore_later_bars(returns, name, lam, cut):
    prices = np.exp(np.cumsum(returns))
    whole = gcb.estimate_mood(prices, filter=name, lam=lam)
    assert np.isfinite(whole.iloc[7:].to_numpy()).all()
    assert gcb.estimate_mood(prices[:cut], filter=name, lam=lam).equals(whole.iloc[:cut])


def test_the_rounding_of_a_flat_windows_mean_is_no_regressor():
    assert (0.1 + 0.1 + 0.1) / 3 != 0.1
    prices = closes([0.1] * 9 + [0.11])
    assert gcb.estimate_mood(prices)["mood"].iloc[-1] == 0
    assert returns_and_deviations(prices.to_numpy(), 3)[1].tolist() == [0] * 7


def test_a_bad_close_is_skipped_and_reported():
    close = walk(40)["close"]
    spoilt = close.mask(close.index == close.index[20], -1.0)
    with pytest.warns(gcb.PriceWarning, match="skipped 1 close"):
        lines = gcb.estimate_mood(spoilt)
    assert lines.drop(close.index[20]).equals(gcb.estimate_mood(close.drop(close.index[20])))


def test_too_few_closes_are_reported():
    with pytest.warns(gcb.PriceWarning, match="5 bars, but the warm-up"):
        assert gcb.estimate_mood([1, 2, 3, 4, 5])["mood_ma"].isna().all()


def test_of_a_frame_the_adjusted_close_is_used_as_everywhere():
    frame = pd.DataFrame({"Close": walk()["close"], "Adj Close": walk(seed=1)["close"]})
    assert gcb.estimate_mood(frame).equals(gcb.backtest(frame).moods["prices"])


def test_newest_first_is_refused():
    with pytest.raises(gcb.PriceError, match="oldest first"):
        gcb.estimate_mood(closes(range(1, 20))[::-1])


@pytest.mark.parametrize(
    ("r", "ed", "message"),
    [
        ([1, 2], [[1, 0], [1, 1]], "orthogonal.*row 1"),
        ([1, np.nan], [1, 1], "r must be finite"),
        ([1, 2, 3], [1, 1], "length T"),
        (["a"], [1], "numbers only"),
    ],
)
def test_run_filter_refuses(r, ed, message):
    with pytest.raises(gcb.GCError, match=message):
        gcb.run_filter(r, ed)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"lam": 1}, "lam must be above 0 and below 1, not 1"),
        ({"lam": np.nan}, "lam must be"),
        ({"lam": "0.7"}, "not '0.7'"),
        ({"period": 1}, "whole number from 2"),
        ({"period": 2.5}, "whole number"),
        ({"smooth": 0}, "whole number from 1"),
        ({"floor": 0}, "from 1e-30"),
        ({"band": -1}, "0 or more"),
        ({"filter": "gc4"}, "one of gc2, gc3, gc3-exact, ls"),
        ({"lamda": 0.7}, "did you mean 'lam'"),
    ],
)
@pytest.mark.parametrize(
    "function", ["estimate_mood", "backtest", "sweep", "optimize", "validate", "scan"]
)
def test_every_function_checks_its_settings(function, settings, message):
    with pytest.raises(gcb.SettingsError, match=message):
        getattr(gcb, function)(walk(), **settings)


def test_reference_values_on_hsbc(hk_2014):
    lines = gcb.estimate_mood(hk_2014[0]["0005.HK"], filter="gc3")
    assert lines.loc["2012-04-10", "a1"] == pytest.approx(-5.87519727, abs=1e-8)
    assert lines.loc["2012-04-16", "mood_ma"] == pytest.approx(-1.68066419, abs=1e-8)
    assert lines.loc["2014-03-31", "mood_ma"] == pytest.approx(0.613983493, abs=1e-9)
