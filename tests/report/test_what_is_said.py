"""Tables and sentences fit what the run did, and a brief fits a screen."""

from dataclasses import replace

import backtrader as bt
import numpy as np
import pytest
from support.market import Scripted, calendars, cerebro_with, closes, walk
from support.ordinary_strategies import Cross, RiskAndStop, TopMood

import gc_backtrader as gcb
from gc_backtrader.common.formatting import money, percent
from gc_backtrader.report import present
from gc_backtrader.report.documents.document import Brief, Table
from gc_backtrader.report.output import text

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")
STOCKS = {f"S{seed}": walk(300, seed) for seed in range(6)}


def words(shown):
    return " ".join(str(shown).split())


def assumptions(result):
    return " ".join(result.to_dict()["assumptions"])


def test_a_rotation_has_contributions_and_no_sleeves():
    result = gcb.backtest(STOCKS, fill="next-open", strategy=TopMood, count=2)
    said, document = words(result), present.describe(result)
    for symbol in STOCKS:
        assert percent(result.metrics.loc[symbol, "total_return"]) not in said
        assert percent(result.contributions.loc[symbol, "contribution"]) in said
    assert not any(part in said for part in ("never rebalanced", "Accumulated", "Exposure"))
    assert "Average invested" in [figure.label for figure in document.figures]


def test_where_sizes_vary_the_running_total_and_profit_factor_are_in_cash():
    result = gcb.backtest(walk(600), fill="next-open", strategy=RiskAndStop)
    document = present.describe(result)
    (cycles,) = document.details
    assert cycles.rows[-1][cycles.headings.index("So far")] == money(result.equity.iloc[-1] - 1e6)
    closed = result.cycles.query("not is_open")["profit"]
    factor = closed[closed > 0].sum() / -closed[closed < 0].sum()
    assert f"Profit factor, in cash {factor:.2f}" in words(result)


def test_an_all_in_run_keeps_the_papers_table():
    said = words(gcb.backtest(calendars()))
    assert all(part in said for part in ("Accumulated", "never rebalanced", "Exposure"))


def test_the_analyzers_tables_fit_the_run_too():
    cerebro = cerebro_with(STOCKS, coc=False)
    cerebro.addstrategy(TopMood, count=2)
    cerebro.addanalyzer(gcb.CycleTable)
    cerebro.addanalyzer(gcb.BenchmarkComparison)
    cycles, comparison = map(words, cerebro.run()[0].analyzers)
    assert ("So far" in cycles, "Contribution" in comparison) == (True, True)


def test_our_broker_says_where_it_differs_from_backtraders():
    said = assumptions(gcb.backtest(walk(), strategy=bt.strategies.MA_CrossOver))
    assert all(part in said for part in ("whole account", "1 share", "next open", "submitted"))
    said = assumptions(gcb.backtest(walk(), fill="next-open", strategy=Cross))
    assert "sizes its own orders" in said
    assert not any(part in said for part in ("whole account", "1 share", "next open"))


def test_a_commission_and_a_fill_that_the_strategy_sets_are_the_ones_stated():
    class Meddler(Cross):
        def start(self):
            self.broker.setcommission(commission=0.005)
            self.broker.set_coc(False)

    result = gcb.backtest(walk(), costs="10bp", strategy=Meddler)
    fill = result.fills.iloc[0]
    assert fill["commission"] == pytest.approx(0.005 * fill["shares"] * fill["price"])
    assert "0.5% a side" in assumptions(result)
    assert "0.1%" not in assumptions(result)
    assert "fill at the next bar's open" in assumptions(result)


def test_a_users_sizer_is_named_only_if_it_was_asked():
    def said(strategy):
        cerebro = cerebro_with(walk())
        cerebro.addsizer(bt.sizers.PercentSizer, percents=10)
        cerebro.addstrategy(strategy)
        cerebro.addanalyzer(gcb.Report)
        return assumptions(cerebro.run()[0].analyzers.report.result)

    assert "PercentSizer(percents=10)" in said(bt.strategies.MA_CrossOver)
    assert "PercentSizer" not in said(Cross)


def test_a_sizer_that_the_strategy_sets_is_the_one_stated():
    class Weighted(bt.Sizer):
        params = (("stake", 1), ("weights", None))

        def _getsizing(self, comminfo, cash, data, isbuy):
            return self.p.stake * self.p.weights.sum()

    class Careful(bt.strategies.MA_CrossOver):
        def __init__(self):
            super().__init__()
            self.setsizer(Weighted(stake=5, weights=np.ones(2)))

    result = gcb.backtest(walk(), strategy=Careful, lot=100)
    assert set(result.fills["shares"].abs()) == {10}
    assert "sized by Weighted(stake=5" in assumptions(result)
    assert "lot option therefore has no effect" in assumptions(result)


@pytest.mark.parametrize("hook", ["getcommission", "_getcommission", "confirmexec"])
def test_a_commission_class_is_named_whichever_method_it_overrides(hook):
    cerebro = cerebro_with(walk())
    cerebro.broker.addcommissioninfo(
        type("Fee", (bt.CommissionInfo,), {hook: lambda *_, **__: 1})()
    )
    cerebro.addstrategy(Cross)
    assert "Commission: Fee." in assumptions(gcb.Study(cerebro).backtest())


def test_refused_orders_have_a_table():
    result = gcb.backtest(closes([10] * 5), strategy=Scripted, orders={1: 2e5, 2: 3e5})
    assert "2020-01-03 X buy 300,000 not enough cash".replace("X", next(iter(result.prices))) in (
        words(result)
    )


@pytest.mark.parametrize("symbols", [1, 2, 6])
def test_a_brief_fits_a_screen_and_opens_with_the_answer(symbols):
    result = gcb.backtest(dict(list(STOCKS.items())[:symbols]), walk(seed=9), costs="hk")
    lines = text.render_brief(present.describe(result)).splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 100
    assert lines[2].startswith(f"RideMood returned {percent(result.total_return)}")


def test_a_brief_says_what_it_cut_from_a_large_table():
    rows = [[f"{row}-{column:09}" for column in range(12)] for row in range(100)]
    table = Table("Large", [str(column) for column in range(12)], rows, [False] * 12)
    document = present.describe(gcb.backtest(walk()))
    shown = text.render_brief(replace(document, brief=Brief(["Found."], table, ["Assumed."])))
    assert len(shown.splitlines()) == 40
    assert "--all shows 70 more rows and 5 more columns." in shown


def test_a_brief_drops_its_last_assumptions_before_any_row_of_a_short_table():
    table = Table("Short", ["Question"], [[f"row {row}"] for row in range(8)], [True])
    brief = Brief(["Found."], table, [f"Assumed {number}." for number in range(50)])
    shown = text.render_brief(replace(present.describe(gcb.backtest(walk())), brief=brief))
    assert len(shown.splitlines()) == 40
    assert [part in shown for part in ("row 7", "Assumed 0.", "Assumed 49.")] == [True, True, False]
