"""Strategies that run through Cerebro get the same checks, of what ``backtest`` would run."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.commands import ROOT
from support.market import calendars, walk

import gc_backtrader as gcb
from gc_backtrader.research.checks.performance import fragility

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.OrderWarning")
OPTIONS = {"trade_from": "2020-02-10", "cash_rate": "4%", "borrow_rate": "2%"}


class Rotation(bt.Strategy):
    params = (("bars", 10),)

    def next(self):
        if len(self) % 10 == 0 and min(map(len, self.datas)) > self.p.bars:
            best = max(self.datas, key=lambda feed: feed.close[0] / feed.close[-self.p.bars])
            for feed in self.datas:
                if feed is not best:
                    self.close(feed)
            self.order_target_percent(best, 0.8)


class PartShort(bt.Strategy):
    params = (("bars", 10),)

    def next(self):
        if len(self) > self.p.bars and len(self) % 3 == 0:
            has_risen = self.data.close[0] > self.data.close[-self.p.bars]
            self.order_target_percent(target=0.6 if has_risen else -0.3)


class TightStop(bt.Strategy):
    def next(self):
        if not self.position:
            self.buy()
        elif not self.broker.get_orders_open():
            self.sell(exectype=bt.Order.StopTrail, trailpercent=0.005)


def two():
    return {symbol: frame[:"2020-08"] for symbol, frame in calendars().items() if symbol != "C"}


@pytest.mark.parametrize("path", [None, ROOT / "strategies/long_short.py"], ids=["long", "short"])
def test_both_engines_give_the_same_verdict(path, monkeypatch):
    monkeypatch.setattr(fragility, "NUDGES", 2)
    given = OPTIONS | {"strategy": path, "filter": "gc3", "lam": [0.6, 0.9], "jobs": 1}
    one, other = (gcb.validate(two(), engine=name, **given) for name in ("compiled", "cerebro"))
    for name in ("ladder", "rivals", "lead", "by_symbol", "by_year"):
        pd.testing.assert_frame_equal(getattr(one, name), getattr(other, name), atol=1e-5)
    pd.testing.assert_frame_equal(one.walk_forward.windows, other.walk_forward.windows, atol=1e-5)
    pd.testing.assert_frame_equal(one.fragility, other.fragility, atol=0.005)
    assert vars(one.search) == pytest.approx(vars(other.search), abs=0.002)
    assert one.timing.gain == pytest.approx(other.timing.gain)
    assert one.verdict.checks == other.verdict.checks
    assert not one.verdict.looks_ahead
    assert not other.verdict.looks_ahead


@pytest.mark.parametrize(
    ("strategy", "prices"), [(Rotation, two()), (PartShort, walk(150))], ids=["rotation", "part"]
)
def test_it_tests_what_backtest_runs(strategy, prices):
    result = gcb.validate(prices, strategy=strategy, bars=[5, 10], train=40, jobs=1, **OPTIONS)
    expected = gcb.backtest(prices, None, "next-open", 0.001, strategy=strategy, **OPTIONS)
    np.testing.assert_allclose(result.curves["with_costs"], expected.curves["strategy"], 1e-4)
    assert result.curves["with_costs"].iloc[-1] == pytest.approx(1 + expected.total_return)
    np.testing.assert_allclose(
        result.by_symbol["total_return"], expected.metrics["total_return"][:-1]
    )
    assert result.ladder.loc["with_costs", "sharpe"] == pytest.approx(
        expected.metrics["sharpe"].iloc[-1], abs=1e-4
    )
    assert (result.settings, result.verdict.looks_ahead) == ({"bars": 10}, False)
    assert f"Validation of {strategy.__name__}" in str(result)


def test_with_one_combination_the_walk_forward_is_the_strategys_own_run():
    result = gcb.validate(two(), costs=0, fill="close", strategy=Rotation, train=115, jobs=1)
    walked, run = result.walk_forward.curves["strategy"], result.curves["paper"].iloc[114:]
    assert run.iloc[1] != run.iloc[0]
    np.testing.assert_allclose(walked, run / run.iloc[0])


def test_the_break_even_cost_of_part_positions():
    prices = walk(150, 2)
    result = gcb.validate(prices, strategy=PartShort, jobs=1)
    at_cost = gcb.backtest(prices, None, "next-open", result.break_even_cost, strategy=PartShort)
    assert result.break_even_cost > 0.002
    assert at_cost.total_return == pytest.approx(at_cost.buy_and_hold, abs=0.002)


def test_a_stop_that_is_hit_has_not_foreseen_its_bar():
    result = gcb.validate(walk(300), strategy=TightStop, jobs=1)
    assert result.timing.p_value > 0.05
    assert not result.verdict.looks_ahead


def test_a_short_that_is_wiped_out_gets_a_plain_answer(capsys):
    class Stubborn(bt.Strategy):
        def nextstart(self):
            print(self.sell())

    prices = walk(150)["close"] * np.exp(np.linspace(0, 2, 150))
    result = gcb.validate(prices, strategy=Stubborn, jobs=1)
    assert (result.verdict.outcome, any(result.verdict.checks.values())) == ("no_edge", False)
    assert "wiped out" in str(result)
    assert capsys.readouterr().out == ""


def test_too_few_bars_for_an_indicator_are_named():
    with pytest.raises(gcb.GCError, match="too short"):
        gcb.validate(walk(125), strategy=bt.strategies.MA_CrossOver, slow=200, jobs=1)


def test_a_feed_that_only_gives_signals_is_left_out():
    given = {"filter": "gc3", "lam": [0.6, 0.7]}
    result = gcb.validate({"A": walk(125), "I": walk(125, 1)}, traded=["A"], jobs=1, **given)
    pd.testing.assert_frame_equal(result.rivals, gcb.validate(walk(125), **given).rivals)


def test_a_param_with_an_options_name_gets_its_value():
    class Named(PartShort):
        params = (("under_test", "no"), ("cash_rate", 0))

    given = {"under_test": "yes", "cash_rate": 7, "bars": 4}
    result = gcb.validate(walk(125), strategy=Named, jobs=1, **given)
    assert (result.settings, result.execution.cash_rate) == (given, None)
    assert "no grid was given" in str(result.verdict)


def test_a_file_runs_on_several_cores_from_the_command_line(cli, tmp_path):
    (tmp_path / "cross.py").write_text("from backtrader.strategies import MA_CrossOver\n")
    walk(150).to_csv(tmp_path / "A.csv")
    flags = "--strategy cross.py --param fast=3,5 --under-test best --jobs 2 --cash-rate 2% --json"
    found = cli("validate", "A.csv", *flags.split()).json()
    given = {"fast": [3, 5], "under_test": "best", "cash_rate": "2%", "jobs": 1}
    expected = gcb.validate({"A": walk(150)}, strategy=bt.strategies.MA_CrossOver, **given)
    assert found == expected.to_dict() | {"failures": []}
