"""A rule is written once, and both engines make the same of it."""

import os
import pickle
import random
import sys
import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.commands import ROOT
from support.effort import either
from support.market import calendars, cerebro_with, closes, run_with, walk
from support.rules import random_rule, rule_with

import gc_backtrader as gcb
from gc_backtrader.account.execution import FILLS
from gc_backtrader.account.metric_table import SWEEP_METRICS
from gc_backtrader.engines import choice
from gc_backtrader.engines.compiled import batches
from gc_backtrader.model.settings import FILTERS

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")
TABLES = [
    "metrics",
    "comparison",
    "cycles",
    "pending",
    "curves",
    "sleeves",
    "positions",
    "statistics",
]
SEEDS = int(os.environ.get("GC_TEST_RULES", either(3, 12)))


def assert_same_results(found, expected):
    for name in TABLES:
        table, other = getattr(found, name), getattr(expected, name)
        pd.testing.assert_frame_equal(
            table, other, rtol=1e-9, atol=1e-9, check_freq=False, obj=name
        )
    np.testing.assert_allclose(found.equity, expected.equity, rtol=1e-9)
    for symbol, lines in expected.moods.items():
        np.testing.assert_array_equal(found.moods[symbol], lines)
        pairs = zip(
            found.indicators.get(symbol, ()), expected.indicators.get(symbol, ()), strict=True
        )
        for plotted, other in pairs:
            assert (plotted.name, plotted.panel) == (other.name, other.panel)
            np.testing.assert_array_equal(plotted.lines, other.lines)


def random_terms(draw):
    return {
        "fill": draw.choice(list(FILLS)),
        "costs": draw.choice([0, 0.002]),
        "slippage": draw.choice([0, "5bp"]),
        "cash_rate": draw.choice([None, 0.04]),
        "borrow_rate": draw.choice([None, 0.1]),
        "trade_from": draw.choice([None, "2020-03-07"]),
        "filter": draw.choice(FILTERS),
    }


@pytest.mark.parametrize("seed", range(SEEDS))
def test_both_engines_agree_on_a_random_rule(seed, monkeypatch):
    draw, rule = random.Random(seed), random_rule(seed)
    monkeypatch.setattr(batches, "BATCH_WORK", draw.choice([1, batches.BATCH_WORK]))
    grid = {
        "lam": [0.6, 0.85],
        "smooth": [4, 1],
        "days": [5, 20],
        "level": [0.3, 1],
        "band": [0, 0.2],
    }
    grid["mood_word"] = ["shy", "bold"]
    for _ in range(2):
        terms = random_terms(draw)
        rows = gcb.sweep(calendars(), strategy=rule, engine="compiled", **terms, **grid)
        for _ in range(2):
            chosen = {name: draw.choice(values) for name, values in grid.items()}
            expected, found = (
                gcb.backtest(calendars(), strategy=rule, engine=engine, **terms, **chosen)
                for engine in ("cerebro", "compiled")
            )
            assert (expected.engine, found.engine) == ("cerebro", "compiled")
            assert_same_results(found, expected)
            chosen_rows = rows[(rows[list(grid)].astype(object) == pd.Series(chosen)).all(axis=1)]
            names = [*SWEEP_METRICS, "buy_and_hold"]
            np.testing.assert_allclose(
                chosen_rows[names].astype(float),
                expected.metrics[names][:3].astype(float),
                rtol=1e-8,
                atol=1e-9,
            )


@pytest.mark.parametrize("seed", range(12))
def test_both_engines_agree_on_ride_mood(seed):
    prices, terms = calendars(), random_terms(random.Random(seed))
    if seed % 3 == 0:
        hours = pd.Series(pd.date_range("2020-03-05", periods=260, freq="h"), walk(260).index)
        prices = {
            name: frame.set_axis(pd.DatetimeIndex(hours[frame.index]))
            for name, frame in prices.items()
        }
    found, expected = (
        gcb.backtest(prices, engine=name, **terms) for name in ("compiled", "cerebro")
    )
    assert_same_results(found, expected)


@pytest.mark.parametrize("name", ["long_short", "trailing_stop", "follow_buyer"])
def test_the_examples_make_the_trades_that_they_made_with_target(name):
    for settings in ({}, {"band": 0.2, "smooth": 3, "fill": "next-open"}):
        old = ROOT / f"tests/release/desk/strategies/{name}.py"
        expected = gcb.backtest(calendars(), strategy=old, **settings).cycles
        for engine in ("cerebro", "compiled"):
            found = gcb.backtest(
                calendars(), strategy=ROOT / "strategies" / old.name, engine=engine, **settings
            )
            pd.testing.assert_frame_equal(found.cycles, expected)


