"""Fills, weights, cash profits and refusals are the broker's own."""

import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
import quantstats
from support.effort import either
from support.market import Scripted, calendars, cerebro_with, closes, walk
from support.ordinary_strategies import Cross, Mood, RiskAndStop, TopMood
from support.random_cerebro import random_cerebro

import gc_backtrader as gcb
from gc_backtrader.account.metric_table import SWEEP_METRICS
from gc_backtrader.account.rows import account_row
from gc_backtrader.cerebro.recording.recorder import Recorder

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")


class Row(Recorder):
    def finish(self, ledger):
        self.row = account_row(ledger)


class Books(bt.Analyzer):
    """What the broker itself says."""

    def start(self):
        self.weights, self.exits, self.trades = [], [], []

    def next(self):
        broker = self.strategy.broker
        worth = [broker.getposition(feed).size * feed.close[0] for feed in self.datas]
        self.weights.append(np.array(worth) / broker.getvalue())

    def notify_order(self, order):
        if order.status == order.Completed and order.issell():
            self.exits.append(order.getordername())

    def notify_trade(self, trade):
        if trade.isclosed:
            self.trades.append((trade.data._name, trade.pnlcomm, trade.commission))


def run_of(cerebro):
    for analyzer in (gcb.Report, Row, Books):
        cerebro.addanalyzer(analyzer)
    found = cerebro.run()[0].analyzers
    result, names = found.report.result, [*SWEEP_METRICS, "buy_and_hold"]
    np.testing.assert_allclose(
        [found.row.row[name] for name in names],
        result.metrics[names].iloc[-1].to_numpy(float),
        atol=1e-12,
    )
    return result, found.books


def ordinary(strategy, symbols=1, **params):
    cerebro = cerebro_with({f"S{seed}": walk(300, seed) for seed in range(symbols)}, coc=False)
    cerebro.broker.setcash(1e6)
    cerebro.broker.setcommission(commission=0.001)
    cerebro.addstrategy(strategy, **params)
    return cerebro


@pytest.mark.parametrize("seed", range(100, either(125, 300)))
def test_a_random_cerebros_fills_and_profits_add_up(seed, tmp_path):
    cerebro = random_cerebro(seed, tmp_path).cerebro
    orders, submit = [], cerebro.broker.submit
    cerebro.broker.submit = lambda order, **more: orders.append(order) or submit(order, **more)
    cerebro.addanalyzer(gcb.Report)
    cerebro.addanalyzer(Row)
    found = cerebro.run()[0].analyzers
    result = found.report.result
    gain = result.equity.iloc[-1] - result.starting_cash - result.deposits.iloc[-1]
    assert result.cycles["profit"].sum() == pytest.approx(gain, abs=1e-6)
    assert result.profits.iloc[-1].sum() == pytest.approx(gain, abs=1e-6)
    assert result.cycles["commission"].sum() == pytest.approx(result.statistics.costs_paid.iloc[-1])
    bits = [(bit.size, bit.price, bit.comm) for order in orders for bit in order.executed.exbits]
    fills = result.fills[["shares", "price", "commission"]].itertuples(index=False, name=None)
    assert sorted(fills) == sorted(bits)
    refused = [order for order in orders if order.status in (order.Margin, order.Rejected)]
    assert len(result.refused) == len(refused)
    assert result.metrics["invested"].iloc[-1] == pytest.approx(
        result.weights.abs().sum(axis=1).mean()
    )
    for name in SWEEP_METRICS:
        assert found.row.row[name] == pytest.approx(result.metrics[name].iloc[-1], nan_ok=True)


@pytest.mark.parametrize(
    ("strategy", "symbols", "params", "sizing"),
    [
        (Cross, 1, {}, "sized"),
        (Mood, 1, {}, "sized"),
        (RiskAndStop, 1, {}, "sized"),
        (TopMood, 6, {"count": 2}, "pooled"),
    ],
)
def test_ordinary_strategies_have_the_brokers_weights_and_trades(strategy, symbols, params, sizing):
    cerebro = ordinary(strategy, symbols, **params)
    result, books = run_of(cerebro)
    np.testing.assert_allclose(result.weights, books.weights, atol=1e-12)
    closed = result.cycles[~result.cycles["is_open"]]
    theirs = pd.DataFrame(books.trades).sort_values(0, kind="stable")
    np.testing.assert_allclose(closed[["profit", "commission"]], theirs[[1, 2]])
    assert result.cycles["profit"].sum() == pytest.approx(cerebro.broker.getvalue() - 1e6)
    assert result.contributions["contribution"].sum() == pytest.approx(result.total_return)
    assert result.sizing == sizing
    assert result.terms.sizer is None
    if symbols == 1:
        assert closed["exit"].tolist() == books.exits


