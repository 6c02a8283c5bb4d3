"""Constraints, samples, metrics, failures and ruin, on each engine."""

import itertools
import json
import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.market import closes, walk

import gc_backtrader as gcb
from gc_backtrader.common.options import ENGINES
from gc_backtrader.errors import noted

A = walk(150, 1)
GRID = {"fast": [3, 6, 12], "slow": [6, 12, 24]}
EACH_ENGINE = pytest.mark.parametrize("engine", ENGINES[1:])


class Cross(gcb.RuleStrategy):
    params = (("fast", 3), ("slow", 12))
    inputs = {
        "quick": lambda feed, mood, p: bt.ind.SMA(feed, period=p.fast),
        "steady": lambda feed, mood, p: bt.ind.SMA(feed, period=p.slow),
    }

    def rule(bar, p, memory):
        return 1 if bar.quick > bar.steady else 0


class Plain(bt.Strategy):
    params = (("day", 5), ("extra", None))

    def next(self):
        print("chatter")
        if len(self) == self.p.day:
            self.buy(size=1000)


def study(strategy=Cross, prices=A):
    return gcb.Study.from_prices(prices, strategy)


def pairs(rows):
    return list(zip(rows["fast"], rows["slow"], strict=True))


@EACH_ENGINE
@pytest.mark.parametrize("constraint", ["fast < slow", lambda p: p.fast < p["slow"]])
def test_a_constraint_leaves_the_other_rows_as_they_were(engine, constraint):
    whole = study().sweep(GRID, engine=engine, jobs=1)
    rows = study().sweep(GRID, constraint=constraint, engine=engine, jobs=1)
    pd.testing.assert_frame_equal(rows, whole.query("fast < slow").reset_index(drop=True))
    assert rows.attrs["engine"] == engine


@pytest.mark.parametrize(
    ("text", "holds"),
    [
        ("2 * fast <= slow", lambda f, s: 2 * f <= s),
        ("3 < p.fast < slow or slow == 6", lambda f, s: 3 < f < s or s == 6),
        ("not abs(fast - slow) in (0, 6) and lam > 0.5", lambda f, s: abs(f - s) not in (0, 6)),
        ("filter == 'gc2' and max(fast, 4) ** 2 > slow", lambda f, s: max(f, 4) ** 2 > s),
    ],
)
def test_text_means_what_it_does_in_python(text, holds):
    expected = [pair for pair in itertools.product(*GRID.values()) if holds(*pair)]
    assert pairs(study().sweep(GRID, constraint=text)) == expected


@pytest.mark.parametrize(
    ("constraint", "says"),
    [
        ("__import__('os').getcwd()", "can't use"),
        ("fast.real > 1", "can't use 'fast.real'"),
        ("[n for n in (1, 2)]", "can't use"),
        ("fast = slow", "with == for equality"),
        ("fats < slow", "names 'fats'"),
        ("9 ** 9 ** 9 > fast", "OverflowError"),
        ("filter * 10 == ''", "not a number"),
        ("fast > 99", "no combination meets"),
        (lambda p: p.quick, "there is no 'quick'"),
        (True, "must be text"),
    ],
)
def test_a_bad_constraint_is_refused_with_its_cause(constraint, says):
    with pytest.raises(gcb.SettingsError, match=says):
        study().sweep(GRID, constraint=constraint)


@EACH_ENGINE
def test_tries_draws_a_seeded_sample_of_a_grid_too_large_to_list(engine):
    grid = {
        "fast": range(2, 30),
        "slow": range(2, 60),
        "band": range(10**12),
        "smooth": range(1, 9),
    }
    options = {"tries": 5, "constraint": "fast < slow", "engine": engine, "jobs": 1}
    rows, again, other = (study().sweep(grid, seed=seed, **options) for seed in (1, 1, 2))
    assert (len(rows), rows.equals(again), rows.equals(other)) == (5, True, False)
    assert (rows["fast"] < rows["slow"]).all()
    last = rows.iloc[-1]
    alone = study().backtest({name: int(last[name]) for name in grid})
    assert last["total_return"] == pytest.approx(alone.total_return, abs=1e-9)
    with pytest.raises(gcb.SettingsError, match="tries=1000"):
        study().sweep(grid)