@pytest.mark.parametrize(
    "mode",
    [{"runonce": False}, {"preload": False}, {"exactbars": 1}, {"oldsync": True, "runonce": False}],
    ids=str,
)
def test_a_rule_runs_in_every_mode(mode):
    prices, rule = {"W": walk(260), "B": calendars()["B"]}, random_rule(3)
    cycles = run_with(cerebro_with(prices, **mode), rule).analyzers.cycles.cycles
    pd.testing.assert_frame_equal(cycles, gcb.backtest(prices, strategy=rule, cash=10_000).cycles)


def test_a_replayed_bar_counts_once_in_the_memory():
    counts = []

    class Counting(gcb.RuleStrategy):
        memory = {"bars": 0}

        def rule(bar, p, memory):
            memory.bars += 1
            counts.append(memory.bars)

    cerebro = bt.Cerebro(stdstats=False)
    cerebro.replaydata(
        gcb.PriceFeed(dataname=walk(100, start="2020-01-06")), timeframe=bt.TimeFrame.Weeks
    )
    run_with(cerebro, Counting)
    assert counts == [week for week in range(1, 14) for _ in range(5)]


def test_inputs_are_computed_once_for_each_value_of_what_they_read():
    made = []

    class Counted(bt.ind.SMA):
        def __init__(self):
            made.append((self.data.buflen(), self.p.period))
            super().__init__()

    class Two(gcb.RuleStrategy):
        params = (("days", 5), ("slow", False), ("level", 0.0))
        inputs = {"trend": lambda feed, mood, p: Counted(feed, period=p.days if p.slow else 2)}

        def rule(bar, p, memory):
            return bar.close > bar.trend + p.level

    grid = {
        "lam": np.linspace(0.5, 0.9, 40),
        "days": [7, 9],
        "slow": [False, True],
        "level": [0, 1],
    }
    rows = gcb.sweep(walk(), strategy=Two, jobs=1, **grid)
    assert sorted(period for bars, period in made if bars == 300) == [2, 2, 7, 9]
    assert rows.query("level == 0")["total_return"].nunique() == 3


def test_a_short_that_is_wiped_out_is_left_to_cerebro_and_swept_as_it_trades(monkeypatch):
    class Stubborn(gcb.RuleStrategy):
        def rule(bar, p, memory):
            return -1 if bar.close < 250 else 1

    monkeypatch.setattr(choice, "BIG_JOB", 0)
    rising = closes(100 * 1.03 ** np.arange(60))
    with warnings.catch_warnings(action="ignore", category=gcb.OrderWarning):
        result = gcb.backtest(rising, strategy=Stubborn)
    assert (result.engine, result.total_return < -1) == ("lean", True)
    row = gcb.sweep(rising, strategy=Stubborn)[list(SWEEP_METRICS)]
    np.testing.assert_allclose(
        row.astype(float), result.metrics[list(SWEEP_METRICS)][:1].astype(float), rtol=1e-9
    )


LIMIT = 0.0


def is_above(value):
    return value > LIMIT


def test_an_edited_constant_or_helper_is_never_served_stale(monkeypatch):
    class Edited(gcb.RuleStrategy):
        def rule(bar, p, memory):
            return is_above(bar.mood_ma)

    def exposures():
        swept = gcb.sweep(walk(), strategy=Edited)["exposure"][0]
        assert swept == gcb.backtest(walk(), strategy=Edited).metrics["exposure"].iloc[0]
        return swept

    first = exposures()
    monkeypatch.setattr(sys.modules[__name__], "LIMIT", 0.5)
    second = exposures()
    monkeypatch.setattr(sys.modules[__name__], "is_above", lambda value: value < LIMIT)
    assert len({first, second, exposures()}) == 3


def test_an_edited_neighbour_of_a_strategy_file_is_read_again(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import gc_backtrader as gcb, my_limits\n"
        "class Mine(gcb.RuleStrategy):\n"
        "    def rule(bar, p, memory): return my_limits.is_above(bar.mood_ma)"
    )
    found = []
    for limit in (0.0, 0.5):
        (tmp_path / "my_limits.py").write_text(f"def is_above(value): return value > {limit}")
        found.append(gcb.sweep(walk(), strategy=tmp_path / "mine.py")["exposure"][0])
    mood = gcb.estimate_mood(walk())["mood_ma"][:-1]
    assert found == [(mood > 0).mean(), (mood > 0.5).mean()]


SIDES = {"up": 1}


def test_a_rule_that_does_not_compile_runs_through_cerebro_with_one_line():
    class WithADict(gcb.RuleStrategy):
        def rule(bar, p, memory):
            is_up = bar.mood_ma > 0
            return SIDES["up"] if is_up else 0

    line = WithADict.rule.__code__.co_firstlineno + 2
    with pytest.warns(gcb.GCWarning, match=rf"test_rules.py, line {line}: .*SIDES") as caught:
        rows = gcb.sweep(walk(), strategy=WithADict, lam=[0.6, 0.7], jobs=1)
    assert (len(caught), "\n" in str(caught[0].message), rows.attrs["engine"]) == (
        1,
        False,
        "lean",
    )
    assert rows["total_return"][1] == gcb.backtest(walk(), strategy=WithADict).total_return
    with pytest.raises(gcb.SettingsError, match="can't be compiled"):
        gcb.sweep(walk(), strategy=WithADict, engine="compiled")


