from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.literal import literal_equity
from support.market import calendars, closes, walk, with_edge

import gc_backtrader as gcb
from gc_backtrader.account.execution import Execution
from gc_backtrader.research.checks import luck
from gc_backtrader.research.checks.fragility import rounding_of
from gc_backtrader.research.checks.panel import Panel
from gc_backtrader.research.checks.verdict import judge

GRID = {"lam": [0.6, 0.7, 0.9], "smooth": [2, 5]}


@pytest.fixture(scope="module")
def edge():
    return gcb.validate(with_edge(), **GRID)


def test_the_ladders_steps_are_backtests():
    ladder = gcb.validate(calendars(), **GRID).ladder
    assert ladder.index.tolist() == ["paper", "later_fill", "with_costs", "buy_and_hold"]
    for step, fill, costs in (
        ("paper", "close", 0),
        ("later_fill", "next-open", 0),
        ("with_costs", "next-open", 0.001),
    ):
        expected = gcb.backtest(calendars(), fill=fill, costs=costs).metrics.iloc[-1]
        for name in ("total_return", "sharpe", "max_drawdown"):
            assert ladder.loc[step, name] == pytest.approx(expected[name], abs=1e-9)
        assert ladder.loc[step, "lead"] == pytest.approx(
            expected["total_return"] - expected["buy_and_hold"]
        )


def test_at_the_break_even_cost_the_lead_is_gone(edge):
    result = gcb.backtest(with_edge(), fill="next-close", costs=edge.break_even_cost)
    assert edge.break_even_cost > 0.001
    assert result.total_return == pytest.approx(result.buy_and_hold, abs=1e-7)


def test_the_next_close_stands_in_for_missing_opens_and_is_stated(edge):
    assert edge.execution.fill == "next-close"
    mixed = gcb.validate({"A": walk(), "B": walk(seed=1)["close"]}, **GRID)
    assert "no opens for B" in str(mixed)
    alone = [
        gcb.backtest(walk(seed=i), fill=fill, costs=0.001)
        for i, fill in enumerate(["next-open", "next-close"])
    ]
    assert mixed.ladder.loc["with_costs", "total_return"] == pytest.approx(
        np.mean([r.total_return for r in alone])
    )


@pytest.mark.parametrize("anchored", [False, True])
def test_walk_forward_matches_a_plain_loop(anchored):
    frame, cost = walk(500, 4), 0.01
    found = gcb.validate(
        frame, costs=cost, train=150, test=60, anchored=anchored, metric="total_return", **GRID
    )
    moods = {
        (lam, smooth): gcb.estimate_mood(frame, lam=lam, smooth=smooth)["mood_ma"]
        for lam in GRID["lam"]
        for smooth in GRID["smooth"]
    }
    choices, stitched = [], []
    for seam in range(149, 499, 60):
        past = slice(0 if anchored else seam - 149, seam + 1)
        scores = {
            k: literal_equity(frame[past], mood[past], "next-open", cost)[-1]
            for k, mood in moods.items()
        }
        choices.append(max(scores, key=scores.get))
        stitched += moods[choices[-1]][seam : seam + 60].tolist()
    assert len(set(choices)) > 1
    assert list(found.walk_forward.windows[["lam", "smooth"]].itertuples(index=False)) == choices
    expected = literal_equity(frame[149:], stitched, "next-open", cost)
    np.testing.assert_allclose(found.walk_forward.curves["strategy"], expected, rtol=1e-10)
    assert np.prod(1 + found.walk_forward.windows["test_return"]) == pytest.approx(expected[-1])


@pytest.mark.parametrize("cut", [129, 130, 172, 200])
def test_later_prices_change_nothing_out_of_sample_before_them(cut):
    prices, date = calendars(), walk().index[cut]
    changed = {
        symbol: pd.concat(
            [
                frame[:date],
                walk(260, 9, price=frame["close"][:date].iloc[-1]).loc[
                    frame.index[frame.index > date]
                ],
            ]
        )
        for symbol, frame in prices.items()
    }
    one, other = (gcb.validate(own, **GRID).walk_forward for own in (prices, changed))
    assert one.curves[:date].equals(other.curves[:date])
    assert not one.curves.equals(other.curves)
    chosen = [
        own.windows.set_index("train_end").loc[:date, ["lam", "smooth", "train_score"]]
        for own in (one, other)
    ]
    assert chosen[0].equals(chosen[1])


