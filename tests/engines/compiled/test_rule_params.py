"""Compiled rules take any params, and give Python's answer for each."""

import math
import sys

import backtrader as bt
import numpy as np
import pytest
from support.market import walk
from support.rules import rule_with

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")


def assert_same_on_both_engines(rule, **grid):
    found, expected = (
        gcb.sweep(walk(120), strategy=rule, engine=engine, jobs=1, **grid)["total_return"]
        for engine in ("compiled", "cerebro")
    )
    np.testing.assert_allclose(found, expected, atol=1e-9)
    return expected


def with_optional_params(bar, p, memory):
    if p.stop is not None and bar.close < bar.open * (1 - p.stop):
        return 0
    if p.word == "short":
        return -1
    return bar.mood_ma > (p.level or 0.0) and bar.close > bar.average


def test_none_compiles_and_so_do_classes_and_dicts_that_only_inputs_read():
    rule = rule_with(
        params=(("stop", None), ("level", None), ("word", None), ("average", 0), ("options", {})),
        inputs={"average": lambda feed, mood, p: p.average(feed, **p.options)},
        rule=with_optional_params,
    )
    returns = assert_same_on_both_engines(
        rule,
        stop=[None, 0.001],
        word=["long", "short"],
        average=[bt.ind.SMA, bt.ind.WMA],
        options=[{"period": 3}, {"period": 20}],
    )
    assert returns.nunique() > 6


def test_a_param_that_cannot_be_compiled_is_named():
    rule = rule_with(params=(("sides", {"up": 1}),), rule=lambda bar, p, memory: p.sides["up"])
    with pytest.raises(gcb.SettingsError, match=r"p\.sides must be a param whose values are"):
        gcb.sweep(walk(), strategy=rule, engine="compiled")


def test_each_calls_values_are_compared_with_python():
    rule = rule_with(params=(("power", 0),), rule=lambda bar, p, memory: bar.mood_ma > 2**p.power)
    assert_same_on_both_engines(rule, power=[0, 1])
    with pytest.warns(gcb.GCWarning, match=r"trades differently .*power=-1") as caught:
        assert_same_on_both_engines(rule, power=[0, 1, -1, 2, 3, 4, 5])
    assert len(caught) == 1
    with pytest.warns(gcb.GCWarning, match="power=-1"):
        gcb.sweep(walk(60), strategy=rule, power=[*range(30), -1, *range(30, 60)])


def test_an_error_of_math_is_not_taken_for_nan_late_in_the_history():
    prices = walk(2000)
    prices.loc[prices.index[-2], "volume"] = 1.0
    rule = rule_with(rule=lambda bar, p, memory: math.log(bar.volume - 2) > 15)
    with pytest.raises(gcb.GCError, match="the rule raised ValueError"):
        gcb.sweep(prices, strategy=rule, engine="compiled")


def above(value):
    return value > 0


def below(value):
    return value < 0


ENTRY = above


def test_a_name_that_is_rebound_to_a_helper_in_use_is_not_served_stale(monkeypatch):
    rule = rule_with(
        rule=lambda bar, p, memory: 0 if above(bar.a1) and below(bar.a2) else int(ENTRY(bar.mood))
    )
    first = assert_same_on_both_engines(rule)
    monkeypatch.setattr(sys.modules[__name__], "ENTRY", below)
    assert assert_same_on_both_engines(rule)[0] != first[0]
