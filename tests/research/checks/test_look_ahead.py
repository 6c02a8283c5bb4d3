import random

import backtrader as bt
import numpy as np
import pytest
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.research.checks.performance import fragility

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.OrderWarning")


@pytest.fixture(autouse=True)
def few_nudges(monkeypatch):
    monkeypatch.setattr(fragility, "CEREBRO_NUDGES", 1)
    monkeypatch.setattr(fragility, "DELAYS", range(1, 2))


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


def test_reading_past_the_last_bar_is_named():
    with pytest.raises(gcb.GCError, match="read past the last bar"):
        validated(following(lambda s: s.data.close[1] > s.data.close[0]))
