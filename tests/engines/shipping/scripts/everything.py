"""An unguarded script whose whole Cerebro goes to workers. Its argument is a start method or a
scheduler's address. It prints what a plain run gives and what the workers give.
"""

import abc
import collections
import dataclasses
import enum
import functools
import json
import multiprocessing
import os
import sys
import threading
import typing
import xml.sax.saxutils

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.engines.shipping.packing import pack
from gc_backtrader.engines.shipping.rebuilding import unpack
from gc_backtrader.engines.shipping.state import state_restored
from gc_backtrader.engines.workers import Workers

print("started", file=sys.stderr)
np.random.seed(5)
draw = np.random.random
LOCK = threading.Lock()
NEVER_USED = (line for line in ())  # can't be pickled
STAKE = 3
runs = 0
Signal = collections.namedtuple("Signal", "side size")
Number = typing.TypeVar("Number")


class Side(enum.Enum):
    LONG = 1
    FLAT = enum.auto()

    def is_long(self):
        return self is Side.LONG


@dataclasses.dataclass(frozen=True)
class Limits:
    most: int = 9
    tags: tuple = dataclasses.field(default_factory=tuple)

    @functools.cached_property
    def half(self):
        return self.most // 2


class Box(typing.Generic[Number]):
    __slots__ = ("value",)


class Judge(abc.ABC):
    @abc.abstractmethod
    def side(self, gap): ...


class BySign(Judge):
    def side(self, gap):
        return Side.LONG if gap > 0 else Side.FLAT


@functools.lru_cache
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)


def counter():
    count = 0

    def add():
        nonlocal count
        count += 1

    return add, lambda: count


add_one, read_count = counter()


class Feed(bt.feeds.PandasData):
    lines = ("pe",)
    params = (("pe", -1),)


class Halfway(bt.ind.MovingAverageBase):
    alias = ("Half",)
    lines = ("half",)
    plotlines = {"half": {"color": "red"}}
    packages = (("math", "maths"),)

    def __init__(self):
        super().__init__()
        self.addminperiod(self.p.period)

    def next(self):
        self.l.half[0] = maths.fsum([self.data[0], self.data[1 - self.p.period]]) / 2  # noqa: F821


class Fees(bt.CommInfoBase):
    params = (("stocklike", True), ("least", 0.5))

    def _getcommission(self, size, price, pseudoexec):
        return max(self.p.least, abs(size) * price * 0.001)


class Stake(bt.Sizer):
    def _getsizing(self, comminfo, cash, data, isbuy):
        return globals()["STA" + "KE"] + fibonacci(4)


class Bars(bt.Analyzer):
    def stop(self):
        self.rets["bars"] = len(self.strategy)


class Base(bt.Strategy):
    params = (("period", 5), ("seen", []))
    entries = []

    def __init__(self):
        global runs
        runs += 1
        self.line = bt.ind.MovAv.Half(period=self.p.period)


class Mine(Base):
    params = {"judge": BySign, "limits": Limits()}

    def __init__(self):
        super().__init__()
        assert xml.sax.saxutils.escape("<") == "&lt;"
        assert isinstance(self.p.judge(), Judge)
        assert not isinstance(Box(), Judge)

    def next(self):
        with LOCK:
            signal = Signal(self.p.judge().side(self.data[0] - self.line[0]), self.p.limits.half)
        add_one()
        self.p.seen.append(draw() + np.random.random())
        if signal.side.is_long() and not self.position and self.data.pe[0] < 25:
            self.entries.append(self.today())
            self.buy()
        elif not signal.side.is_long():
            self.close()

    def stop(self):
        self.state = [len(self.entries), sum(self.p.seen), runs, read_count()]


bt.Strategy.today = lambda self: self.data.datetime.date().isoformat()

closes = 100 + np.random.default_rng(1).normal(size=80).cumsum()
frame = pd.DataFrame(
    dict.fromkeys(("open", "high", "low", "close"), closes) | {"pe": closes / 4},
    pd.bdate_range("2024-01-01", periods=80),
)
template = bt.Cerebro(stdstats=False)
feed = Feed(dataname=frame)
feed.addfilter(lambda data: False)
template.adddata(feed)
template.broker.addcommissioninfo(Fees())
template.addsizer(Stake)
template.addanalyzer(Bars)


def outcome(shared, period):
    cerebro, strategy = shared
    cerebro = unpack(pack(cerebro).data).contents
    cerebro.addstrategy(strategy, period=period)
    with state_restored(strategy):
        (ran,) = cerebro.run()
        state = [*ran.state, ran.analyzers[0].rets["bars"]]
    return period, [cerebro.broker.getvalue(), *state], strategy, os.getpid()


if "://" in sys.argv[1]:
    workers = Workers(scheduler=sys.argv[1])
else:
    multiprocessing.set_start_method(sys.argv[1])
    workers = Workers(2)
found = sorted(
    workers.map(outcome, (template, Mine), [(3,), (9,), (9,), (9,)]), key=lambda row: row[0]
)
assert all(strategy is Mine and process != os.getpid() for _, _, strategy, process in found)
template.addstrategy(Mine, period=9)
(plain,) = template.run()
state = [*plain.state, 80]
print(
    json.dumps({"plain": [template.broker.getvalue(), *state], "found": [row[1] for row in found]})
)