@pytest.mark.parametrize("fill", ["close", "next-open"])
def test_the_timing_test_matches_rolling_all_positions_together(fill):
    frames = {"A": walk(200, 1), "B": walk(200, 2)}
    positions = {k: gcb.estimate_mood(f)["mood_ma"].to_numpy() > 0 for k, f in frames.items()}

    def gain(shift):
        total = 0
        for symbol, frame in frames.items():
            fills = frame["close"][:-1] if fill == "close" else frame["open"][1:]
            returns = np.diff(np.log(fills))
            total += np.roll(positions[symbol][:198], shift) @ (returns - returns.mean())
        return total

    shifted = np.array([gain(shift) for shift in range(19, 180)])
    found = luck.timing_test(Panel(frames, Execution(fill)), positions)
    np.testing.assert_allclose(found.shifted / found.gain, shifted / gain(0))
    assert found.p_value == pytest.approx((1 + np.sum(shifted >= gain(0))) / 162)


@pytest.mark.parametrize("real_spread", [0, 0.005])
def test_the_deflated_sharpe_ratio_matches_its_formula(real_spread):
    noise = np.random.default_rng(0).standard_t(5, (500, 20)) * 0.01
    returns = noise + noise[:, :1] + np.linspace(-real_spread, 0, 20) + 0.001
    ratios = returns.mean(axis=0) / returns.std(axis=0, ddof=1)
    best, own, gamma = ratios.max(), returns[:, ratios.argmax()], 0.5772156649
    luck_alone = min(ratios.std(ddof=1), 499**-0.5) * (
        (1 - gamma) * stats.norm.isf(1 / 20) + gamma * stats.norm.isf(1 / 20 / np.e)
    )
    spread = np.sqrt(1 - stats.skew(own) * best + (stats.kurtosis(own) + 2) / 4 * best**2)
    expected = stats.norm.cdf((best - luck_alone) * np.sqrt(499) / spread)
    assert luck.deflated_sharpe(returns) == pytest.approx((expected, best, luck_alone))


def test_a_real_edge_passes_and_a_random_walk_does_not(edge):
    assert edge.verdict.outcome == "edge"
    assert gcb.validate(gcb.simulate_prices(1000), **GRID).verdict.outcome == "no_edge"


def test_a_real_edge_is_not_hidden_by_the_default_grids_bad_combinations():
    assert gcb.validate(with_edge(), costs=0).verdict.outcome == "edge"


def test_the_verdict_follows_its_rules(edge):
    def outcome(timing=edge.timing, search=edge.search, ladder=edge.ladder):
        return judge(ladder, 0.0, edge.walk_forward, timing, search, edge.fragility).outcome

    unlucky = replace(edge.timing, p_value=0.051)
    assert outcome(timing=unlucky) == outcome(ladder=edge.ladder.assign(lead=-0.1)) == "mixed"
    assert outcome(search=replace(edge.search, deflated_sharpe=0.94)) == "mixed"
    assert outcome(unlucky, replace(edge.search, spa_p_value=0.06)) == "no_edge"


def test_gc2_is_fragile_on_rounded_prices_and_the_floor_is_named():
    frame = walk(1500, price=20.0)
    loose, steady = (gcb.validate(frame, floor=floor, **GRID) for floor in (1e-12, 0.1))
    assert loose.verdict.is_fragile
    assert "--floor 0.1" in str(loose.verdict)
    assert not steady.verdict.is_fragile
    np.testing.assert_allclose(rounding_of(np.array([3.21, 100.5])), [0.005, 0.0201])


def test_it_is_seeded():
    one, again, other = (gcb.validate(walk(), seed=seed, **GRID).to_dict() for seed in (1, 1, 2))
    assert one == again
    assert one["fragility"] != other["fragility"]


def test_constant_prices_give_a_plain_answer():
    result = gcb.validate(closes([5] * 200))
    assert (result.verdict.outcome, result.timing.p_value, result.search.spa_p_value) == (
        "no_edge",
        1,
        1,
    )
    assert "no trade" in str(result.verdict)


@pytest.mark.parametrize(
    ("bars", "options", "message"),
    [
        (100, {}, "at least 120 bars"),
        (200, {"train": 199}, "leaves none"),
        (200, {"test": 0}, "test must"),
        (200, {"metric": "luck"}, "metric must"),
        (200, {"seed": -1}, "seed must"),
    ],
)
def test_bad_input_is_named(bars, options, message):
    with pytest.raises(gcb.GCError, match=message):
        gcb.validate(walk(bars), **options)
