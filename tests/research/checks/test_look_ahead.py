import random

import backtrader as bt
import numpy as np
import pytest
from support.effort import either, only_in_full
from support.market import walk

import gc_backtrader as gcb

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.OrderWarning")


def ahead(line, bars):
    return line[min(bars, line.buflen() - len(line))]


def following(wants):
    class Follower(bt.Strategy):
        params = (("bars", 1),)

        def next(self):
            if len(self) > 5 and bool(wants(self)) != bool(self.position):
                self.order_target_percent(target=0 if self.position else 0.9)

    return Follower


PEEKS = {
    "tomorrow": lambda s: ahead(s.data.close, 1) > s.data.close[0],
    "next week": lambda s: ahead(s.data.close, 5) > s.data.close[0],
    "the open": lambda s: ahead(s.data.open, 1) > s.data.close[0],
    "volume": lambda s: ahead(s.data.volume, 1) > s.data.volume[0],
    "rare jumps": lambda s: ahead(s.data.close, 1) > 1.025 * s.data.close[0],
    "crashes only": lambda s: ahead(s.data.close, 1) > 0.8 * s.data.close[0],
    "the whole mean": lambda s: s.data.close[0] < np.mean(s.data.close.array),
    "and random": lambda s: random.random() < 0.8 and ahead(s.data.close, 1) > s.data.close[0],
}


class AtTheOpen(bt.Strategy):
    params = (("line", "open"),)

    def next_open(self):
        if (getattr(self.data, self.p.line)[0] > self.data.close[-1]) != bool(self.position):
            self.close() if self.position else self.buy(size=100)


class PeekingTarget(gcb.RideMood):
    def target(self, feed, mood, side):
        return int(ahead(feed.close, 1) > feed.close[0])


class Tomorrow(bt.Indicator):
    """Honest on the prices near 100 with which an input is first tried."""

    lines = ("close",)

    def next(self):
        self.lines.close[0] = ahead(self.data.close, int(self.data.close[0] < 60))


class PeekingInput(gcb.RuleStrategy):
    inputs = {"later": lambda feed, mood, p: Tomorrow(feed)}

    @staticmethod
    def rule(bar, p, memory):
        return 1 if bar.later > bar.close else 0


def validated(strategy, **options):
    return gcb.validate(walk(125), strategy=strategy, jobs=1, **options)


@pytest.mark.parametrize("name", PEEKS)
def test_a_peek_is_found(name):
    verdict = validated(following(PEEKS[name]), fill="close", costs=0).verdict
    assert (verdict.looks_ahead, verdict.outcome) == (True, "no_edge")


def test_the_first_date_that_differs_is_given():
    close = walk(125)["close"]
    first = close.index[5:][(close.shift(-1) > close)[5:]][0]
    result = validated(following(PEEKS["tomorrow"]))
    assert result.look_ahead.first_date == first
    assert str(result.verdict).startswith(f"The strategy looks ahead: its orders of {first:%F}")
    assert result.to_dict()["look_ahead"]["first_date"] == f"{first:%F}"


@pytest.mark.parametrize(
    ("strategy", "options", "peeks"),
    [
        (AtTheOpen, {"line": "open"}, False),
        (AtTheOpen, {"line": "close"}, True),
        (PeekingTarget, {"fill": "next-close"}, True),
        (PeekingInput, {"lam": [0.6, 0.7]}, True),
    ],
)
def test_other_places_to_peek(strategy, options, peeks):
    assert validated(strategy, **options).verdict.looks_ahead == peeks


def test_a_winner_that_peeks_is_found_when_other_settings_are_under_test():
    strategy = following(lambda s: ahead(s.data.close, s.p.bars - 1) > s.data.close[-1])
    result = validated(strategy, bars=[1, 3], fill="close", costs=0)
    assert result.settings == {"bars": 1}
    assert "looks ahead with bars=3" in str(result.verdict)


@pytest.mark.parametrize(
    ("draw", "is_repeatable"),
    [(random.random, True), (np.random.rand, True), (random.SystemRandom().random, False)],
)
def test_a_random_strategy_is_told_so_and_not_accused(draw, is_repeatable):
    state = random.getstate()
    result = validated(following(lambda s: draw() < 0.5))
    assert not result.verdict.looks_ahead
    assert (result.look_ahead.is_random, result.look_ahead.is_repeatable) == (True, is_repeatable)
    assert "is random" in str(result.verdict)
    assert random.getstate() == state


