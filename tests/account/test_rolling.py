"""Rolling risk and the tails of returns, against quantstats and empyrical."""

import empyrical
import numpy as np
import pandas as pd
import pytest
import quantstats
from support.market import walk

from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.rolling import Returns, histogram


def growth(bars=700, seed=0):
    close = walk(bars, seed)["close"]
    return close / close.iloc[0]


def grown_by(returns, frequency="B"):
    dates = pd.date_range("2020-01-01", periods=len(returns) + 1, freq=frequency)
    return pd.Series(np.cumprod(np.append(1, 1 + np.asarray(returns))), dates)


@pytest.mark.parametrize("seed", range(3))
def test_the_figures_are_quantstats(seed):
    market = growth(seed=seed + 10)
    curve = growth(seed=seed) * market
    ours, theirs = Returns(curve), curve.pct_change().dropna()
    a_year = len(theirs) / ((curve.index[-1] - curve.index[0]).days / 365.25)
    assert (ours.window, ours.period) == (126, "day")
    stats = quantstats.stats
    for found, expected in (
        (ours.rolling_sharpe(126), stats.rolling_sharpe(theirs, periods_per_year=a_year)),
        (ours.rolling_volatility(126), stats.rolling_volatility(theirs, periods_per_year=a_year)),
        (
            ours.rolling_beta(market, 126),
            stats.rolling_greeks(theirs, market.pct_change().dropna(), 126)["beta"],
        ),
    ):
        assert found.notna().sum() == len(theirs) - 125
        np.testing.assert_allclose(found, expected, atol=1e-9)
    for confidence in (0.95, 0.99):
        assert ours.tail_risk(confidence) == pytest.approx(
            (
                empyrical.value_at_risk(theirs, 1 - confidence),
                stats.cvar(theirs, confidence=confidence, method="historical"),
            )
        )
    summary = ours.summary()
    assert (summary["best"], summary["worst"]) == (stats.best(theirs), stats.worst(theirs))


def test_no_value_depends_on_a_later_return():
    curve, market = growth(), growth(seed=1)
    changed = curve.where(curve.index <= curve.index[400], curve * growth(seed=2))
    for measure in (
        lambda returns: returns.rolling_sharpe(126),
        lambda returns: returns.rolling_volatility(126),
        lambda returns: returns.rolling_beta(market, 126),
    ):
        before, after = measure(Returns(curve)), measure(Returns(changed))
        pd.testing.assert_series_equal(before.iloc[:400], after.iloc[:400])
        assert before.iloc[400] != after.iloc[400]


@pytest.mark.parametrize("rate", [None, 0.05])
def test_a_window_in_cash_has_no_sharpe_ratio(rate):
    curve, cash_rate = growth(), CashRate.of(rate)
    curve.iloc[300:] = curve.iloc[300] * (cash_rate.growth(curve.index[300:]) if rate else 1)
    sharpe = Returns(curve, cash_rate).rolling_sharpe(126)
    assert sharpe.iloc[125:425].notna().all()
    assert sharpe.iloc[425:].isna().all()


def test_beta_skips_the_markets_holidays_and_ends_with_it():
    curve = growth()
    market = curve.iloc[:500].drop(curve.index[3:500:5])
    beta = Returns(curve).rolling_beta(market, 126)
    np.testing.assert_allclose(beta.iloc[125:499], 1)
    assert beta.iloc[499:].isna().all()


def test_flat_days_do_not_dilute_the_shortfall():
    returns = Returns(grown_by([-0.1, -0.05, 0.2, *[0] * 97]))
    assert returns.tail_risk(0.95) == pytest.approx((0, -0.15 / 5))
    assert len(returns.moves) == 3
    assert np.isnan(Returns(grown_by([0.01, -0.01] * 30)).tail_risk(0.99)).all()


def test_the_first_bars_loss_counts_and_nothing_after_ruin_does():
    curve = pd.Series([0.8, 0.4, -0.2, 0.01, 0.3], pd.bdate_range("2024-01-01", periods=5))
    assert Returns(curve).known == pytest.approx([-0.2, -0.5, -1.5])


@pytest.mark.parametrize(
    ("frequency", "bars", "period", "window"),
    [
        ("B", 30, "day", None),
        ("B", 90, "day", 30),
        ("D", 900, "day", 183),
        ("W", 200, "week", 26),
        ("MS", 120, "month", 12),
        ("h", 24 * 30, "bar", 240),
        ("h", 24 * 90 - 1, "day", 30),
    ],
)
def test_the_period_and_the_window_follow_the_bars(frequency, bars, period, window):
    curve = grown_by(np.random.default_rng(0).normal(0, 0.01, bars), frequency)
    returns = Returns(curve)
    assert (returns.period, returns.window) == (period, window)
    assert np.prod(1 + returns.known) == pytest.approx(curve.iloc[-1])


@pytest.mark.parametrize("seed", range(5))
def test_a_histogram_counts_every_return_on_its_side_of_zero(seed):
    rng = np.random.default_rng(seed)
    sample = np.append(rng.standard_t(3, 2000) * 10.0 ** -rng.integers(2, 6), -0.9)
    edges, (counts,) = histogram([sample])
    assert counts[edges[:-1] < 0].sum() == (sample < 0).sum()
    assert counts.sum() == len(sample)
    assert counts.max() < len(sample) / 3  # the crash doesn't squeeze the rest into one bin
