import backtrader as bt
import numpy as np
import pytest
from support.market import cerebro_with, closes, run_with

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("error::gc_backtrader.GCWarning")
FLAT = closes([100] * 12).to_frame("close").assign(open=100.0, high=130.0, low=70.0)


class Steps(bt.Strategy):
    """Calls ``steps[bar](self)``, and keeps the sizes that were filled."""

    params = (("steps", None),)

    def start(self):
        self.filled = []

    def next(self):
        self.p.steps.get(len(self), lambda _: None)(self)

    def notify_order(self, order):
        assert order.status not in (order.Margin, order.Rejected)
        if order.status == order.Completed:
            self.filled.append(order.executed.size)


def filled(steps, prices=FLAT, coc=True, **scheme):
    cerebro = cerebro_with(prices, coc=coc)
    cerebro.broker.setcommission(**scheme)
    cerebro.addsizer(gcb.SleeveSizer)
    cerebro.addstrategy(Steps, steps=steps)
    return cerebro.run()[0].filled


@pytest.mark.parametrize("coc", [True, False])
@pytest.mark.parametrize(
    ("order", "price"),
    [
        ({"exectype": bt.Order.Stop, "price": 120}, 120 * 1.02),
        ({"exectype": bt.Order.Stop, "price": 90}, 100 * 1.02),
        ({"exectype": bt.Order.Limit, "price": 80}, 80),
        ({"exectype": bt.Order.Limit, "price": 110}, 110),
        ({"exectype": bt.Order.StopLimit, "price": 110, "plimit": 115}, 115),
        ({"exectype": bt.Order.StopTrail, "trailpercent": 0.1}, 110 * 1.02),
        ({"exectype": bt.Order.StopTrail, "trailamount": 5}, 105 * 1.02),
        ({"exectype": bt.Order.Close}, 100 * 1.02),
        ({"coc": False}, 100 * 1.02),
    ],
)
def test_an_entry_is_sized_for_its_own_price(order, price, coc):
    sizes = filled({1: lambda own: own.buy(**order)}, coc=coc, commission=0.01)
    assert sizes == pytest.approx([10_000 / 1.01 / price])


def test_a_bracket_and_a_short_are_sized_for_their_entries():
    def bracket(own):
        own.buy_bracket(price=80, stopprice=10, limitprice=500)

    assert filled({1: bracket}) == pytest.approx([125])
    assert filled({1: lambda own: own.sell(exectype=bt.Order.Limit, price=125)}) == pytest.approx(
        [-80]
    )


@pytest.mark.parametrize("int2pnl", [True, False])
def test_interest_owed_comes_off_the_sleeve(int2pnl):
    def short(own):
        own.broker.set_int2pnl(int2pnl)
        own.sell()

    steps = {1: short, 6: Steps.close, 8: Steps.sell}
    first, _, second = filled(steps, {"A": FLAT, "B": FLAT}, interest=0.365)
    days = (FLAT.index[6] - FLAT.index[1]).days
    assert (first, second) == pytest.approx((-50, -50 * (1 - 0.001 * days)))


def test_deposits_are_shared_and_invested_once():
    def deposit(own):
        own.broker.add_cash(4000)

    steps = {1: Steps.buy, 2: Steps.buy, 3: deposit, 5: Steps.buy, 7: Steps.buy, 8: Steps.close}
    with pytest.warns(gcb.OrderWarning, match="A: buy.. on 2020-01-02 placed no order") as caught:
        sizes = filled(steps | {10: Steps.buy}, {"A": FLAT, "B": FLAT})
    assert len(caught) == 1
    assert sizes == pytest.approx([50, 20, -70, 70])


def test_ride_mood_invests_what_is_paid_in():
    class Saver(gcb.RideMood):
        def next(self):
            if len(self) == 3:
                self.broker.add_cash(90_000)
            super().next()

    rising = closes(100 * 1.01 ** np.arange(20))
    cerebro = cerebro_with(rising)
    run_with(cerebro, Saver)
    assert cerebro.broker.getvalue() == pytest.approx(100_000 * 1.01**12)


def test_it_can_be_set_after_the_start():
    def set_and_buy(own):
        own.setsizer(gcb.SleeveSizer(lot=30))
        own.buy()

    assert filled({2: set_and_buy}) == [90]


class BuysAtTheOpen(bt.Strategy):
    params = (("hook", "next_open"), ("order", {}))

    def start(self):
        self.placed = None
        if self.p.hook != "next_open":
            self.add_timer(bt.timer.SESSION_START, cheat=self.p.hook == "cheat timer")

    def enter(self):
        if len(self.data) == 5:
            self.placed = self.buy(**self.p.order)

    def next_open(self):
        if self.p.hook == "next_open":
            self.enter()

    def notify_timer(self, timer, when):
        self.enter()


@pytest.mark.parametrize("runonce", [True, False])
@pytest.mark.parametrize(
    ("hook", "cheats", "order", "price"),
    [
        ("next_open", True, {}, 100),
        ("next_open", True, {"exectype": bt.Order.Stop, "price": 105}, 105 * 1.02),
        ("cheat timer", True, {}, 100),
        ("cheat timer", False, {}, 100 * 1.02),
        ("timer", True, {}, 120 * 1.02),
    ],
)
def test_at_the_open_the_size_does_not_depend_on_the_close(hook, cheats, order, price, runonce):
    prices = FLAT.copy()
    prices.iloc[4, 0] = 120.0
    cerebro = cerebro_with(prices, coc=False, cheat_on_open=cheats, runonce=runonce)
    cerebro.addsizer(gcb.SleeveSizer)
    cerebro.addstrategy(BuysAtTheOpen, hook=hook, order=order)
    assert cerebro.run()[0].placed.created.size == pytest.approx(10_000 / price)


@pytest.mark.parametrize("entry", [{}, {"size": 7}, {"exectype": bt.Order.Limit, "price": 80}])
@pytest.mark.parametrize("side", [1, -1])
def test_the_orders_of_a_hand_built_bracket_have_one_size(entry, side):
    def bracket(strategy):
        enter, leave = (strategy.buy, strategy.sell)[::side]
        first = enter(transmit=False, **entry)
        leave(exectype=bt.Order.Stop, price=100 - 25 * side, parent=first, transmit=False)
        leave(exectype=bt.Order.Limit, price=100 + 90 * side, parent=first)

    opened, closed = filled({1: bracket}, coc=False)
    assert opened * side > 0
    assert closed == -opened


@pytest.mark.parametrize("coc", [True, False])
@pytest.mark.parametrize("bar", [3, 4, 5])  # the last is a Tuesday, and the first a Friday
def test_a_short_that_owes_interest_is_reversed(coc, bar):
    def reverse(strategy):
        strategy.close()
        strategy.buy()

    short, covered, long = filled({1: Steps.sell, bar: reverse}, coc=coc, interest=0.5)
    assert (short, covered) == pytest.approx((-100, 100))
    assert 93 < long < 100  # less the interest so far, two more weeks of it, and the buffer


def test_an_order_that_no_lot_fits_is_warned_of():
    def set_and_buy(strategy):
        strategy.setsizer(gcb.SleeveSizer(lot=500))
        assert strategy.getsizing() == 0  # asking is no order
        with pytest.warns(gcb.OrderWarning, match="doesn't pay for one lot"):
            strategy.buy()

    assert filled({2: set_and_buy}) == []