class ReadsTomorrow(bt.Indicator):
    lines = ("rises",)

    def next(self):
        self.lines.rises[0] = self.data[1] > self.data[0]


class OnAnIndicator(bt.Strategy):
    def __init__(self):
        self.rises = ReadsTomorrow()

    def next(self):
        if bool(self.rises[0]) != bool(self.position):
            self.close() if self.position else self.buy()


CLOSES = walk(125)["close"].tolist()
OFF_THE_END = {
    "tomorrow": following(lambda s: s.data.close[1] > s.data.close[0]),
    "next week": following(lambda s: s.data[5] > s.data[0]),
    "a slice": following(lambda s: s.data.close.get(ago=1)[0] > s.data.close[0]),
    "a list of its own": following(lambda s: CLOSES[len(s) + 2] > s.data.close[0]),
    "an indicator": OnAnIndicator,
}


@pytest.mark.parametrize("name", either(["tomorrow", "a list of its own"], OFF_THE_END))
def test_a_peek_that_raises_at_the_last_bar_gets_the_verdict(name):
    verdict = validated(OFF_THE_END[name]).verdict
    assert (verdict.looks_ahead, verdict.outcome) == (True, "no_edge")
    assert "close[1]" in str(verdict)


def test_any_other_index_error_is_the_users_own():
    with pytest.raises(IndexError, match="list index"):
        validated(following(lambda s: [1][int(len(s) == 110)]))


def test_trying_the_next_bar_to_find_the_last_is_no_peek():
    def is_last(strategy):
        try:
            strategy.data.close[1]
        except IndexError:
            return True
        return False

    strategy = following(lambda s: s.data.close[0] > s.data.close[-3] and not is_last(s))
    assert not validated(strategy).verdict.looks_ahead


class AllInAtTheOpen(bt.Strategy):
    params = (("hook", "next_open"), ("sizes_by_close", False))

    def start(self):
        if self.p.hook == "timer":
            self.add_timer(bt.timer.SESSION_START, cheat=True)

    def trade(self):
        if len(self.data) > 6 and (self.data[-1] > self.data[-5]) != bool(self.position):
            if self.position:
                self.close()
            else:
                self.order_target_percent(target=0.5) if self.p.sizes_by_close else self.buy()

    def next_open(self):
        if self.p.hook == "next_open":
            self.trade()

    def notify_timer(self, timer, when):
        self.trade()


@pytest.mark.parametrize("hook", either(["timer"], ["next_open", "timer"]))
def test_our_sizer_is_never_the_cause_and_a_size_from_the_close_is_named(hook):
    honest = validated(AllInAtTheOpen, hook=hook)
    assert honest.size.invested == pytest.approx(1)
    assert not honest.verdict.looks_ahead
    peeking = validated(AllInAtTheOpen, hook=hook, sizes_by_close=True)
    assert peeking.look_ahead.cause == "close_at_open"
    assert "price=self.data.open[0]" in str(peeking.verdict)


class FromTheFirstBar(bt.Strategy):
    params = (("waits_if", None),)

    def next(self):
        if self.position:
            if len(self) % 5 == 0:
                self.close()
        elif not self.p.waits_if(self.data.close):
            self.buy()


@pytest.mark.parametrize("ends_higher", [True, False])
@pytest.mark.parametrize("is_strict", either([True], [True, False]))
def test_a_wrapped_index_voids_the_verdict_only_if_it_placed_an_order(ends_higher, is_strict):
    prices = walk(125)["close"] * np.exp(np.linspace(0, 1 if ends_higher else -1, 125))

    def has_not_fallen(close):
        return close[0] >= close[-1] if is_strict else close[0] > close[-1]

    result = gcb.validate(prices, strategy=FromTheFirstBar, waits_if=has_not_fallen, jobs=1)
    # A rule that also buys on an unchanged price would have bought that first bar anyway.
    assert result.verdict.looks_ahead == (ends_higher and is_strict)
    assert "wraps round" in str(result.verdict)
    assert "if len(self) <= n" in str(result.verdict)


@only_in_full
def test_a_wrapped_index_does_not_hide_a_real_peek():
    def waits_if(close):
        return close[0] > close[-1] or ahead(close, 1) < close[0]

    assert validated(FromTheFirstBar, waits_if=waits_if).look_ahead.cause == "later_prices"
