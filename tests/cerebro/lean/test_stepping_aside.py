"""What the lean engine can't do exactly it refuses, and it leaves Backtrader as it was."""

import contextlib
import io

import backtrader as bt
import pytest
from support.market import cerebro_with, walk
from support.ordinary_strategies import Cross, RiskAndStop

from gc_backtrader.cerebro.lean.aside import SteppedAside
from gc_backtrader.cerebro.lean.runner import LeanRunner
from gc_backtrader.cerebro.recording.collector import Collector


def doing(act):
    class Meddler(bt.Strategy):
        def __init__(self):
            self.average = bt.ind.SMA(period=3)

        def next(self):
            if len(self) == 5:
                self.order = self.buy(size=10)
            if len(self) == 10:
                with contextlib.suppress(BaseException):  # it must not help to catch it
                    act(self)

    return Meddler


class OwnBroker(bt.BackBroker):
    pass


class Skipping(bt.feeds.PandasData):
    def advance(self, *args, **kwargs):
        super().advance(*args, **kwargs)


class Tidy(bt.Strategy):
    def clear(self):
        super().clear()


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        (lambda s: s.data.close.set(1.0), "writes to a feed"),
        (lambda s: s.data.close.array.__setitem__(30, 1.0), "writes to a feed"),
        (lambda s: s.data.advance(), "another bar|writes to a feed"),
        (lambda s: s.average.home(), "another bar"),
        (lambda s: s.position.fix(20, 1.0), "changes a position"),
        (lambda s: s.broker.setcommission(mult=2), "broker's terms"),
        (lambda s: setattr(s.broker.getcommissioninfo(s.data).p, "leverage", 3), "terms"),
        (lambda s: setattr(s.order.p, "valid", 1.0), "params of an order"),
        (lambda s: setattr(s.broker, "_value", 5.0), "broker's terms"),
        (lambda s: s.broker.next(), "calls the broker's next"),
        (lambda s: s.getposition("X"), "not a feed"),
    ],
)
def test_in_the_middle_of_a_run(act, reason):
    cerebro = cerebro_with(walk(40))
    cerebro.broker.setcommission()  # the default scheme is shared by every broker in the process
    cerebro.addstrategy(doing(act))
    with pytest.raises(SteppedAside, match=reason):
        LeanRunner().run(cerebro)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda c: c.resampledata(c.datas[0], timeframe=bt.TimeFrame.Weeks), "resampled"),
        (lambda c: c.replaydata(c.datas[0], timeframe=bt.TimeFrame.Weeks), "replayed"),
        (lambda c: c.setbroker(OwnBroker()), "OwnBroker, is not Backtrader's own"),
        (lambda c: setattr(c.broker, "_slip_up", max), "_slip_up has been replaced"),
        (lambda c: setattr(c.p, "exactbars", 1), "exactbars"),
        (lambda c: c.addwriter(bt.WriterFile, out=io.StringIO()), "writer"),
        (lambda c: c.adddata(Skipping(dataname=walk(40))), "Skipping has its own way"),
        (lambda c: c.adddata(bt.feeds.PandasData(dataname=walk(40)[::-1])), "not in order"),
        (lambda c: c.addstrategy(Tidy), "its own clear"),
        (lambda c: [c.addstrategy(bt.Strategy) for _ in range(2)], "several strategies"),
    ],
)
def test_before_the_first_bar(change, reason):
    cerebro = cerebro_with(walk(40))
    change(cerebro)
    with pytest.raises(SteppedAside, match=reason):
        LeanRunner().run(cerebro)


def test_a_position_that_is_changed_while_the_broker_is_awake():
    prices = walk(40)
    prices.loc[prices.index[9], "close"] = float("nan")
    cerebro = bt.Cerebro(stdstats=False)
    cerebro.adddata(bt.feeds.PandasData(dataname=prices))
    cerebro.adddata(bt.feeds.PandasData(dataname=walk(40, seed=1)))
    cerebro.addstrategy(doing(lambda s: s.getposition(s.data1).update(5, 50.0)))
    cerebro.addanalyzer(Collector)
    with pytest.raises(SteppedAside, match="without an order"):
        LeanRunner().run(cerebro)


def test_a_patched_backtrader(monkeypatch):
    monkeypatch.setattr(bt.BackBroker, "_try_exec_limit", lambda *_: None)
    with pytest.raises(SteppedAside, match="BackBroker has been replaced"):
        LeanRunner().run(cerebro_with(walk(40)))


def test_backtraders_classes_and_registries_stay_as_they_are():
    kinds = [kind for kind in vars(bt).values() if isinstance(kind, type)]
    kinds += [bt.ind.SMA, bt.ind.CrossOver, bt.BuyOrder.params, Cross]

    def state():
        listed = [dict(base._indcol) for base in (bt.Indicator, bt.Strategy, bt.AbstractDataBase)]
        return [dict(vars(kind)) for kind in kinds], listed

    before = state()
    for strategy in (Cross, RiskAndStop):
        cerebro = cerebro_with(walk(300))
        cerebro.addstrategy(strategy)
        LeanRunner().run(cerebro)
        assert cerebro.broker.orders
    assert state() == before
