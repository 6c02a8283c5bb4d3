import numpy as np
import pandas as pd
import pytest
from support.literal import literal_equity
from support.market import calendars, closes, walk, with_edge

import gc_backtrader as gcb
from gc_backtrader.prices.rounding import rounding_of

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
    one, other = (gcb.validate(frames, **GRID).walk_forward for frames in (prices, changed))
    assert one.curves[:date].equals(other.curves[:date])
    assert not one.curves.equals(other.curves)
    chosen = [
        walked.windows.set_index("train_end").loc[:date, ["lam", "smooth", "train_score"]]
        for walked in (one, other)
    ]
    assert chosen[0].equals(chosen[1])


def test_a_real_edge_passes_and_a_random_walk_does_not(edge):
    assert edge.verdict.outcome == "edge"
    assert gcb.validate(gcb.simulate_prices(1000), **GRID).verdict.outcome == "no_edge"


def test_a_real_edge_is_not_hidden_by_the_default_grids_bad_combinations():
    result = gcb.validate(with_edge(), costs=0, under_test="best")
    assert (result.grid.size, result.verdict.outcome) == (150, "edge")


def falling(seed, bars=1000):
    returns = -0.4 / 261 + 0.01 * np.random.default_rng(seed).standard_normal(bars)
    return closes(100 * np.exp(np.cumsum(returns)))


def test_being_in_cash_while_a_stock_falls_passes_nothing():
    result = gcb.validate(falling(0), **GRID)
    assert result.search.spa_p_value <= 0.05 < result.search.same_exposure_p_value
    assert result.ladder["lead"].iloc[-2] > 0
    assert not any(result.verdict.checks.values())
    assert "but cash returns 0.0%" in str(result.verdict)


@pytest.mark.parametrize("cash_rate", [None, "3%"])
def test_a_strategy_that_never_trades_passes_nothing(cash_rate):
    verdict = gcb.validate(falling(1), band=1e9, lam=[0.6, 0.7], cash_rate=cash_rate).verdict
    assert (verdict.outcome, any(verdict.checks.values())) == ("no_edge", False)
    assert "no trade" in str(verdict)


def test_an_edge_must_beat_cash():
    verdict = gcb.validate(with_edge(), cash_rate="60%", **GRID).verdict
    assert verdict.checks["timing"]
    assert (verdict.outcome, verdict.checks["costs"]) == ("mixed", False)


def test_a_short_history_cannot_tell_and_a_long_one_can():
    short, long = (gcb.validate(gcb.simulate_prices(bars), **GRID) for bars in (130, 8000))
    assert short.verdict.outcome == long.verdict.outcome == "no_edge"
    assert (short.verdict.is_conclusive, long.verdict.is_conclusive) == (False, True)
    assert str(short.verdict).startswith("These prices can't tell")
    assert (short.lead["detectable"] > 4 * long.lead["detectable"]).all()


def test_the_lead_is_the_difference_in_log_growth(edge):
    years = (with_edge().index[-1] - with_edge().index[0]).days / 365.25
    growth, held = np.log1p(edge.ladder["total_return"].iloc[-2:])
    assert edge.lead.loc["buy_and_hold", "lead"] == pytest.approx((growth - held) / years)
    assert edge.lead.loc["cash", "lead"] == pytest.approx(growth / years)


@pytest.mark.parametrize("metric", ["sharpe", "sortino", "calmar", "total_return", "max_drawdown"])
def test_the_best_is_the_winner_of_an_optimisation(metric):
    options = {"fill": "next-open", "costs": 0.002, "cash_rate": 0.05, "metric": metric} | GRID
    winner = gcb.optimize(calendars(), jobs=1, **options)
    result = gcb.validate(calendars(), under_test="best", **options)
    assert result.settings == winner.best
    assert result.to_dict() == winner.validate().to_dict()
    assert "picked from the grid" in str(result.verdict)


def test_an_optimisations_winner_is_tested_on_realistic_terms_unless_others_are_stated():
    paper = gcb.optimize(walk(), walk(seed=1), trade_from="2020-03", jobs=1, **GRID)
    result = paper.validate()
    expected = gcb.backtest(walk(), None, "next-open", 0.001, trade_from="2020-03", **paper.best)
    assert result.settings == paper.best
    assert result.ladder["total_return"].iloc[-2] == pytest.approx(expected.total_return)
    assert result.index is not None
    stated = paper.validate(fill="close", costs=0, trade_from=None, test=30)
    assert (stated.ladder.index[-2], stated.schedule.test, len(stated.curves)) == ("paper", 30, 300)
    with pytest.raises(gcb.SettingsError, match="unknown setting 'lam'"):
        paper.validate(lam=0.5)