@pytest.mark.parametrize(("strategy", "symbols"), [(RiskAndStop, 1), (TopMood, 12)])
def test_the_ratios_are_those_of_quantstats(strategy, symbols):
    result, _ = run_of(ordinary(strategy, symbols))
    returns = result.equity.pct_change().dropna()
    days = (result.equity.index[-1] - result.equity.index[0]).days
    periods, stats = len(returns) / (days / 365.25), quantstats.stats
    theirs = {
        "total_return": stats.comp(returns),
        "sharpe": stats.sharpe(returns, periods=periods),
        "sortino": stats.sortino(returns, periods=periods),
        "volatility": stats.volatility(returns, periods=periods),
        "max_drawdown": stats.max_drawdown(returns),
    }
    assert result.metrics[list(theirs)].iloc[-1].to_dict() == pytest.approx(theirs)
    closed = result.cycles.query("not is_open").set_index("sell_date")["profit"]
    factor = stats.profit_factor(closed, prepare_returns=False)
    assert result.statistics["cash_profit_factor"].iloc[-1] == pytest.approx(factor)


def test_turnover_counts_buying_and_selling_half_the_account_as_a_half():
    cerebro = cerebro_with(
        pd.Series(10.0, pd.to_datetime(["2020", "2021", "2022", "2023", "2024"]))
    )
    cerebro.addstrategy(Scripted, orders={1: 500, 2: -500})
    assert run_of(cerebro)[0].statistics["turnover"].tolist() == pytest.approx([0.5 / 4] * 2)


def test_a_stop_is_named_as_the_exit():
    result, _ = run_of(ordinary(RiskAndStop, reach=1.5, days=10))
    assert set(result.cycles["exit"].dropna()) == {"Market", "Stop"} == set(result.fills["order"])


def test_a_cycle_runs_from_its_first_entry_to_its_last_exit_whatever_the_broker_books_first():
    class Halves(bt.Strategy):
        def next(self):
            place = {2: self.buy, 5: self.sell}.get(len(self))
            if place:
                place(size=1, price=10, exectype=bt.Order.Limit)  # fills on the next bar
                place(size=1)  # is booked after it, at this bar's close

    dates = pd.bdate_range("2024-01-01", periods=8)
    cerebro = cerebro_with(pd.Series(10.0, dates), coc=True)
    cerebro.addstrategy(Halves)
    result, _ = run_of(cerebro)
    assert sorted(result.fills["date"]) == list(dates[[1, 2, 4, 5]])
    assert [*result.cycles["buy_date"], *result.cycles["sell_date"]] == list(dates[[1, 5]])


def test_contributions_add_up_to_a_return_that_is_weighted_by_time():
    class Saver(TopMood):
        def next(self):
            super().next()
            if len(self) % 50 == 0:
                self.broker.add_cash(4e5)

    result, _ = run_of(ordinary(Saver, 4, count=2))
    assert result.deposits.iloc[-1] == pytest.approx(2e6)
    assert result.contributions["contribution"].sum() == pytest.approx(result.total_return)


@pytest.mark.parametrize("fill", ["close", "next-open", "next-close"])
@pytest.mark.parametrize("strategy", [None, "strategies/long_short.py"])
def test_the_compiled_engine_tells_the_same_account(fill, strategy):
    options = {"strategy": strategy, "cash_rate": "3%", "borrow_rate": "2%"}
    real, compiled = (
        gcb.backtest(calendars(), None, fill, "10bp", engine=engine, **options)
        for engine in ("cerebro", "compiled")
    )
    for name in ("fills", "weights", "cycles", "contributions", "metrics", "statistics"):
        pd.testing.assert_frame_equal(getattr(real, name), getattr(compiled, name), atol=1e-5)
    assert real.sizing == compiled.sizing == "all-in"
    assert real.terms.describe(3) == compiled.terms.describe(3)


