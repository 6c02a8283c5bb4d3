"""Lines, feeds and variables that were computed before the run."""

import backtrader as bt
import numpy as np
import pandas as pd
import pytest
from support.effort import either, only_in_full
from support.market import walk, with_edge

import gc_backtrader as gcb
from gc_backtrader.account.execution import Execution
from gc_backtrader.engines.compiled.market import Market
from gc_backtrader.research.checks.look_ahead.foresight import foresight_of

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")
PRICES = walk(300)
CLOSE = PRICES["close"]
CENTRED = CLOSE.rolling(11, center=True, min_periods=1).mean()
TRAILING = CLOSE.rolling(11, min_periods=1).mean()


def following(wants):
    class Follower(bt.Strategy):
        def next(self):
            if len(self) > 12 and bool(wants(self)) != bool(self.position):
                self.close() if self.position else self.buy()

    return Follower


def validated(prices, wants, **options):
    return gcb.validate(prices, strategy=following(wants), jobs=1, **options)


LEAKS = {
    "a centred mean": lambda close: close.rolling(21, center=True).mean(),
    "a wide one": lambda close: close.rolling(151, center=True).mean(),
    "next week's close": lambda close: close.shift(-5),
    "a label": lambda close: (close.shift(-1) > close).astype(float),
    "a noisy return": lambda close: (
        close.pct_change().shift(-2) + np.random.default_rng(0).normal(0, 0.025, len(close))
    ),
    "a backward fill": lambda close: close.iloc[::3].reindex(close.index).bfill(),
}
HONEST = [
    lambda close: close,
    lambda close: close.pct_change(),
    lambda close: close.rolling(5).mean(),
    lambda close: close.ewm(span=200).mean(),
    lambda close: (close > close.rolling(20).mean()).astype(float),
    lambda close: close.pct_change().rolling(10).std(),
]


@pytest.mark.parametrize("name", LEAKS)
def test_the_screen_catches_a_leak(name):
    frame = walk(1000)
    assert foresight_of(LEAKS[name](frame["close"]), Market.of(frame, Execution("next-open")))


@pytest.mark.parametrize("seed", range(either(1, 10)))
def test_the_screen_passes_honest_series_even_where_prices_trend_or_bounce(seed):
    bounce = 1 + 0.02 * np.random.default_rng(seed).choice([-1, 1], 600)
    markets = [
        walk(120, seed)["close"],
        with_edge(seed)["close"],
        walk(600, seed)["close"] * bounce,
    ]
    for close in markets:
        for fill in ("close", "next-close"):
            market = Market.of(close.to_frame("close"), Execution(fill))
            assert [foresight_of(series(close), market) for series in HONEST] == [None] * 6


@pytest.mark.parametrize("form", either(["feed"], ["line", "feed", "idle holding"]))
def test_a_centred_mean_is_accused_and_a_trailing_one_is_called_unchecked(form):
    def tested(mean):
        if form == "line":
            return validated(PRICES.assign(mean=mean), lambda s: s.data.mean[0] > s.data[0])
        traded = {"traded": "A"} if form == "feed" else {}
        return validated({"A": PRICES, "mean": mean}, lambda s: s.data1[0] > s.data[0], **traded)

    leaky, honest = tested(CENTRED), tested(TRAILING)
    assert (leaky.verdict.looks_ahead, leaky.look_ahead.cause) == (True, "prepared_data")
    assert "mean foretells" in leaky.verdict.sentences[0]
    assert leaky.to_dict()["look_ahead"]["foresight"]["bars_ahead"] == 5
    assert not honest.verdict.looks_ahead
    assert honest.look_ahead.unchecked == (f"the {'line' if form == 'line' else 'feed'} mean",)
    assert honest.verdict.answers[4].answer == "can't tell"


@only_in_full
def test_a_label_is_harmless_if_it_is_not_read_or_read_only_once_it_is_known():
    prices = PRICES.assign(label=CLOSE.pct_change().shift(-1))
    unread = validated(prices, lambda s: s.data[0] > s.data[-3])
    assert (unread.verdict.looks_ahead, unread.look_ahead.unchecked) == (False, ())
    assert not validated(prices, lambda s: s.data.label[-1] > 0).verdict.looks_ahead
    assert validated(prices, lambda s: s.data.label[0] > 0).verdict.looks_ahead


@only_in_full
def test_the_next_value_of_a_line_is_a_peek():
    prices = PRICES.assign(signal=np.random.default_rng(0).integers(2, size=300))
    assert validated(prices, lambda s: s.data.signal[1] == 1).look_ahead.cause == "later_prices"


def test_a_variable_is_named_and_one_that_knows_later_returns_gets_no_edge():
    honest = validated(PRICES, lambda s: TRAILING.iloc[len(s) - 1] > s.data[0])
    assert not honest.verdict.looks_ahead
    assert "unchecked in the variable TRAILING" in str(honest.verdict)
    leaky = validated(PRICES, lambda s: CENTRED.iloc[len(s) - 1] > s.data[0])
    assert leaky.verdict.outcome != "edge"
    assert "foretells" in str(leaky.verdict)
    assert "CENTRED" in str(leaky.verdict)


@only_in_full
def test_a_file_that_the_strategy_loads_is_screened_by_its_positions(tmp_path):
    (CLOSE.shift(-1) > CLOSE).to_csv(tmp_path / "signals.csv")

    class Loader(following(lambda s: s.signals.iloc[len(s) - 1])):
        def __init__(self):
            self.signals = pd.read_csv(tmp_path / "signals.csv")["close"]

    verdict = gcb.validate(PRICES, strategy=Loader, jobs=1).verdict
    assert verdict.looks_ahead
    assert "the variable signals" in str(verdict)
