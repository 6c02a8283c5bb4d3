"""A --param is read as a value of its default's kind."""

import datetime as dt

import backtrader as bt
import pytest

import gc_backtrader as gcb
from gc_backtrader.cli.params import Param


class Mine(bt.Strategy):
    pass


class Smooth(bt.ind.EMA):
    pass


@pytest.mark.parametrize(
    ("default", "text", "value"),
    [
        (True, "false", False),
        (False, "Yes", True),
        (None, "false", False),
        ("long", "false", "false"),
        ("auto", "5", 5),
        ("0700", "9988", "9988"),
        ("HSBC", "0005", "0005"),
        (3, "None", None),
        (dt.time(9), "9:30", dt.time(9, 30)),
        (dt.date(2020, 1, 1), "2021-02-03", dt.date(2021, 2, 3)),
        (bt.ind.SMA, "bt.ind.EMA", bt.ind.EMA),
        (bt.ind.SMA, "Smooth", Smooth),
        ((5, 20), "10,40", (10, 40)),
        (None, "{'a': 1}", {"a": 1}),
    ],
)
def test_one_value(default, text, value):
    assert repr(Param("x", default, Mine).one_value(text)) == repr(value)


@pytest.mark.parametrize(
    ("default", "text", "values"),
    [
        (0, "-1:1", [-1, 0, 1]),
        (0, "08:10", [8, 9, 10]),
        (5, "5,10,", [5, 10]),
        (True, "true,false", [True, False]),
        ("09:00", "10:30,14:00", ["10:30", "14:00"]),
        (None, "09:30", ["09:30"]),
        (dt.time(9), "10:30", [dt.time(10, 30)]),
        ((5, 20), "(5,20),(10,40)", [(5, 20), (10, 40)]),
        ("a", "'a,b','c'", ["a,b", "c"]),
        (bt.ind.SMA, "SMA,EMA", [bt.ind.SMA, bt.ind.EMA]),
    ],
)
def test_many_values(default, text, values):
    assert repr(list(Param("x", default, Mine).many_values(text))) == repr(values)


@pytest.mark.parametrize(
    ("default", "text", "says"),
    [
        (5, "5:20:5", "takes one value here"),
        (dt.time(9), "noon", "like its default, 09:00:00"),
        (bt.ind.SMA, "Nothing", "the name of a class"),
    ],
)
def test_what_does_not_fit_is_refused(default, text, says):
    with pytest.raises(gcb.SettingsError, match=says):
        Param("x", default, Mine).one_value(text)