def test_a_refused_order_is_listed():
    cerebro = cerebro_with(closes([10, 10, 10, 10]))
    cerebro.addstrategy(Scripted, orders={1: 5000})
    result, _ = run_of(cerebro)
    assert result.refused.to_numpy().tolist() == [
        [pd.Timestamp("2020-01-02"), "X", 5000, "not enough cash"]
    ]
    assert "2020-01-02: to buy 5,000 X (not enough cash)" in " ".join(str(result).split())


def test_a_loss_on_the_first_bar_counts():
    class AtOnce(bt.Strategy):
        def next_open(self):
            if not self.position:
                self.buy(size=100)

        prenext_open = next_open

    bars = pd.DataFrame({"open": closes([100, 80, 95, 97]), "close": closes([80, 95, 97, 99])})
    cerebro = cerebro_with(bars, coc=False, cheat_on_open=True)
    cerebro.addstrategy(AtOnce)
    result, _ = run_of(cerebro)
    assert result.equity.tolist() == [8000, 9500, 9700, 9900]
    assert result.metrics["max_drawdown"].tolist() == pytest.approx([-0.2, -0.2])
    assert result.yearly_returns["strategy"].tolist() == pytest.approx([-0.01])
    assert (result.total_return, result.starting_cash) == pytest.approx((-0.01, 10_000))


def test_an_account_that_reaches_zero_is_ruined_though_it_recovers():
    cerebro = cerebro_with(closes([10, 10, 25, 5, 5]))
    cerebro.addstrategy(Scripted, orders={0: -1000})
    with pytest.warns(gcb.GCWarning, match="ruined on 2020-01-03"):
        result, _ = run_of(cerebro)
    assert result.total_return == pytest.approx(0.5)
    assert result.metrics["is_ruined"].tolist() == [True, True]
    assert "ruined on 2020-01-03" in " ".join(str(result).split())


def test_a_compiled_sweep_marks_ruin():
    class Short(gcb.RuleStrategy):
        params = (("side", -1),)

        def rule(bar, p, memory):
            return p.side

    prices = closes([*np.linspace(10, 11, 20), 25, 5, 5])
    rows = gcb.sweep(prices, strategy=Short, side=[-1, 1], jobs=1)
    assert rows.attrs["engine"] == "compiled"
    assert rows["is_ruined"].tolist() == [True, False]
    assert rows.columns[-2:].tolist() == ["invested", "is_ruined"]


class GiveUp(bt.Strategy):
    def __init__(self):
        self.average = bt.ind.SMA(period=3)

    def prenext(self):
        self.next()

    def next(self):
        if len(self) == 5:
            self.buy(size=50)
        if len(self) == 30:
            self.last_value = self.broker.getvalue()
            self.env.runstop()


@pytest.mark.parametrize("mode", [{}, {"runonce": False}])
def test_a_stopped_run_is_held_to_the_end(mode):
    cerebro = cerebro_with(calendars(), **mode)  # B lists after the stop
    cerebro.addstrategy(GiveUp)
    with warnings.catch_warnings(record=True, action="always") as caught:
        result, _ = run_of(cerebro)
    whole = gcb.backtest(calendars())
    assert [str(note.message) for note in caught if "never traded" not in str(note.message)] == []
    assert result.equity.index.equals(whole.equity.index)
    assert result.stopped == whole.equity.index[29]
    np.testing.assert_allclose(result.equity[result.stopped :], cerebro.broker.getvalue())
    np.testing.assert_allclose(result.curves["buy_and_hold"], whole.curves["buy_and_hold"])
    assert not result.weights.iloc[30:].any(axis=None)
    assert result.cycles["sell_date"].tolist() == [result.stopped]
    assert "held at its last value" in " ".join(str(result).split())


def test_a_stopped_run_without_preloading_says_where_it_ends():
    cerebro = cerebro_with(walk(100), preload=False)
    cerebro.addstrategy(GiveUp)
    result, _ = run_of(cerebro)
    assert len(result.equity) == 30
    assert "all the figures end there" in " ".join(str(result).split())
