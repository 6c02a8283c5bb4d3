"""One run of a search leaves nothing behind for the next, and prints nothing."""

import collections
import random
import sys
import threading
import types

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.engines.shipping.state import state_restored

SOURCE = """
{setting}
class Helper(bt.Indicator):
    lines = ("x",)
    seen = []
class Base(bt.Strategy):
    params = (("memo", {{"runs": []}}),)
    total = 0
    table = collections.defaultdict(list)
class Mine(Base):
    def step(self, default=[]):
        global G
        {change}
        return {reading}
"""
STATES = [
    ("", "Base.total += 1", "self.total"),
    ("", "Mine.total = self.total + 1", "self.total"),
    ("", "self.table['a'].append(1)", "len(self.table['a'])"),
    ("", "self.params.memo['runs'].append(1)", "len(self.params.memo['runs'])"),
    ("", "Helper.seen.append(1)", "len(Helper.seen)"),
    ("", "default.append(1)", "len(default)"),
    ("G = 0", "G += 1", "G"),
    ("", "G = globals().get('G', 0) + 1", "G"),
    ("G = {1}", "G.add(len(G) + 1)", "len(G)"),
    ("G = collections.Counter(a=2)", "G['a'] += 1", "G['a']"),
    ("G = collections.deque([1, 2], 2)", "G.append(sum(G))", "list(G)"),
    ("G = types.SimpleNamespace(n=0)", "G.n += 1", "G.n"),
    ("class Book: pass\nG = Book(); G.n = [0]", "G.n[0] += 1", "G.n[0]"),
    ("G = types.ModuleType('config'); G.n = 0", "G.n += 1", "G.n"),
    ("G = np.zeros(3)", "G[1] += 1", "G[1]"),
    ("G = pd.DataFrame({'a': [0.0]})", "G.loc[len(G)] = 1.0", "G['a'].sum()"),
    ("G = pd.Series([0.0])", "G.iloc[0] += 1", "G.iloc[0]"),
    ("G = np.random.default_rng(1)", "pass", "G.random()"),
    ("G = random.Random(1)", "pass", "G.random()"),
    ("", "pass", "random.random() + np.random.random()"),
]


@pytest.mark.parametrize(("setting", "change", "reading"), STATES)
def test_every_run_starts_from_the_same_state(setting, change, reading):
    script = {"__name__": "__main__", "bt": bt, "np": np, "pd": pd, "random": random}
    script |= {"collections": collections, "types": types}
    exec(SOURCE.format(setting=setting, change=change, reading=reading), script)
    strategy, readings = script["Mine"], []
    for _ in range(2):
        with state_restored(strategy):
            readings.append(strategy.step(strategy))
    assert readings == [strategy.step(strategy)] * 2
    assert strategy.step(strategy) != readings[0]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_sweeps_rows_do_not_depend_on_their_order(jobs, capfd):
    class Once(bt.Strategy):
        params = (("at", 1),)
        bought = []

        def next(self):
            if len(self) >= self.p.at and not self.bought:
                print("buying")
                self.bought.append(self.buy())

    rows = gcb.sweep(walk(), strategy=Once, at=[1, 2, 3, 4], jobs=jobs)
    assert (rows["exposure"] > 0.9).all()
    assert (Once.bought, capfd.readouterr().out) == ([], "")


def test_only_the_quiet_threads_prints_are_dropped(capsys):
    stream, inside, may_leave = sys.stdout, threading.Event(), threading.Event()

    def run():
        with prints_dropped():
            inside.set()
            may_leave.wait()
            print("from the thread")

    thread = threading.Thread(target=run)
    with prints_dropped():
        thread.start()
        inside.wait()
        print("dropped")
    print("kept")
    may_leave.set()
    thread.join()
    assert (capsys.readouterr().out, sys.stdout) == ("kept\n", stream)
