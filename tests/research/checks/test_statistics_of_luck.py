"""Each statistic against an outside implementation, a published example or a literal one."""

from itertools import combinations

import numpy as np
import pytest
from arch.bootstrap import SPA
from scipy import stats
from statsmodels.stats.multitest import multipletests
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.research.checks.luck import deflated
from gc_backtrader.research.checks.luck.bootstrap import DRAWS, resamples
from gc_backtrader.research.checks.luck.overfitting import overfitting
from gc_backtrader.research.checks.luck.search import spa_p_value
from gc_backtrader.research.checks.performance.breakdown import q_values


@pytest.mark.parametrize(("bars", "columns"), [(119, 1), (300, 5), (500, 40)])
def test_the_spa_test_is_archs(bars, columns):
    pytest.importorskip("arch", minversion="9")  # arch 6 ignores studentize
    noise = np.random.default_rng(bars).standard_t(4, (bars + 1, columns))
    leads = 0.01 * (noise[1:] + 0.3 * noise[:-1] + np.linspace(0.1, -0.5, columns))
    leads[5:, -1] *= columns == 1  # a combination that hardly trades
    spa = SPA(np.zeros(bars), -leads, reps=DRAWS, studentize=True, seed=7)
    spa.compute()
    expected = (1 + DRAWS * spa.pvalues["consistent"]) / (1 + DRAWS)
    assert 0.002 < expected < 0.998
    assert spa_p_value(leads, resamples(bars, 7)) == pytest.approx(expected)


def test_the_deflated_sharpe_ratio_of_its_authors_example():
    threshold = deflated.expected_best(100, 0.5 / 250)
    found = deflated.probability_above(2.5 / 250**0.5, threshold, 1250, -3, 10)
    assert round(found, 4) == 0.9004


@pytest.mark.parametrize("real_spread", [0, 0.005])
def test_the_deflated_sharpe_ratio_matches_its_formula(real_spread):
    noise = np.random.default_rng(0).standard_t(5, (500, 20)) * 0.01
    returns = noise + noise[:, :1] + np.linspace(-real_spread, 0, 20) + 0.001
    ratios = returns.mean(axis=0) / returns.std(axis=0, ddof=1)
    best, winner, gamma = ratios.max(), returns[:, ratios.argmax()], 0.5772156649
    luck_alone = ratios.std(ddof=1) * (
        (1 - gamma) * stats.norm.isf(1 / 20) + gamma * stats.norm.isf(1 / 20 / np.e)
    )
    spread = np.sqrt(1 - stats.skew(winner) * best + (stats.kurtosis(winner) + 2) / 4 * best**2)
    expected = stats.norm.cdf((best - luck_alone) * np.sqrt(499) / spread)
    assert deflated.deflated_sharpe(returns) == pytest.approx((expected, best, luck_alone))


@pytest.mark.parametrize(("columns", "skill"), [(2, 0), (7, 0), (12, 0.15)])
def test_overfitting_matches_a_literal_cscv(columns, skill):
    returns = np.random.default_rng(columns).standard_normal((243, columns))
    returns[:, 0] += skill
    blocks, logits = np.split(returns[3:], 8), []
    for half in combinations(range(8), 4):
        train = np.vstack([blocks[i] for i in half])
        test = np.vstack([blocks[i] for i in range(8) if i not in half])
        best = np.argmax(train.mean(axis=0) / train.std(axis=0, ddof=1))
        rank = stats.rankdata(test.mean(axis=0) / test.std(axis=0, ddof=1))[best] / (columns + 1)
        logits.append(np.log(rank / (1 - rank)))
    assert overfitting(returns, 8) == pytest.approx(np.mean(np.array(logits) <= 0))


def test_there_is_no_overfitting_without_a_choice():
    assert np.isnan(overfitting(np.random.default_rng(0).standard_normal((200, 1)).repeat(3, 1)))


def test_q_values_are_statsmodels():
    p_values = np.random.default_rng(0).random(30).round(2) ** 3
    np.testing.assert_allclose(q_values(p_values), multipletests(p_values, method="fdr_bh")[1])


@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_the_timing_tests_match_plain_loops(fill):
    frames, lams = {"A": walk(200, 1), "B": walk(200, 2)}, [0.6, 0.7, 0.9]
    returns = {
        symbol: np.diff(np.log(frame["close"][:-1] if fill == "close" else frame["open"][1:]))
        for symbol, frame in frames.items()
    }
    held = {
        (symbol, lam): gcb.estimate_mood(frame, filter="gc2", lam=lam)["mood_ma"]
        .replace(0, np.nan)
        .ffill()
        .to_numpy()[:198]
        > 0
        for symbol, frame in frames.items()
        for lam in lams
    }

    def gain(lam, shift):
        return sum(
            np.roll(held[s, lam], shift) @ (series - series.mean()) for s, series in returns.items()
        )

    shifted = np.array([[gain(lam, shift) for lam in lams] for shift in range(19, 180)])
    fixed = gcb.validate(frames, fill=fill, lam=lams).timing
    np.testing.assert_allclose(fixed.shifted / fixed.gain, shifted[:, 1] / gain(0.7, 0))
    assert fixed.p_value == pytest.approx((1 + np.sum(shifted[:, 1] >= gain(0.7, 0))) / 162)
    best = gcb.validate(frames, fill=fill, lam=lams, under_test="best")
    gained = gain(best.settings["lam"], 0)
    assert best.timing.p_value == pytest.approx((1 + np.sum(shifted.max(axis=1) >= gained)) / 162)

    terms = np.zeros(198)
    for symbol, series in returns.items():
        weights = np.zeros(198)
        for t in range(198):
            excess = held[symbol, 0.7][t] - held[symbol, 0.7][: t + 1].mean()
            weights[t] += excess
            weights[t:] -= excess / (198 - t)
        terms += weights * (series - series.mean())
    assert fixed.forward_p_value == pytest.approx(
        stats.norm.sf(terms.sum() / np.hypot.reduce(terms))
    )
