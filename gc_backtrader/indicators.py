"""The filters as Backtrader indicators."""

import numpy as np

from gc_backtrader.cerebro.arrays.memo import Memo, digest
from gc_backtrader.cerebro.arrays.store import FilledAtOnce
from gc_backtrader.cerebro.insides import (
    declared_params,
    feed_name,
    keep_all_bars,
    least_bars,
    owner_of,
    strategy_of,
)
from gc_backtrader.cerebro.types import Declared, Feed
from gc_backtrader.errors import PriceWarning, SettingsError, warn
from gc_backtrader.model.mood import (
    LINES,
    MoodState,
    advance,
    is_price,
    lines_of_any_values,
    too_short,
)
from gc_backtrader.model.settings import DEFAULTS, Settings, check_names


class MoodFilter(FilledAtOnce):
    """What the filters share. The input is a feed's close, or any line of positive values."""

    lines = LINES
    params: Declared = (
        ("lam", DEFAULTS.lam),
        ("period", DEFAULTS.period),
        ("smooth", DEFAULTS.smooth),
        ("floor", DEFAULTS.floor),
    )
    plotinfo = {"plothlines": [0.0]}  # noqa: RUF012 (Backtrader's declaration)
    plotlines = {  # noqa: RUF012
        "a1": {"color": "green", "ls": ":", "linewidth": 0.7},
        "a2": {"color": "red", "ls": ":", "linewidth": 0.7},
        # The 0 must be an int: Backtrader takes a float for a line.
        "mood": {"color": "grey", "_fill_gt": (0, "green"), "_fill_lt": (0, "red")},
        "mood_ma": {"color": "black"},
        "sigma": {"_plotskip": True},
    }

    def __init__(self, *inputs: object, **unknown: object) -> None:
        # Backtrader has taken what it knows, and turned a number among the inputs into a line.
        check_names(unknown, declared_params(self))
        owned = {id(feed) for feed in getattr(owner_of(self), "datas", ())}
        if inputs or any(id(line) not in owned for line in self.datas[1:]):
            raise SettingsError("a filter takes one input; give settings by name, as in lam=0.7")
        p = self.p
        self.settings = Settings(
            filter=self._filter_name(), lam=p.lam, period=p.period, smooth=p.smooth, floor=p.floor
        )
        for name in LINES:
            bars = self.settings.warm_up if name == "mood_ma" else self.settings.period + 1
            getattr(self.l, name).addminperiod(bars)
        self._before = self._state = MoodState()
        self._bars = 0
        self._has_warned = False

    def _filter_name(self) -> str:
        raise NotImplementedError("use GC2Filter, GC3Filter or LSFilter")

    def _plotlabel(self) -> list[float]:
        """The hook for a chart's legend, which would otherwise show every param."""
        return [self.p.lam, self.p.period, self.p.smooth]

    def _step(self, state: MoodState, value: float, bar: int) -> MoodState:
        if is_price(value):
            return advance(state, value, self.settings)
        is_warming_up = value != value and not state.closes
        if not is_warming_up:
            self._warn_of_skipping(value, bar)
        return state

    def _warn_of_skipping(self, value: float, bar: int) -> None:
        if not self._has_warned:
            self._has_warned = True
            warn(
                f"{self._source()}: skipped bar {bar + 1}, whose value {value} is no price, "
                "and any later ones like it; the filter's lines keep their last values there",
                PriceWarning,
            )

    def _source(self) -> str:
        return feed_name(self.data) or type(self).__name__

    def next(self) -> None:
        # A bar comes again under replaydata, or when another feed moves; step it afresh.
        if len(self) != self._bars:
            self._before, self._bars = self._state, len(self)
        self._state = self._step(self._before, self.data[0], self._bars - 1)
        for line, value in zip(self.l.lines, self._state.lines, strict=False):
            line[0] = value

    def prenext(self) -> None:
        self.next()

    def once(self, start: int, end: int) -> None:
        source, state = self.data.array, self._state
        a1, a2, mood, mood_ma, sigma = (getattr(self.l, name).array for name in LINES)
        for i in range(start, min(end, self.buflen())):
            state = self._step(state, source[i], i)
            a1[i], a2[i], mood[i], mood_ma[i], sigma[i] = state.lines
        self._state = state

    def preonce(self, start: int, end: int) -> None:
        self.warn_if_short(self.buflen())
        self.once(start, end)

    def fill_at_once(self, memo: Memo, bars_in_all: int) -> bool:
        steps = ("preonce", "oncestart", "once", "_step")
        if any(getattr(type(self), name) is not getattr(MoodFilter, name) for name in steps):
            return False
        values = np.array(self.data.array)
        if not len(values) == self.buflen() >= least_bars(self):
            return False
        is_usable = is_price(values)
        is_warming_up = np.isnan(values) & ~np.logical_or.accumulate(is_usable)
        for bar in np.flatnonzero(~(is_usable | is_warming_up))[:1].tolist():
            self._warn_of_skipping(float(values[bar]), bar)
        lines = memo.get(
            (self.settings, digest(values)),
            lambda: np.array([*lines_of_any_values(values, self.settings, bars_in_all).values()]),
        )
        for name, line in zip(LINES, lines, strict=True):
            np.frombuffer(getattr(self.l, name).array)[:] = line
        return True

    def warn_if_short(self, bars: int) -> None:
        if bars < least_bars(self):
            warn(f"{self._source()}: {too_short(bars, least_bars(self))}", PriceWarning)

    def qbuffer(self, savemem: int = 0) -> None:
        strategy = strategy_of(self)
        # With exactbars=1 a feed holds one bar, and Cerebro loses it when it steps back from
        # another feed's holiday. So several feeds keep their prices; indicators still save memory.
        if strategy is not None and len(strategy.datas) > 1:
            keep_all_bars(strategy)
        super().qbuffer(savemem)