def test_a_sample_is_even_and_has_no_repeats():
    setup = study().setup
    drawn = [
        [(grid.at(n)["fast"], grid.at(n)["slow"]) for n in range(grid.size)]
        for grid in (setup.grid(GRID, tries=2, constraint="fast<slow", seed=s) for s in range(300))
    ]
    assert all(len(set(sample)) == 2 for sample in drawn)
    counts = pd.Series([pair for sample in drawn for pair in sample]).value_counts()
    assert (len(counts), counts.between(70, 130).all()) == (6, True)  # 100 each is expected
    assert setup.grid(GRID, tries=50, constraint="fast < slow").size == 6


def test_a_wider_range_is_not_advised_for_a_param_that_makes_no_difference():
    tied = str(study(Plain).optimize({"extra": [1, 2, 3]}))
    assert "score the same" in tied
    assert "wider range" not in tied
    assert "score the same" not in str(study(Plain).optimize({"day": [1, 20, 40]}))


def test_holes_are_left_out_of_the_surface_and_the_plateau():
    found = study().optimize(GRID, constraint="fast < slow")
    scores = found.rows.set_index(["fast", "slow"])["sharpe"]
    assert found.surface.dropna().to_dict() == scores.to_dict()
    (i, j), fast, slow = (GRID[name].index(found.best[name]) for name in GRID), *GRID.values()
    near = [(fast[a], slow[b]) for a in range(3) for b in range(3) if abs(a - i) + abs(b - j) == 1]
    assert found.surroundings.neighbours == pytest.approx(scores.reindex(near).mean())
    assert found.surroundings.median == pytest.approx(scores.median())
    assert "left out 3 of 9 combinations" in " ".join(found.to_dict()["assumptions"])


@pytest.mark.parametrize(
    "metric", [lambda m: m.total_return + 2 * m.max_drawdown, "total_return + 2 * max_drawdown"]
)
def test_a_metric_may_be_a_function_or_a_formula(metric):
    found = study(prices={"A": A, "B": walk(150, 2)}).optimize(GRID, metric=metric)
    rows = found.rows.assign(score=found.rows.eval("total_return + 2 * max_drawdown"))
    expected = rows.groupby(["fast", "slow"])["score"].mean().sort_values(ascending=False)
    assert found.ranking["score"].tolist() == pytest.approx(expected.tolist())
    assert (found.best["fast"], found.best["slow"]) == expected.index[0]
    assert "Score" in str(found)


def test_a_metric_that_is_undefined_ranks_last_and_one_that_fails_is_named():
    found = study().optimize(GRID, metric=lambda m: -5 + m.total_return / m.max_drawdown)
    assert found.ranking["cycles"].iloc[-2:].tolist() == [0, 0]
    with pytest.raises(gcb.SettingsError, match="there is no 'profit'"):
        study().optimize(GRID, metric=lambda m: m.profit)


def test_min_cycles():
    free = study().optimize(GRID, metric="max_drawdown")
    assert free.winner.cycles.empty
    found = study().optimize(GRID, metric="max_drawdown", min_cycles=6)
    eligible = found.rows.query("cycles >= 6")
    assert found.ranking["max_drawdown"].iloc[0] == eligible["max_drawdown"].max()
    assert found.ranking["has_few_cycles"].is_monotonic_increasing
    with pytest.raises(gcb.SettingsError, match="no combination meets min_cycles=500"):
        study().optimize(GRID, min_cycles=500)


class Short(gcb.RuleStrategy):
    params = (("stop", 0.1),)
    memory = {"entry": 0.0}

    def rule(bar, p, memory):
        if memory.entry == 0:
            memory.entry = bar.close
            return -1
        return 0 if bar.close > memory.entry * (1 + p.stop) else None


