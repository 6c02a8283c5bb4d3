"""The account is the broker's, whatever the Cerebro."""

import io
import os
import warnings

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.effort import either
from support.market import Scripted, cerebro_with, closes, walk
from support.random_cerebro import random_cerebro

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
SEEDS = int(os.environ.get("GC_TEST_CEREBROS", either(60, 300)))


def reported(cerebro, **options):
    """The finished strategy, its result, and what was warned of."""
    cerebro.addanalyzer(gcb.Report, **options)
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = cerebro.run()[0]
    said = [str(own.message) for own in caught if issubclass(own.category, gcb.GCWarning)]
    assert [text for text in said if "has no results" in text] == []
    return run, run.analyzers.report.result, " | ".join(said)


def is_subsequence(values, among):
    rest = iter(among)
    return all(any(abs(value - other) < 1e-6 for other in rest) for value in values)


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_cerebro(seed, tmp_path):
    cerebro, names, is_sound, is_in_step = random_cerebro(seed, tmp_path)
    run, result, said = reported(cerebro)
    values, shares, is_flat = map(np.array, zip(*run.books, strict=True))
    is_sound &= "stepped this replayed feed back" not in said
    assert result.metrics.index.tolist() == [*names, "Portfolio"]
    assert not result.remainder.any()
    assert result.equity.index.is_unique
    assert result.equity.index.is_monotonic_increasing
    if is_sound:
        assert "Backtrader's own value is off" not in said
        assert result.total_return == pytest.approx(shares[-1] / 100 - 1, abs=1e-9)
    if is_sound and is_in_step:
        assert is_subsequence(result.equity, values)
    if is_sound or is_flat[-1]:
        assert result.equity.iloc[-1] == pytest.approx(values[-1], abs=1e-6)
    gain = result.equity.iloc[-1] - result.starting_cash - result.deposits.iloc[-1]
    assert result.statistics["profit"].iloc[:-1].sum() == pytest.approx(gain, abs=1e-6)
    if len(names) == 1 and not result.deposits.any():
        assert result.metrics["total_return"].iloc[0] == pytest.approx(result.total_return)
    for symbol in names:
        held = result.positions[symbol].dropna().iloc[-1]
        is_open = result.cycles.query("symbol == @symbol")["is_open"].any()
        assert is_open or abs(held) < 1e-9
    assert "nan" not in str(result).lower().split()


@pytest.mark.parametrize(
    ("scheme", "gain"),
    [
        ({"margin": 1, "automargin": 0.2, "mult": 2}, 2),
        ({"mult": 3}, 3),
        ({"margin": 5, "mult": 4, "leverage": 2}, 4),
    ],
)
def test_where_backtraders_value_is_wrong_the_right_one_is_kept_and_said_once(scheme, gain):
    prices = closes([10, 10, 12, 15, 11, 11])
    cerebro = cerebro_with(prices)
    cerebro.broker.setcommission(**scheme)
    cerebro.addstrategy(Scripted, orders={1: 100, 4: -100})
    cerebro.addanalyzer(gcb.CycleTable)
    _, result, said = reported(cerebro)
    assert result.equity.tolist() == pytest.approx(10_000 + 100 * gain * (prices - 10))
    assert result.equity.iloc[-1] == pytest.approx(cerebro.broker.getvalue())
    assert said.count("Backtrader's own value is off") == 1


class Holder(bt.Strategy):
    """Buys 100 on the first bar, and calls ``meddle`` with the broker on the third."""

    params = (("meddle", None),)

    def next(self):
        if len(self) == 1:
            self.buy(size=100)
        if len(self) == 3:
            self.p.meddle(self.broker)


def held_through(meddle, prices=(10, 10, 20, 20, 40)):
    cerebro = cerebro_with(closes(prices))
    cerebro.addstrategy(Holder, meddle=meddle)
    _, result, said = reported(cerebro)
    assert result.equity.iloc[-1] == pytest.approx(cerebro.broker.getvalue())
    return result, said


@pytest.mark.parametrize(
    "meddle", [lambda broker: broker.add_cash(9000), lambda broker: broker.setcash(18_000)]
)
def test_a_deposit_is_no_gain(meddle):
    result, said = held_through(meddle)
    assert result.total_return == pytest.approx(1.1 * 1.1 - 1)
    assert (result.deposits.iloc[-1], said) == (pytest.approx(9000), "")
    assert "weighted by time" in " ".join(str(result).split())