class GC2Filter(MoodFilter):
    """The second-order Gaussian-Chain filter: how strongly big buyers and sellers are acting.

    With x the log of the last close over its average, it fits the next log return as
    ``a1 * max(-x, 0) + a2 * max(x, 0)``, giving less weight to bars with a large residual
    (arXiv:1405.2220, equations 22 to 26). At the default ``floor``, prices moved within their
    rounding can change its lines; ``floor=0.1`` steadies it.

    Parameters
    ----------
    lam : float, default 0.7
        The forgetting factor, between 0 and 1. Nearer 1, the estimates are steadier and slower.
    period : int, default 3
        Bars in the price's moving average, 2 or more.
    smooth : int, default 5
        Bars in the mood's moving average.
    floor : float, default 1e-12
        The least variance that a bar is given, as a share of the noise's.

    Lines
    -----
    a1, a2
        The strengths of big buyers (above 0 when they act) and big sellers (below 0).
    mood, mood_ma
        Their sum, and its mean over ``smooth`` bars.
    sigma
        The scale of the noise in the log returns.

    The input is a feed's close, or any line of positive values. The first ``mood_ma`` takes
    ``period + smooth`` bars and the other lines ``period + 1``. A value that is no price is
    skipped with a warning.

    Examples
    --------
    >>> class Watch(bt.Strategy):
    ...     def __init__(self):
    ...         self.mood = gcb.GC2Filter(self.data, floor=0.1)
    ...     def stop(self):
    ...         print(round(self.mood.mood_ma[0], 2))
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=gcb.sample_prices()[0]["GOOG"]))
    >>> _ = cerebro.addstrategy(Watch)
    >>> _ = cerebro.run()
    -1.76
    """

    def _filter_name(self) -> str:
        return "gc2"


class GC3Filter(MoodFilter):
    """The third-order Gaussian-Chain filter: how strongly big buyers and sellers are acting.

    With x the log of the last close over its average, it fits the next log return as
    ``a1 * max(-x, 0) + a2 * max(x, 0)``, allowing for heavier tails than ``GC2Filter`` does
    (arXiv:1405.2220, equations 49 to 52).

    Parameters
    ----------
    lam : float, default 0.7
        The forgetting factor, between 0 and 1. Nearer 1, the estimates are steadier and slower.
    period : int, default 3
        Bars in the price's moving average, 2 or more.
    smooth : int, default 5
        Bars in the mood's moving average.
    floor : float, default 1e-12
        The least variance that a bar is given, as a share of the noise's.
    exact : bool, default False
        Use the cubic that the paper's appendix derives, and not the one that it prints.

    Lines
    -----
    a1, a2
        The strengths of big buyers (above 0 when they act) and big sellers (below 0).
    mood, mood_ma
        Their sum, and its mean over ``smooth`` bars.
    sigma
        The scale of the noise in the log returns.

    The input is a feed's close, or any line of positive values. The first ``mood_ma`` takes
    ``period + smooth`` bars and the other lines ``period + 1``. A value that is no price is
    skipped with a warning.

    Examples
    --------
    >>> class Watch(bt.Strategy):
    ...     def __init__(self):
    ...         self.mood = gcb.GC3Filter(self.data, lam=0.8)
    ...     def stop(self):
    ...         print(round(self.mood.mood_ma[0], 2))
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=gcb.sample_prices()[0]["GOOG"]))
    >>> _ = cerebro.addstrategy(Watch)
    >>> _ = cerebro.run()
    -1.49
    """

    params: Declared = (("exact", False),)

    def _filter_name(self) -> str:
        return "gc3-exact" if self.p.exact else "gc3"


class LSFilter(MoodFilter):
    """Least squares with forgetting, the paper's benchmark for the Gaussian-Chain filters.

    With x the log of the last close over its average, it fits the next log return as
    ``a1 * max(-x, 0) + a2 * max(x, 0)``, taking the noise to be Gaussian.

    Parameters
    ----------
    lam : float, default 0.7
        The forgetting factor, between 0 and 1. Nearer 1, the estimates are steadier and slower.
    period : int, default 3
        Bars in the price's moving average, 2 or more.
    smooth : int, default 5
        Bars in the mood's moving average.
    floor : float
        Accepted as the other filters accept it, and unused.

    Lines
    -----
    a1, a2
        The strengths of big buyers (above 0 when they act) and big sellers (below 0).
    mood, mood_ma
        Their sum, and its mean over ``smooth`` bars.
    sigma
        The scale of the noise in the log returns.

    The input is a feed's close, or any line of positive values. The first ``mood_ma`` takes
    ``period + smooth`` bars and the other lines ``period + 1``. A value that is no price is
    skipped with a warning.

    Examples
    --------
    >>> class Watch(bt.Strategy):
    ...     def __init__(self):
    ...         self.mood = gcb.LSFilter(self.data, period=5)
    ...     def stop(self):
    ...         print(round(self.mood.mood_ma[0], 2))
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=gcb.sample_prices()[0]["GOOG"]))
    >>> _ = cerebro.addstrategy(Watch)
    >>> _ = cerebro.run()
    -1.25
    """

    def _filter_name(self) -> str:
        return "ls"


def mood_filter(feed: Feed, settings: Settings) -> MoodFilter:
    params = {name: getattr(settings, name) for name in declared_params(MoodFilter)}
    if settings.filter in ("gc3", "gc3-exact"):
        return GC3Filter(feed, exact=settings.filter == "gc3-exact", **params)
    return (GC2Filter if settings.filter == "gc2" else LSFilter)(feed, **params)
