"""The store against Backtrader's own ``_once``: every line, pointer, error and warning."""

import math
import random
import subprocess
import sys
import warnings

import backtrader as bt
import backtrader.studies.contrib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.effort import either

import gc_backtrader as gcb
from gc_backtrader.cerebro.arrays import smoothing, store
from gc_backtrader.cerebro.arrays.nodes import beneath
from gc_backtrader.cerebro.arrays.store import IndicatorStore
from gc_backtrader.cerebro.arrays.sums import weighted_sums, window_sums
from gc_backtrader.cerebro.feeds.array_feed import ArrayFeed

KINDS = ("plain", "cents", "flat", "gaps", "wild")


def bars_of(kind, count=160, seed=0):
    rng = np.random.default_rng(seed)
    close = 50 * np.exp(np.cumsum(rng.normal(0, 0.02, count)))
    open_, reach = close * np.exp(rng.normal(0, 0.01, count)), 1 + rng.random(count) / 50
    high, low = np.maximum(open_, close) * reach, np.minimum(open_, close) / reach
    prices = np.column_stack([open_, high, low, close])
    if kind == "cents":
        prices = prices.round(0)
    if kind == "flat":
        prices[count // 3 : 2 * count // 3] = prices[count // 3, 3]
    if kind == "gaps":
        prices[rng.random(count) < 0.03] = np.nan
    if kind == "wild":
        odd = [0.0, -0.0, -3.0, np.inf, -np.inf, 1e-40, 1e300, 1e17]
        prices[rng.integers(0, count, 6), 3] = rng.choice(odd, 6)
    days = 730_000.0 + np.arange(count)
    return np.column_stack([days, prices, rng.integers(0, 3, count) * 100.0, 0 * days])


def outcome(build, tables, shared=None):
    """All that ``_once``, or the store in its place, leaves behind."""
    found = {}

    class Probe(bt.Strategy):
        def __init__(self):
            build(self)

        def _once(self):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                try:
                    shared.fill(self) if shared else bt.Strategy._once(self)
                except Exception as error:
                    found["error"] = repr(error)
            found["warnings"] = sorted({str(warning.message) for warning in caught})
            lines = [line for node in (*self.datas, *beneath(self)) for line in node.lines]
            found["pointers"] = [(line.idx, len(line)) for line in lines]
            # Hex tells -0.0 from 0.0, and takes one NaN for another.
            found["values"] = [[value.hex() for value in line.array] for line in lines]
            raise StopIteration

    cerebro = bt.Cerebro(stdstats=False)
    cerebro._disable_runonce = lambda: None
    for table in tables:
        feed = ArrayFeed()
        feed._bars = table
        cerebro.adddata(feed)
    cerebro.addstrategy(Probe)
    with pytest.raises(StopIteration):
        cerebro.run()
    return found


def check(build, tables, shared=None):
    shared, expected = shared or IndicatorStore(), outcome(build, tables)
    assert outcome(build, tables, shared) == expected
    again = outcome(build, tables, shared)  # from what it has kept, so NumPy doesn't warn again
    again["warnings"] += [text for text in expected["warnings"] if "encountered in" in text]
    assert again | {"warnings": sorted(set(again["warnings"]))} == expected
    return expected


NEEDS = {
    "ApplyN": {"func": sum, "period": 4},
    "ExponentialSmoothingDynamic": None,  # AdaptiveMovingAverage has it
    "FindFirstIndex": {"_evalfunc": max, "period": 5},
    "FindLastIndex": {"_evalfunc": lambda window: window[1], "period": 5},
    "ReduceN": None,
    "WeightedAverage": {"weights": (0.1, 3, -2.5), "period": 3, "coef": 0.3},
}
NEEDS_STATSMODELS = ("OLS_", "CointN")
INDICATORS = sorted(
    name
    for name, kind in bt.Indicator._indcol.items()
    if kind.__module__.startswith("backtrader.indicators")
    and kind.lines.getlinealiases()
    and NEEDS.get(name, {}) is not None
    and not name.startswith(NEEDS_STATSMODELS)
    and name not in ("Envelope", "Oscillator", "MovingAverageBase")
)


@pytest.mark.parametrize("kind", either(("cents", "flat", "gaps"), KINDS))
def test_every_indicator_of_backtrader(kind):
    assert len(INDICATORS) > 110
    shared, whole = IndicatorStore(), 0
    for name in INDICATORS:
        indicator = bt.Indicator._indcol[name]
        options = NEEDS.get(name) or (
            {"period": 7} if indicator.params._getpairs().get("period") == 1 else {}
        )

        def build(strategy, indicator=indicator, options=options):
            inputs = [strategy.data, strategy.data.open][: indicator._mindatas]
            indicator(*inputs, **options)

        whole += "error" not in check(build, [bars_of(kind, 130)], shared)
    assert whole > 80


@pytest.mark.parametrize("kind", KINDS)
def test_the_indicators_that_need_another_input_or_an_argument(kind):
    builders = [
        lambda strategy: bt.ind.Envelope(bt.ind.SMA(period=5)),
        lambda strategy: bt.ind.Oscillator(strategy.data, bt.ind.EMA(period=5)),
        lambda strategy: bt.ind.ReduceN(strategy.data, max, period=4),
        lambda strategy: bt.studies.Fractal(),
    ]
    for build in builders:
        found = check(build, [bars_of(kind, 40)])
        assert "error" not in found or kind in ("gaps", "wild")  # Fractal itself fails on a NaN


def random_line(rng, strategy, depth):
    """A random expression over the feeds' lines."""
    if depth == 0:
        feed = rng.choice(strategy.datas)
        return rng.choice([feed.close, feed.open, feed.high, feed.volume])

    def line():
        return random_line(rng, strategy, rng.randrange(depth))

    def operand():
        return line() if rng.random() < 0.6 else rng.choice([0, 2, -0.0, 0.5, 50, np.float32(0.1)])

    period = rng.choice([1, 2, 3, 8, 21])
    windows = "SMA EMA WMA SMMA KAMA SumN Highest Lowest AnyN AllN StdDev LaguerreRSI ZLInd"
    windows += " FindFirstIndexHighest FindLastIndexLowest FindLastIndexHighest RSI_Safe"
    dunders = "add sub mul truediv floordiv pow lt le gt ge eq ne radd rsub rtruediv rpow"
    logic = [bt.And, bt.Or, bt.Max, bt.Min, bt.Sum, bt.Any, bt.All]
    makers = [
        lambda: getattr(line(), f"__{rng.choice(dunders.split())}__")(rng.choice([line(), 2, 0.5])),
        lambda: line() * operand() if rng.random() < 0.5 else line() / operand(),
        lambda: rng.choice([abs, lambda x: -x])(line()),
        lambda: line()(rng.choice([0, -1, -5, 2])),
        lambda: rng.choice(logic)(line(), *(operand() for _ in range(rng.randrange(3)))),
        lambda: bt.If(line(), operand(), operand()),
        lambda: bt.Cmp(line(), operand()),
        lambda: bt.CmpEx(line(), operand(), operand(), operand(), operand()),
        lambda: rng.choice([bt.DivByZero, bt.DivZeroByZero])(line(), line()),
        lambda: getattr(bt.ind, rng.choice(windows.split()))(line(), period=period),
        lambda: getattr(bt.ind, rng.choice(windows.split()))(line(), period=period),
        lambda: bt.ind.CrossOver(line(), operand()),
        lambda: bt.ind.Accum(line(), seed=0.1),
        lambda: rng.choice([gcb.GC2Filter, gcb.GC3Filter])(line()).mood_ma,
        lambda: Stepwise(line()),
        lambda: Doubled(line(), period=period),
    ]
    return rng.choice(makers)()


class Stepwise(bt.Indicator):
    lines = ("gap",)

    def __init__(self):
        self.mean = bt.ind.SMA(self.data, period=3)

    def next(self):
        self.l.gap[0] = self.data[0] - self.mean[0]


class Doubled(bt.ind.Average):
    def once(self, start, end):
        super().once(start, end)
        for bar in range(start, end):
            self.line.array[bar] *= 2


def test_random_expressions_on_feeds_of_any_length():
    shared, whole, seeds = IndicatorStore(), 0, either(70, 3000)
    for seed in range(seeds):
        counts = random.Random(seed).choice([[70], [70], [70, 70], [70, 60], [60, 70], [9]])
        tables = [bars_of(KINDS[seed % 5], count, seed % 7 + n) for n, count in enumerate(counts)]

        def build(strategy, seed=seed):
            rng = random.Random(seed)
            for _ in range(2):
                random_line(rng, strategy, 3)

        whole += "error" not in check(build, tables, shared)
    assert seeds / 3 < whole < seeds


def test_the_usual_indicators_need_none_of_their_own_loops(monkeypatch):
    def build(strategy):
        for name in ("MACD", "BBands", "ATR", "RSI", "Stochastic", "ADX", "KAMA", "HMA", "AroonUp"):
            getattr(bt.ind, name)()
        bt.ind.CrossOver(bt.ind.SMA(period=5), gcb.GC3Filter().a1)

    expected, stepped = outcome(build, [bars_of("plain")]), []
    monkeypatch.setattr(store, "run_own_code", stepped.append)
    assert outcome(build, [bars_of("plain")], IndicatorStore()) == expected
    assert not stepped


def test_a_zero_divisor_raises_as_in_backtrader():
    found = check(lambda strategy: strategy.data.close / strategy.data.volume, [bars_of("plain")])
    assert "ZeroDivisionError" in found["error"]


@pytest.mark.parametrize("kind", KINDS)
def test_compiled_loops_give_the_same_values(kind, monkeypatch):
    def build(strategy):
        bt.ind.EMA(period=9), bt.ind.ExpSmoothingDynamic(alpha=strategy.data.volume / 400)
        gcb.GC2Filter(), gcb.GC3Filter(bt.ind.SMA(period=4), exact=True), gcb.LSFilter(smooth=1)

    monkeypatch.setattr(smoothing, "_bars_smoothed", 10**9)
    assert "error" not in check(build, [bars_of(kind)], IndicatorStore(runs=10**6))


def test_writing_into_a_line_spoils_no_later_run():
    class Vandal(bt.Indicator):
        lines = ("nothing",)

        def once(self, start, end):
            for line in self.data.lines:
                line.array[50] = -1.0

    def spoil(strategy):
        for made in (bt.ind.Average(period=5), gcb.GC2Filter(), bt.ind.PSAR()):
            Vandal(made)
            bt.ind.SMA(made, period=3)

    shared = IndicatorStore()
    check(spoil, [bars_of("plain")], shared)
    check(
        lambda _: (bt.ind.SMA(period=5), gcb.GC2Filter(), bt.ind.PSAR()), [bars_of("plain")], shared
    )


def test_a_line_is_computed_once_and_memory_is_bounded():
    sizes, roomy, tight = [], IndicatorStore(), IndicatorStore(most_bytes=10_000)
    for period in [*range(2, 12)] * 2:
        for shared in (roomy, tight):
            outcome(lambda _, period=period: bt.ind.SMA(period=period), [bars_of("plain")], shared)
        sizes.append(roomy.memo.bytes_kept)
    assert sizes[9] == sizes[-1] > sizes[8] > 10_000 >= tight.memo.bytes_kept > 0


def test_a_small_job_imports_no_compiler():
    script = """
import sys, backtrader as bt, gc_backtrader as gcb
from gc_backtrader.cerebro.arrays.store import IndicatorStore
class Small(bt.Strategy):
    def __init__(self):
        self.lines_used = bt.ind.MACD(), gcb.GC3Filter()
    def _once(self):
        IndicatorStore().fill(self)
cerebro = bt.Cerebro()
cerebro.adddata(gcb.PriceFeed(dataname=gcb.simulate_prices(500, seed=1)))
cerebro.addstrategy(Small)
assert cerebro.run()[0].lines_used[1].mood[0] and "numba" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


TERMS = st.floats(-1e30, 1e30) | st.sampled_from([1.0, 2.0**-53, 2.0**-54, 2.0**-90, -1.0, 0.1])


@settings(max_examples=either(150, 3000), derandomize=True, deadline=None)
@given(st.lists(TERMS, min_size=6, max_size=20), st.integers(1, 6))
def test_sums_round_as_fsum_does(values, period):
    windows = [values[first : first + period] for first in range(len(values) - period + 1)]
    expected = [math.fsum(window) for window in windows]
    with np.errstate(under="ignore"):
        assert window_sums(np.array(values), period).tolist() == expected
        assert weighted_sums(list(np.array(windows).T), [1.0] * period).tolist() == expected
