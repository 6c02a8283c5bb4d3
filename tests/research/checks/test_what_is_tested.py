"""The search that is charged for, and what the verdict says of the run that it judged."""

import json

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.effort import either, only_in_full
from support.market import cerebro_with, closes, walk, with_edge

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.OrderWarning")
ASSUMES = "assumes that no other settings were tried"


class Averages(gcb.RuleStrategy):
    """It never reads the mood."""

    params = (("fast", 5), ("slow", 40))
    memory = {"fast": 0.0, "slow": 0.0}

    def rule(bar, p, memory):
        memory.fast += (bar.close - memory.fast) / (p.fast if memory.fast else 1)
        memory.slow += (bar.close - memory.slow) / (p.slow if memory.slow else 1)
        return 1 if memory.fast > memory.slow else 0


class Momentum(bt.Strategy):
    params = (("bars", 5), ("shares", None), ("extra", None))

    def next(self):
        if len(self) > self.p.bars and (self.data[0] > self.data[-self.p.bars]) != bool(
            self.position
        ):
            self.close() if self.position else self.buy(size=self.p.shares)


class Target(Momentum):
    params = (("target", 1.0),)

    def buy(self, **order):
        return super().buy(size=self.p.target * self.broker.getcash() // self.data[0])


GRID = {"fast": [2, 5, 10, 20], "slow": [10, 20, 40, 80]}


def test_without_a_grid_nothing_is_charged_and_the_opening_says_so():
    result = gcb.validate(walk(), lam=0.83)
    assert (result.grid.size, result.search.combinations) == (1, 1)
    assert result.timing.p_value == result.timing.unpicked_p_value
    assert ASSUMES in result.verdict.sentences[0]


def test_the_papers_settings_are_not_charged_for_a_grid_around_them():
    alone, amid = gcb.validate(walk()), gcb.validate(walk(), lam=[0.5, 0.7, 0.9], period=[3, 9])
    assert (amid.is_picked, amid.search.combinations) == (False, 6)
    assert amid.search.p_value == alone.search.p_value != amid.search.spa_p_value
    assert ASSUMES not in str(amid.verdict)


def test_a_winner_pasted_in_as_the_defaults_is_charged_as_the_winner():
    best = gcb.validate(walk(500), strategy=Averages, under_test="best", **GRID)

    class Tuned(Averages):
        params = tuple((name, best.settings[name]) for name in GRID)

    pasted = gcb.validate(walk(500), strategy=Tuned, **GRID)
    assert pasted.is_picked
    assert pasted.timing.largest_p_value == best.timing.largest_p_value
    assert pasted.search == best.search
    assert pasted.timing.p_value > pasted.timing.unpicked_p_value


def test_identical_runs_count_once():
    plain = gcb.validate(walk(), strategy=Averages, **GRID)
    padded = gcb.validate(walk(), strategy=Averages, lam=[0.6, 0.7, 0.8], **GRID)
    assert padded.search == plain.search
    assert plain.search.combinations == 15  # equal periods never trade


def test_the_search_check_is_about_the_settings_under_test():
    grid = {"fast": [5], "slow": [4, 20], "costs": 0}  # its default is missing, so 20 is tested
    good = gcb.validate(with_edge(), strategy=Averages, **grid)
    bad = gcb.validate(with_edge(), strategy=Averages, **grid | {"slow": [20, 4]})
    assert good.search.spa_p_value == bad.search.spa_p_value <= 0.05
    assert (good.verdict.checks["search"], bad.verdict.checks["search"]) == (True, False)


@pytest.mark.parametrize("seed", range(either(1, 5)))
def test_a_constraint_and_tries_hold_in_the_walk_forward_too(seed):
    options = {"constraint": "fast < slow", "tries": 4, "seed": seed, "test": 20}
    result = gcb.validate(walk(), strategy=Averages, **options, **GRID)
    assert (result.grid.size, result.settings["fast"], result.settings["slow"]) == (4, 5, 40)
    windows = result.walk_forward.windows
    assert (windows["fast"] < windows["slow"]).all()


@pytest.mark.parametrize(
    "ranking",
    [
        {"metric": lambda m: m.total_return - m.volatility - 0.01 * m.cycles + m.exposure},
        {"metric": "sortino", "min_cycles": 12},
    ],
)
def test_a_training_window_is_ranked_as_optimize_ranks_it(ranking):
    terms = {"strategy": Averages, "fill": "next-open", "costs": 0.001, **ranking, **GRID}
    result = gcb.validate(walk(400), train=250, under_test="best", **terms)
    first = result.walk_forward.windows.iloc[0]
    trained, whole = (gcb.optimize(walk(400)[:bars], jobs=1, **terms) for bars in (250, 400))
    assert (first["fast"], first["slow"]) == (trained.best["fast"], trained.best["slow"])
    assert first["train_score"] == pytest.approx(trained.ranking[trained.metric].iloc[0])
    assert result.settings == whole.best
    assert json.dumps(result.to_dict())


def test_combinations_that_skip_or_raise_are_named_and_left_out():
    class Picky(Momentum):
        def __init__(self):
            if self.p.bars == 5:
                raise bt.errors.StrategySkipError
            self.share = 1 / (self.p.bars - 3)

    with pytest.warns(gcb.GCWarning, match=r"bars=3.*ZeroDivisionError"):
        result = gcb.validate(walk(125), strategy=Picky, bars=[2, 3, 5, 8], jobs=1)
    assert (result.search.combinations, result.settings["bars"]) == (2, 8)
    assert "skipped 1 combination" in str(result)
    with pytest.raises(ZeroDivisionError):
        gcb.validate(walk(125), strategy=Picky, bars=[3, 5], jobs=1)


def test_any_param_value_prints_and_saves(tmp_path):
    values = [None, {"a": 1}, bt.ind.SMA]
    result = gcb.validate(walk(125), strategy=Momentum, extra=values[::-1], jobs=1)
    assert "extra=None" in str(result)
    assert result.walk_forward.windows["extra"].iloc[0] is bt.ind.SMA
    result.save(tmp_path)
    assert set(pd.read_csv(tmp_path / "windows.csv")["extra"]) == {"SMA"}
    assert "<class" not in (tmp_path / "result.json").read_text()


def test_a_ruined_account_is_never_chosen():
    class Short(gcb.RuleStrategy):
        params = (("stop", 0.1),)
        memory = {"entry": 0.0}

        def rule(bar, p, memory):
            if bar.side == 0:
                memory.entry = bar.close
                return -1
            return 0 if bar.close > memory.entry * (1 + p.stop) else -1

    prices = closes(100 * np.exp(np.random.default_rng(3).normal(0.006, 0.015, 400).cumsum()))
    result = gcb.validate(prices, strategy=Short, stop=[0.05, 50.0], under_test="best")
    assert result.settings["stop"] == 0.05
    assert set(result.walk_forward.windows["stop"]) == {0.05}


def test_a_run_that_stops_early_is_held_at_its_last_value():
    class Quitter(bt.Strategy):
        def next(self):
            if len(self) == 1:
                self.buy()
            if len(self) == 90:
                self.env.runstop()

    result = gcb.validate(walk(130), strategy=Quitter, jobs=1)
    curve = result.curves["with_costs"]
    assert (len(curve), curve.iloc[89:].nunique(), curve.iloc[88] != curve.iloc[89]) == (
        130,
        1,
        True,
    )
    assert f"ended its run on {curve.index[89]:%F}" in str(result.verdict)


def bouncing():
    rng = np.random.default_rng(1)
    middle = 50 * np.exp(rng.normal(0, 0.008, 500).cumsum())
    quotes = (middle * (1 + 0.015 * rng.choice([-1, 1], 500))).reshape(-1, 2).round(2)
    return pd.DataFrame(quotes, pd.bdate_range("2020-01-01", periods=250), ["open", "close"])


class Fade(bt.Strategy):
    params = (("cheats", False), ("commission", None))

    def start(self):
        if self.p.cheats:
            self.broker.set_coc(True)
        if self.p.commission:
            self.broker.setcommission(commission=self.p.commission)

    def next(self):
        if len(self) > 1 and (self.data[0] < self.data[-1]) != bool(self.position):
            self.order_target_percent(target=0 if self.position else 0.9)


@pytest.mark.parametrize("asked", [{"cheats": True}, *either([], [{"fill": "close"}])])
def test_a_fill_at_the_close_is_named_and_bid_ask_bounce_is_no_edge(asked):
    result = gcb.validate(bouncing(), strategy=Fade, jobs=1, **asked)
    later = gcb.backtest(bouncing(), None, "next-open", 0.001, strategy=Fade).total_return
    assert (all(result.verdict.checks.values()), result.verdict.outcome) == (True, "mixed")
    assert result.ladder.loc["with_costs", "fill"] == "close"
    assert result.later_fill.total_return == pytest.approx(later)
    assert f"Filled at the next open it returns {later:.1%}" in str(result.verdict)


@only_in_full
def test_a_real_edge_stays_one_at_the_close():
    assert gcb.validate(with_edge(), fill="close").verdict.outcome == "edge"


def test_a_commission_that_the_strategy_sets_stands_but_not_in_the_steps_without_costs():
    result = gcb.validate(bouncing(), strategy=Fade, commission=0.004, jobs=1)
    for step, costs in (("later_fill", 0), ("with_costs", 0.004)):
        expected = gcb.backtest(bouncing(), None, "next-open", costs, strategy=Fade)
        assert result.ladder.loc[step, "total_return"] == pytest.approx(expected.total_return)
    assert "strategy set itself: 0.4% a side" in str(result)


def test_one_share_rules_nothing_out():
    small, full = (
        gcb.validate(walk(200), strategy=Momentum, shares=shares, jobs=1) for shares in (1, None)
    )
    assert not small.verdict.is_conclusive
    assert "of the account is invested" in small.verdict.sentences[0]
    assert small.verdict.answers[0].answer == "can't tell"
    expected = full.rivals.loc["strategy", "total_return"]
    assert small.size.full_size_return == pytest.approx(expected, abs=0.03)


def test_the_text_opens_with_the_outcome_and_the_six_questions():
    result = gcb.validate(with_edge(), lam=[0.6, 0.7], filter="gc3")
    lines = [line for line in str(result).splitlines() if line]
    assert lines[1].startswith("The edge passes")
    answers = [" ".join(line.split("?")[1].split()[:1]) for line in lines[4:10]]
    assert answers == ["yes", "yes", "yes", "yes", "no", "yes"]
    assert [answer["answer"] for answer in result.to_dict()["verdict"]["answers"]] == answers


def test_an_interval_that_seems_to_contradict_the_outcome_is_explained():
    explained = set()
    for seed in range(12):
        result = gcb.validate(with_edge(seed, 420), costs=0)
        is_edge, is_above = result.verdict.outcome == "edge", (result.lead["low"] > 0).all()
        if is_edge != is_above:
            assert ("includes 0" if is_edge else "is above 0") in str(result.verdict)
            explained.add(is_edge)
    assert explained


def all_in(coc, commission=0.0, bars=None, strategy=Target, **params):
    cerebro = cerebro_with(walk(400) if bars is None else bars, coc)
    cerebro.broker.setcash(1e6)
    cerebro.broker.setcommission(commission)
    cerebro.addstrategy(strategy, **params)
    return gcb.Study(cerebro)


@pytest.mark.parametrize(
    ("coc", "given", "cure"),
    [
        (True, {}, {"costs": 0, "fill": "close"}),
        (False, {}, {"costs": 0}),
        (True, {"costs": 0}, {"fill": "close"}),
    ],
)
def test_orders_that_our_own_terms_get_refused_rule_nothing_out(coc, given, cure):
    study = all_in(coc)
    result = study.validate(jobs=1, **given)
    verdict, usual = result.verdict, len(study.backtest().refused)
    advice = " and ".join(f"{name}={json.dumps(value)}" for name, value in cure.items())
    assert f"refused {result.conduct.refusals} orders, against {usual} before" in str(verdict)
    assert f"or pass {advice}." in " ".join(verdict.cautions)
    assert "can't tell whether there is an edge" in verdict.sentences[0]
    assert not verdict.is_conclusive
    assert [answer.answer for answer in verdict.answers[:4]] == ["can't tell"] * 4
    assert study.validate(jobs=1, **given, **cure).conduct.refusals == usual


def test_refusals_are_not_put_down_to_validate_if_cash_is_spare_or_the_terms_are_the_users():
    spare = all_in(coc=True, target=0.95).validate(jobs=1)
    theirs = all_in(coc=False, commission=0.001).validate(jobs=1)
    assert spare.conduct.refusals == 0 < theirs.conduct.refusals
    assert "before validate" not in str(spare.verdict) + str(theirs.verdict)


def test_refused_orders_that_pick_the_cheap_opens_are_no_edge():
    class Blind(Target):
        def next(self):
            self.close() if self.position else self.buy()

    bars = walk(1000)
    noise = np.random.default_rng(0).normal(0, 0.01, len(bars))
    bars["open"] = bars["close"].shift().bfill() * (1 + noise)
    bars = bars.assign(
        high=bars[["open", "high"]].max(axis=1), low=bars[["open", "low"]].min(axis=1)
    )
    verdict = all_in(True, bars=bars, strategy=Blind).validate(costs=0, jobs=1).verdict
    assert all(verdict.checks.values())
    assert (verdict.outcome, verdict.is_conclusive) == ("mixed", False)
    assert verdict.answers[0].answer == "can't tell"
    assert "covers only the orders that were not refused" in str(verdict)