@EACH_ENGINE
@pytest.mark.parametrize("metric", ["sharpe", "total_return", lambda m: -m.max_drawdown])
@pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")
def test_a_ruined_account_ranks_last_even_if_it_recovers(engine, metric):
    prices = closes(np.r_[np.linspace(100, 260, 40), np.linspace(260, 20, 40)].round(2))
    found = study(Short, prices).optimize({"stop": [0.1, 0.3, 9]}, metric=metric, engine=engine)
    last = found.ranking.iloc[-1]
    assert (last["stop"], last["is_ruined"], last["total_return"] > 0.5) == (9, True, True)
    assert found.ranking["is_ruined"].sum() == 1
    assert "taking an account to zero: 1 combination" in " ".join(found.to_dict()["findings"])


class Brittle(Plain):
    def __init__(self):
        if self.p.day == 6:
            raise bt.StrategySkipError

    def stop(self):
        return 1 / (self.p.day - 7)


@pytest.mark.parametrize("jobs", [1, 2])
def test_one_that_raises_is_named_and_one_that_skips_is_not(jobs, capfd):
    with pytest.warns(gcb.GCWarning) as caught:
        found = study(Brittle).optimize({"day": [5, 6, 7, 8]}, jobs=jobs)
    (warning,) = caught
    assert "(day=7), which raised ZeroDivisionError: division by zero (" in str(warning.message)
    assert "test_search.py, line" in str(warning.message)
    expected = study(Plain).sweep({"day": [5, 8]}, jobs=1)
    pd.testing.assert_frame_equal(found.rows, expected)
    assert found.failures["params"].tolist() == ["day=7"]
    assert "chatter" not in capfd.readouterr().out


def test_if_all_fail_the_user_gets_their_own_traceback():
    with pytest.raises(ZeroDivisionError) as caught:
        study(Brittle).sweep({"day": [6, 7]}, jobs=1)
    assert caught.traceback[-1].name == "stop"
    assert caught.value.__notes__ == ["no combination gave a result; this one is day=7"]
    for run in (study(Brittle).sweep, study(Brittle).backtest):
        with pytest.raises(gcb.SettingsError, match="StrategySkipError"):
            run({"day": 6})


@pytest.mark.parametrize("indicator", [bt.ind.SMA, bt.ind.EMA, bt.ind.RSI, bt.ind.Momentum])
@pytest.mark.parametrize("engine", ["cerebro", "auto"])
def test_a_history_too_short_for_an_indicator_is_a_clear_error(indicator, engine):
    class Waits(Plain):
        def __init__(self):
            self.line = bt.ind.EMA(indicator(period=self.p.day), period=2)

    prices = {"OLD": A, "NEW": A.iloc[-40:]}
    with pytest.raises(gcb.PriceError, match="NEW: its history of 40 bars is too short"):
        gcb.sweep(prices, strategy=Waits, day=[10, 100], jobs=1, engine=engine)


@pytest.mark.parametrize(
    "values",
    [
        [None, 0.5],
        [{"a": 1}, {"a": [2]}],
        [bt.ind.SMA, bt.ind.EMA],
        [lambda x: x, lambda x: -x],
        [(1, 2), [3], "=text", True],
    ],
)
def test_any_value_that_optstrategy_takes_prints_and_saves(values, tmp_path):
    found = study(Plain).optimize({"extra": values, "day": [5, 9]}, jobs=1)
    assert all(a is b for a, b in zip(found.rows["extra"][::2], values, strict=True))
    assert found.best["extra"] is values[0]
    found.save(tmp_path)
    saved = (tmp_path / "result.json").read_text()
    assert " at 0x" not in str(found) + saved + (tmp_path / "sweep.csv").read_text()
    assert len(json.loads(saved)["ranking"]) == 2 * len(values)
    assert pd.read_csv(tmp_path / "sweep.csv", dtype=str, na_filter=False)[
        "extra"
    ].nunique() == len(values)


