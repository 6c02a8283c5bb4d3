"""An input belongs to its own symbol and calendar, however it is written."""

import re

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.market import calendars, cerebro_with, closes, run_with, walk
from support.rules import rule_with

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")


class Change(bt.Indicator):
    lines = ("change",)

    def __init__(self):
        self.addminperiod(2)

    def next(self):
        self.l.change[0] = 1 if self.data > self.data[-1] else -1


def candles(feed):
    made = bt.ind.HeikinAshi(feed)
    return made.ha_close - made.ha_open


INPUTS = {
    "no feed": lambda feed, mood, p: feed.close - bt.ind.SMA(period=10),
    "no feed at all": lambda feed, mood, p: bt.ind.Momentum(period=4),
    "number first": lambda feed, mood, p: bt.Max(0, feed.close - feed.close(-3)),
    "number first in an indicator": lambda feed, mood, p: bt.ind.CrossOver(0, mood.mood),
    "indicator of a number first": lambda feed, mood, p: bt.ind.SMA(bt.Min(1, mood.a1), period=3),
    "runonce off": lambda feed, mood, p: candles(feed),
    "state, runonce off": lambda feed, mood, p: bt.ind.LRSI(feed) - 0.5 + 0 * candles(feed),
    "next on a line": lambda feed, mood, p: Change(feed.high),
    "next on an indicator": lambda feed, mood, p: Change(bt.ind.SMA(feed, period=3)),
}


def above_zero(bar, p, memory):
    return bar.x > 0


@pytest.mark.parametrize("name", INPUTS)
def test_each_symbol_trades_as_it_does_alone_bar_by_bar(name):
    rule, prices = rule_with(inputs={"x": INPUTS[name]}, rule=above_zero), calendars()
    columns = ["symbol", "buy_date", "sell_date"]
    found = [gcb.backtest(prices, strategy=rule, engine=e).cycles for e in ("cerebro", "compiled")]
    for symbol, frame in prices.items():
        alone = run_with(cerebro_with({symbol: frame}, runonce=False), rule).analyzers.cycles.cycles
        assert len(alone) > 1
        for cycles in found:
            its_cycles = cycles.loc[cycles["symbol"] == symbol, columns].reset_index(drop=True)
            pd.testing.assert_frame_equal(its_cycles, alone[columns], check_dtype=False)


def test_computing_inputs_raises_no_warning_that_is_untrue_of_the_run():
    # The prices have no opens, and on made-up ones near 100 this filter would skip every bar.
    rule = rule_with(
        inputs={"x": lambda feed, mood, p: gcb.GC2Filter(feed.close - 900).mood}, rule=above_zero
    )
    prices = closes(1000 + walk()["close"].to_numpy())
    expected = gcb.backtest(prices, strategy=rule, engine="cerebro").total_return
    assert gcb.sweep(prices, strategy=rule)["total_return"][0] == pytest.approx(expected)


@pytest.mark.parametrize("engine", ["cerebro", "compiled"])
def test_a_history_too_short_for_another_line_of_the_indicator_is_named(engine):
    rule = rule_with(inputs={"x": lambda feed, mood, p: bt.ind.MACD(feed).macd}, rule=above_zero)
    with pytest.raises(gcb.PriceError, match="has 30 bars, but the input 'x' takes 34"):
        gcb.backtest(walk(30), strategy=rule, engine=engine)


@pytest.mark.parametrize("engine", ["cerebro", "compiled"])
def test_looking_ahead_is_refused_for_the_params_that_do_so(engine):
    rule = rule_with(
        params=(("ago", -1),),
        inputs={"x": lambda feed, mood, p: feed.close(p.ago)},
        rule=above_zero,
    )
    gcb.backtest(walk(), strategy=rule, engine=engine)
    with pytest.raises(gcb.SettingsError, match="looks ahead"):
        gcb.backtest(walk(), strategy=rule, engine=engine, ago=1)


@pytest.mark.parametrize(
    "parts",
    [
        {"inputs": {"x": lambda feed, mood, p: feed.close / p.scale}, "rule": above_zero},
        {"rule": lambda bar, p, memory: bar.close / p.scale > 0},
    ],
    ids=["input", "rule"],
)
def test_a_combination_that_raises_is_named_and_left_out(parts):
    rule = rule_with(params=(("scale", 1),), **parts)
    with pytest.warns(gcb.GCWarning) as caught:
        rows = gcb.sweep(walk(60), strategy=rule, scale=[-1, 0, 1], jobs=1)
    assert rows["scale"].tolist() == [-1, 1]
    assert any(re.search("scale=0.*ZeroDivisionError", str(w.message)) for w in caught)
    with pytest.raises(gcb.SettingsError, match="raised ZeroDivisionError"):
        gcb.sweep(walk(60), strategy=rule, engine="compiled", scale=[-1, 0, 1])


@pytest.mark.parametrize("engine", ["cerebro", "compiled"])
def test_an_input_reads_a_further_column(engine):
    prices = walk(100).assign(PE=np.resize([9.0, 9.0, 20.0, 20.0, 20.0], 100))
    rule = rule_with(inputs={"x": lambda feed, mood, p: 10 - feed.pe}, rule=above_zero)
    assert gcb.sweep(prices, strategy=rule, engine=engine, jobs=1)["cycles"][0] == 18
    ahead = rule_with(inputs={"x": lambda feed, mood, p: feed.PE(1)}, rule=above_zero)
    with pytest.raises(gcb.SettingsError, match="looks ahead"):
        gcb.backtest(prices, strategy=ahead, engine=engine)