def test_settings_other_than_the_defaults_count_as_picked():
    plain, picked = gcb.validate(walk(), **GRID), gcb.validate(walk(), period=7, **GRID)
    assert (plain.is_picked, picked.is_picked) == (False, True)
    assert plain.timing.p_value == plain.timing.unpicked_p_value
    assert picked.timing.p_value > picked.timing.unpicked_p_value
    assert ["picked" in str(result.verdict) for result in (plain, picked)] == [False, True]


def test_one_lucky_symbol_is_named():
    prices = {str(seed): gcb.simulate_prices(2500, seed=seed) for seed in (1, 2, 3)}
    result = gcb.validate(prices | {"LUCKY": with_edge()}, **GRID)
    rest = gcb.backtest(prices, fill="next-close", costs=0.001, engine="compiled")
    assert result.by_symbol.index[result.by_symbol["q_value"] <= 0.05].tolist() == ["LUCKY"]
    assert result.without_best.total_return == pytest.approx(rest.total_return)
    assert result.without_best.buy_and_hold == pytest.approx(rest.buy_and_hold)
    assert "leans on LUCKY" in str(result.verdict)


def test_the_rivals_match_plain_loops():
    frame, cost = walk(400, 2), 0.01
    result = gcb.validate(frame, costs=cost, **GRID)
    run = gcb.backtest(frame, fill="next-open", costs=cost)
    wanted, cash, shares = run.metrics["exposure"].iloc[0], 1.0, 0.0
    for price in frame["open"][1:]:
        gap = wanted * (cash + shares * price) - shares * price
        traded = gap / (1 + np.sign(gap) * wanted * cost)
        cash, shares = cash - traded - abs(traded) * cost, shares + traded / price
    gap = frame["close"].rolling(10).mean() - frame["close"].rolling(30).mean()
    expected = {
        "same_exposure": cash + shares * frame["close"].iloc[-1] - 1,
        "average_cross": literal_equity(frame, gap, "next-open", cost)[-1] - 1,
        "least_squares": gcb.backtest(frame, None, "next-open", cost, filter="ls").total_return,
        "cash": 0.0,
    }
    assert result.rivals["total_return"][list(expected)].to_dict() == pytest.approx(expected)
    np.testing.assert_allclose(result.by_year["strategy"], run.yearly_returns["strategy"])


def test_gc2_is_fragile_on_rounded_prices_and_the_floor_is_named():
    frame = walk(1500, price=20.0)
    loose, steady = (gcb.validate(frame, floor=floor, **GRID) for floor in (1e-12, 0.1))
    assert loose.verdict.is_fragile
    assert "nudged by up to half their last digit" in str(loose.verdict)
    assert "setting floor to 0.1 brings" in str(loose.verdict)
    assert not steady.verdict.is_fragile


@pytest.mark.parametrize(
    ("prices", "expected"),
    [
        ([3.21, 100.5], 0.005),
        (np.float32([3.21, 100.57]), 0.005),
        ([1.08123, 1.0799], 0.000005),
        ([51.70641, 53.40892], 0.000005),
        ([31250, 29871], 0.5),
        ([5, 6], 0.005),
        ([9.12345, 51.7064], [0.000005, 0.00005]),
        (np.float32(50 * np.exp(np.linspace(0, 1, 50))), None),
    ],
)
def test_the_nudge_is_half_the_last_digit(prices, expected):
    found = rounding_of(np.array(prices, dtype=float))
    assert found is None if expected is None else np.allclose(found, expected, atol=0)


def test_timing_that_nudged_prices_undo_does_not_count():
    results = (gcb.validate(walk(300, seed, price=5.0), lam=[0.6, 0.7]) for seed in range(200))
    lucky = next(
        result for result in results if result.timing.p_value <= 0.05 < result.timing.nudged_p_value
    )
    assert not lucky.verdict.checks["timing"]
    assert "too fragile to count" in str(lucky.verdict)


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
        (200, {"under_test": "winner"}, "under_test must be one of default, best"),
        (200, {"trade_from": "2020-07-01"}, "at least 120 bars"),
        (200, {"lamb": 0.7}, "did you mean 'lam'"),
        (200, {"strategy": 3}, "strategy must"),
    ],
)
def test_bad_input_is_named(bars, options, message):
    with pytest.raises(gcb.GCError, match=message):
        gcb.validate(walk(bars), **options)