def test_a_symbols_row_equals_its_row_in_the_backtest_for_fixed_sizes():
    class Each(Plain):
        def next(self):
            for feed in self.datas:
                if len(self) == self.p.day:
                    self.buy(feed, size=1000)

    prices = {"A": A, "B": walk(150, 2), "C": walk(150, 3)}
    with warnings.catch_warnings(action="error"):
        rows = gcb.sweep(prices, costs=0.001, strategy=Each, jobs=1).set_index("symbol")
    expected = gcb.backtest(prices, costs=0.001, strategy=Each).metrics.loc[list(prices)]
    assert rows.to_numpy(float) == pytest.approx(expected[rows.columns].to_numpy(float))


def test_a_run_that_stops_early_is_held_to_the_end():
    class GivesUp(Plain):
        def next(self):
            super().next()
            if len(self) == self.p.extra:
                self.env.runstop()

    found = study(GivesUp).optimize({"extra": [20, 500]}, jobs=1)
    assert found.rows["buy_and_hold"].nunique() == 1
    equity = 1e6 + 1000 * (A["close"].iloc[:20] - A["close"].iloc[4]).iloc[4:]
    returns = equity.reindex(A.index).ffill().fillna(1e6).pct_change().dropna()
    years = (A.index[-1] - A.index[0]).days / 365.25
    sharpe = returns.mean() / returns.std() * np.sqrt(len(returns) / years)
    assert found.rows["sharpe"].iloc[0] == pytest.approx(sharpe)


def test_the_headline_says_which_sharpe_ratio_is_which():
    found = study(prices={"A": A, "B": walk(150, 2)}).optimize(GRID)
    mean, portfolio = found.ranking["sharpe"].iloc[0], found.winner.metrics["sharpe"].iloc[-1]
    headline = " ".join(found.to_dict()["findings"])
    assert f"{mean:.2f} as a mean of the symbols" in headline
    assert f"{portfolio:.2f} for them as one portfolio" in headline


@pytest.mark.parametrize("engine", ["cerebro", "lean"])
@pytest.mark.parametrize("mode", [{"runonce": False}, {"exactbars": 1}, "weekly"])
def test_a_history_is_too_short_without_runonce_too(mode, engine):
    cerebro = bt.Cerebro(**({} if mode == "weekly" else mode))
    if mode == "weekly":
        feed = bt.feeds.PandasData(dataname=A)
        cerebro.resampledata(feed, name="A", timeframe=bt.TimeFrame.Weeks)
    else:
        cerebro.adddata(bt.feeds.PandasData(dataname=A[:30]), name="A")
    cerebro.addstrategy(bt.strategies.MA_CrossOver, fast=3)
    with noted():
        assert len(gcb.Study(cerebro).sweep({"slow": [3, 25]}, jobs=1, engine=engine)) == 2
        with pytest.raises(gcb.PriceError, match=r"A: its history of 3\d bars is too short for"):
            gcb.Study(cerebro).sweep({"slow": [10, 40]}, jobs=1, engine=engine)


def test_a_run_that_is_stopped_before_its_first_bar_does_not_end_the_search():
    class Declines(Plain):
        def __init__(self):
            if self.p.day == 3:
                self.env.runstop()

    with pytest.warns(gcb.GCWarning, match=r"left out \(day=3\).*runstop"):
        assert study(Declines).sweep({"day": [3, 5]}, jobs=1)["day"].tolist() == [5]


def test_an_array_gives_the_values_that_optstrategy_would():
    def tried(values):
        return study(Plain).sweep({"extra": values}, jobs=1)["extra"].tolist()

    days = pd.date_range("2020-01-01", periods=2).as_unit("ns")
    assert tried(days) == tried(days.to_numpy()) == list(days)
    assert [list(pair) for pair in tried(np.array([[5, 20], [10, 40]]))] == [[5, 20], [10, 40]]