def test_cash_that_nothing_explains_is_a_reported_remainder():
    result, said = held_through(lambda broker: setattr(broker, "cash", broker.cash + 250))
    assert result.remainder.tolist() == pytest.approx([0, 0, 0, 250, 250])
    assert result.statistics["profit"].tolist() == pytest.approx([3000, 3250])
    assert "from 2020-01-06 the broker's value has changes" in said
    assert "includes 250.00 that no trade" in " ".join(str(result).split())


def test_a_missing_close_does_not_lose_the_run():
    frame = walk(30)
    frame.iloc[[10, 11], 3] = np.nan
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=frame))
    cerebro.addstrategy(Scripted, orders={1: 100})
    _, result, said = reported(cerebro)
    expected = 10_000 + 100 * (frame["close"].ffill() - frame["open"].iloc[2])
    assert result.equity[2:].tolist() == pytest.approx(expected[2:].tolist())
    assert "undefined on 2 bars" in said


def test_a_fill_at_a_missing_open_is_named_and_gives_no_figure():
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=walk(30)[["close"]]))
    cerebro.addstrategy(Scripted, orders={1: 100})
    _, result, said = reported(cerebro)
    assert np.isnan(result.total_return)
    assert "filled at a missing price" in said


def test_two_strategies_on_one_position_are_one_account():
    cerebro = cerebro_with(closes([10, 10, 12, 15, 12]))
    cerebro.addstrategy(Scripted, orders={1: 10})
    cerebro.addstrategy(Scripted, orders={3: -10})
    _, result, said = reported(cerebro)
    assert result.cycles["net_return"].tolist() == [0.5]
    assert said.count("2 strategies share the broker") == 1


def test_a_history_of_orders_and_a_run_that_is_stopped():
    class Stopping(bt.Strategy):
        def next(self):
            if len(self) == 20:
                self.env.runstop()

    cerebro = cerebro_with(walk(30))
    cerebro.add_order_history([("2020-01-01", 50, 48.0), ("2020-01-15", -20, 55.0)], notify=False)
    cerebro.addstrategy(Stopping)
    _, result, _ = reported(cerebro)
    assert (len(result.equity), result.stopped) == (30, result.equity.index[19])
    assert result.total_return == pytest.approx(cerebro.broker.getvalue() / 10_000 - 1)


def test_an_analyzer_that_fails_at_the_end_warns_and_leaves_the_others(monkeypatch):
    monkeypatch.setattr("gc_backtrader.analyzers.compare", lambda *_: 1 / 0)
    cerebro = cerebro_with(walk())
    cerebro.addstrategy(gcb.RideMood)
    cerebro.addanalyzer(gcb.BenchmarkComparison)
    cerebro.addanalyzer(gcb.CycleTable)
    with pytest.warns(gcb.GCWarning, match="BenchmarkComparison has no results: ZeroDivision"):
        comparison, table = cerebro.run()[0].analyzers
    assert (comparison.get_analysis(), str(comparison)) == ({}, "There is nothing to compare.")
    assert len(table.cycles) > 5


def test_feeds_without_prices_are_refused_at_the_start_where_that_can_be_known():
    def run(**mode):
        cerebro = bt.Cerebro(stdstats=False, **mode)
        cerebro.adddata(gcb.PriceFeed(dataname=walk(9), fromdate=pd.Timestamp("2030-01-01")))
        cerebro.addanalyzer(gcb.CycleTable)
        return cerebro.run()[0].analyzers[0]

    with pytest.raises(gcb.PriceError, match="no feed gave any prices"):
        run()
    with pytest.warns(gcb.GCWarning, match="gave no prices|no feed gave any"):
        assert run(preload=False).cycles.empty


def test_a_feed_without_a_close_is_refused_by_name():
    class Quotes(bt.feeds.GenericCSVData):
        linesoverride = True
        lines = ("bid", "ask", "datetime")
        params = (("bid", 1), ("ask", 2), ("dtformat", "%Y-%m-%d"))

    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(Quotes(dataname=io.StringIO("date,bid,ask\n2021-03-01,1,2\n"), name="quotes"))
    cerebro.addanalyzer(gcb.Report)
    with pytest.raises(gcb.PriceError, match="quotes: the feed has no close line"):
        cerebro.run()