def test_a_rule_that_overrides_a_method_is_not_compiled_without_it():
    class Lazy(gcb.RuleStrategy):
        def rule(bar, p, memory):
            return 1

        def next(self):
            if len(self) > 100:
                super().next()

    with pytest.warns(gcb.GCWarning, match="it overrides next"):
        assert gcb.sweep(walk(), strategy=Lazy, jobs=1)["exposure"][0] == 199 / 299


class Tomorrow(bt.Indicator):
    lines = ("close",)

    def once(self, start, end):
        for i in range(start, end):
            self.l.close.array[i] = self.data.array[min(i + 1, end - 1)]


@pytest.mark.parametrize("engine", ["cerebro", "compiled"])
@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"rule": None}, "needs a function rule"),
        ({"rule": lambda self, bar, p, memory: 1}, "without self"),
        ({"rule": lambda bar, p, memory: 0.5}, "must return 1, 0, -1"),
        ({"memory": {"seen": []}}, "must be a number"),
        ({"inputs": {"close": lambda feed, mood, p: feed}}, "name of a field"),
        ({"inputs": {"trend": bt.ind.SMA}}, "function of feed, mood and p"),
        ({"inputs": {"trend": lambda feed, mood, p: 3}}, "indicator or line"),
        ({"inputs": {"x": lambda feed, mood, p: bt.ind.SMA(feed, period=400)}}, "takes 400"),
        ({"inputs": {"x": lambda feed, mood, p: feed.close(1)}}, "looks ahead"),
        ({"inputs": {"x": lambda feed, mood, p: Tomorrow(feed)}}, "looks ahead"),
        ({"inputs": {"x": lambda feed, mood, p: bt.ind.Ichimoku(feed).chikou_span}}, "looks ahead"),
    ],
)
def test_a_bad_rule_is_refused_by_both_engines(parts, message, engine):
    with pytest.raises(gcb.GCError, match=message):
        gcb.backtest(walk(), strategy=rule_with(**parts), engine=engine)


def test_big_jobs_are_compiled_where_that_gives_the_same(monkeypatch, cli):
    assert gcb.backtest(walk()).engine == "cerebro"
    monkeypatch.setattr(choice, "BIG_JOB", 300)
    for options in ({"costs": "hk"}, {"lot": 100}, {"strategy": bt.strategies.MA_CrossOver}):
        assert gcb.backtest(walk(), **options).engine == "lean"
        with pytest.raises(gcb.SettingsError, match=r"Cerebro|can't be compiled"):
            gcb.backtest(walk(), engine="compiled", **options)
    assert "It ran on the compiled engine." in cli("--sample").words
    assert "It ran through Cerebro." in cli("--sample", "--engine", "cerebro").words
    assert gcb.optimize(walk(), lam=[0.6, 0.7]).winner.engine == "compiled"


@pytest.mark.parametrize("is_big", [False, True])
def test_scan_shows_a_rules_position_and_last_signal(monkeypatch, is_big):
    monkeypatch.setattr("gc_backtrader.research.sides.BIG_JOB", 0 if is_big else 10**6)
    found = gcb.scan(calendars(), strategy=ROOT / "strategies/long_short.py").table.set_index(
        "symbol"
    )
    for symbol, frame in calendars().items():
        sides = np.sign(gcb.estimate_mood(frame)["mood_ma"].dropna())
        expected = ["long", "buy"] if sides.iloc[-1] > 0 else ["short", "sell"]
        expected.append(sides.index[sides.diff() != 0][-1])
        assert found.loc[symbol, ["position", "signal", "signal_date"]].tolist() == expected


def test_optstrategy_can_send_a_finished_rule_back():
    from strategies.with_trend import WithTrend

    run = run_with(cerebro_with(walk()), WithTrend, days=17)
    assert pickle.loads(pickle.dumps(run)).broker.getvalue() == run.broker.getvalue()


def test_an_array_among_the_params_is_never_served_stale():
    def exposure(level):
        levels = np.zeros(5000)
        levels[2500] = level  # where its repr doesn't show
        rule = rule_with(
            params=(("levels", levels),), rule=lambda bar, p, memory: bar.mood_ma > p.levels[2500]
        )
        return gcb.sweep(walk(), strategy=rule, engine="compiled")["exposure"][0]

    assert exposure(0.0) > exposure(0.5)


def test_a_late_symbol_that_is_too_short_for_an_input_is_named():
    prices = {f"S{i}": walk(60, i) for i in range(12)} | {"SHORT": walk(30)}
    with pytest.raises(gcb.PriceError, match="SHORT: has 30 bars, but the input 'trend' takes 50"):
        gcb.sweep(
            prices, strategy=ROOT / "strategies/with_trend.py", lam=np.linspace(0.5, 0.9, 128)
        )
