"""The lean engine as users meet it: chosen for them, checked, and giving way to Cerebro."""

import gc
import itertools
import warnings

import backtrader as bt
import pandas as pd
import pytest
from support.market import calendars, cerebro_with, walk
from support.ordinary_strategies import Cross, RiskAndStop, TopMood

import gc_backtrader as gcb
from gc_backtrader.cerebro.lean import book, recording
from gc_backtrader.engines import choice

GRID = {"fast": [3, 5], "slow": [10, 20]}
_RUNS = itertools.count()


def study(strategy=Cross, prices=None, **options):
    cerebro = cerebro_with(walk(200) if prices is None else prices, coc=False, **options)
    cerebro.addstrategy(strategy)
    cerebro.addanalyzer(bt.analyzers.DrawDown)
    return gcb.Study(cerebro)


def swept(study, grid=GRID, **options):
    """The rows, which must be Cerebro's, and what was said of the engine."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        rows = study.sweep(grid, jobs=1, **options)
        pd.testing.assert_frame_equal(
            rows, study.sweep(grid, engine="cerebro", jobs=1), check_exact=True
        )
    assert rows["cycles"].any()
    return rows, [str(note.message) for note in caught if "lean engine" in str(note.message)]


@pytest.mark.parametrize(
    ("strategy", "prices", "grid"),
    [
        (Cross, walk(200), GRID),
        (RiskAndStop, walk(200), {"days": [5, 10], "reach": [1.0, 3.0]}),
        (TopMood, calendars(), {"count": [1, 2], "lam": [0.7, 0.9]}),
    ],
)
def test_a_sweep_is_lean_by_default(strategy, prices, grid):
    threshold = gc.get_threshold()
    rows, said = swept(study(strategy, prices), grid)
    assert (rows.attrs["engine"], said, gc.get_threshold()) == ("lean", [], threshold)


@pytest.mark.parametrize(
    "options",
    [
        {"fill": "next-open", "costs": "hk", "lot": 100},
        {"fill": "next-close", "cash_rate": "3%", "trade_from": "2020-06-01"},
    ],
)
@pytest.mark.parametrize("strategy", [gcb.RideMood, TopMood, Cross])
def test_a_backtest_is_cerebros_in_every_table(strategy, options):
    def run(engine):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = gcb.backtest(calendars(), strategy=strategy, engine=engine, **options)
        return result, [str(note.message) for note in caught]

    (lean, lean_said), (real, real_said) = run("lean"), run("cerebro")
    assert (lean.engine, lean_said, repr(lean.terms)) == ("lean", real_said, repr(real.terms))
    assert len(lean.fills)
    for table in ("fills", "cycles", "metrics", "weights", "curves"):
        pd.testing.assert_frame_equal(getattr(lean, table), getattr(real, table), check_exact=True)
    assert repr(lean.indicators) == repr(real.indicators)


def test_only_a_large_backtest_is_lean_by_default(monkeypatch):
    assert study().backtest().engine == "cerebro"
    monkeypatch.setattr(choice, "BIG_JOB", 100)
    assert study().backtest().engine == "lean"


def test_one_line_says_why_a_sweep_goes_to_cerebro():
    cerebro = cerebro_with(walk(200))
    cerebro.resampledata(cerebro.datas[0], timeframe=bt.TimeFrame.Weeks)
    cerebro.addstrategy(Cross)
    rows, said = swept(gcb.Study(cerebro), engine="lean")
    assert rows.attrs["engine"] == "cerebro"
    assert said == [
        "Cross runs through Cerebro and not on the faster lean engine, because a feed is "
        "resampled or replayed"
    ]


class LateWriter(Cross):
    def next(self):
        if len(self) == 150 and self.p.fast == 5 and self.p.slow == 20:
            self.data.close[0] *= 2
        super().next()


def test_a_combination_that_steps_aside_midway_is_run_again_on_cerebro():
    rows, [said] = swept(study(LateWriter))
    assert (rows.attrs["engine"], "writes to a feed" in said) == ("lean", True)
    with pytest.warns(gcb.GCWarning, match="writes to a feed"):
        result = study(LateWriter).backtest({"fast": 5, "slow": 20}, engine="lean")
    assert result.engine == "cerebro"


class Careful(Cross):
    """Stops trading after a drawdown, or after three trades."""

    def next(self):
        is_shaken = self.analyzers.drawdown.get_analysis().max.drawdown > 6
        if not is_shaken and self.stats.broker.cash[-1] > 0:
            super().next()


class Counting(Cross):
    def next(self):
        if len(self._trades[self.data][0]) < 3:
            super().next()


@pytest.mark.parametrize("strategy", [Careful, Counting])
def test_a_strategy_may_read_its_analyzers_observers_and_trades(strategy):
    rows, said = swept(study(strategy, stdstats=True))
    assert (rows.attrs["engine"], said) == ("lean", [])
    assert (rows["cycles"] < study().sweep(GRID)["cycles"]).any()


def _never_wakes(monkeypatch):
    monkeypatch.setattr(book, "needs_broker", lambda order, broker: False)


def _misvalues(monkeypatch):
    monkeypatch.setattr(recording, "with_stock", lambda total, *_: total + 1)


@pytest.mark.parametrize(("fault", "part"), [(_never_wakes, "fills"), (_misvalues, "values")])
def test_the_check_catches_a_lean_engine_that_is_wrong(monkeypatch, fault, part):
    fault(monkeypatch)
    rows, [said] = swept(study(RiskAndStop), {"days": [5, 10], "reach": [2.0]})
    assert (rows.attrs["engine"], f"different {part} in a trial" in said) == ("cerebro", True)


def test_a_strategy_that_never_repeats_itself_is_told_so():
    class Restless(bt.Strategy):
        params = (("bar", 5),)

        def next(self):
            if len(self) == self.p.bar:
                self.buy(size=1 + next(_RUNS))

    with pytest.warns(gcb.GCWarning, match="differently from one run to the next"):
        assert study(Restless).sweep({"bar": [5, 6]}).attrs["engine"] == "cerebro"


def test_the_check_is_short_and_grows_only_for_a_long_warm_up(monkeypatch):
    lengths, real_run = [], bt.Cerebro._runonce

    def noting_run(cerebro, strategies):
        lengths.append(cerebro.datas[0].buflen())
        return real_run(cerebro, strategies)

    monkeypatch.setattr("gc_backtrader.engines.lean.check._MOST_BARS", 50)
    monkeypatch.setattr("gc_backtrader.cerebro.lean.obstacles._RELIED_ON", ())
    monkeypatch.setattr(bt.Cerebro, "_runonce", noting_run)
    for slow in (20, 80):
        study(prices=walk(600)).sweep({"fast": [3, 5], "slow": [slow]}, jobs=1)
    assert lengths == [50, 200]


def test_an_error_is_the_one_that_cerebro_raises():
    class Peeking(bt.Strategy):
        def next(self):
            self.data.close[1]

    with pytest.raises(IndexError) as caught:
        study(Peeking).backtest(engine="lean")
    assert "_oncepost" in [entry.name for entry in caught.traceback]
