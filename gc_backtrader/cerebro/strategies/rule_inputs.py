"""A rule's inputs: Backtrader indicators, which are the same ones in either engine."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.feeds.array_feed import ArrayFeed
from gc_backtrader.cerebro.insides import least_bars
from gc_backtrader.cerebro.types import Feed, Line
from gc_backtrader.errors import PriceError, SettingsError
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.mood import LINES

_TRIAL_BARS, _CUTS = 60, 6
_honest: WeakKeyDictionary[Callable[..., Any], set[str]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Recipe:
    """An input's function, with what it may ask for."""

    name: str
    build: Callable[..., Any]
    params: dict[str, Any]
    make_filter: Callable[[Feed], Any]


class Input(NamedTuple):
    line: Line
    bars_needed: int
    params_read: set[str]
    lines_read: set[str]  # of the filter


class _Watched:
    """Notes which attributes of an object are read. The object is made when first needed."""

    def __init__(self, make: Callable[[], Any]) -> None:
        self._make, self.gc_read = make, set[str]()

    @cached_property
    def _target(self) -> Any:
        return self._make()

    def __getattr__(self, name: str) -> Any:
        self.gc_read.add(name)
        return getattr(self._target, name)


def build_input(recipe: Recipe, feed: Feed) -> Input:
    """Within a strategy's ``__init__``."""

    def filter_lines() -> SimpleNamespace:
        mood = recipe.make_filter(feed)
        return SimpleNamespace(**{name: getattr(mood.lines, name) for name in LINES})

    mood, params = _Watched(filter_lines), _Watched(lambda: SimpleNamespace(**recipe.params))
    made = recipe.build(feed, mood, params)
    if not isinstance(made, bt.LineRoot):
        raise SettingsError(
            f"the input {recipe.name!r} must be a Backtrader indicator or line, not {made!r}"
        )
    line = made.lines[0] if isinstance(made, bt.LineSeries) else made
    return Input(line, least_bars(made), params.gc_read, mood.gc_read)


def check_length(symbol: str, name: str, own: Input, bars: int) -> None:
    """Backtrader would fail on its way with an IndexError."""
    if bars < own.bars_needed:
        raise PriceError(
            f"{symbol}: has {bars:,} bars, but the input {name!r} takes {own.bars_needed:,}"
        )


class _Computing(bt.Strategy):
    """Has its indicators computed, and stops before it has seen a second bar."""

    params = (("recipes", ()), ("made", None))

    def __init__(self) -> None:
        self._owner = None  # or a strategy that is being built would adopt this one
        self.p.made += [build_input(recipe, self.data) for recipe in self.p.recipes]
        if any(own.bars_needed > self.data.buflen() for own in self.p.made):
            raise bt.errors.StrategySkipError

    def start(self) -> None:
        self.env.runstop()


def computed(recipes: Sequence[Recipe], feed: Feed) -> tuple[list[Input], Any]:
    """The inputs on a whole feed, and the strategy that holds them: None if the feed is short."""
    cerebro, made = bt.Cerebro(stdstats=False), list[Input]()
    cerebro.adddata(feed)
    cerebro.addstrategy(_Computing, recipes=recipes, made=made)
    return made, next(iter(cerebro.run()), None)


def refuse_if_peeking(recipe: Recipe, made: Input) -> None:
    """On made-up prices, an input's values must not change when later bars are taken away."""
    known = _honest.setdefault(recipe.build, set())
    values = repr([(name, recipe.params.get(name)) for name in sorted(made.params_read)])
    if values in known:
        return
    bars = _made_up_bars(made.bars_needed + _TRIAL_BARS)
    try:
        whole, *parts = (_values(recipe, bars[: len(bars) - cut]) for cut in range(_CUTS))
    except IndexError:
        is_honest = False
    else:
        is_honest = all(np.array_equal(own, whole[: len(own)], equal_nan=True) for own in parts)
    if not is_honest:
        raise SettingsError(
            f"the input {recipe.name!r} looks ahead: its values change with later bars"
        )
    known.add(values)


def _values(recipe: Recipe, bars: Floats) -> Floats:
    feed = ArrayFeed()
    feed._bars = bars
    (made,), _ = computed([recipe], feed)
    return np.array(made.line.array)[: len(bars)]


def _made_up_bars(count: int) -> Floats:
    moves = np.random.default_rng(0).normal(0, 0.01, (4, count))
    close = 100 * np.exp(np.cumsum(moves[0]))
    open_, reach = close * np.exp(moves[1]), np.exp(np.abs(moves[2]))
    high, low = np.maximum(open_, close) * reach, np.minimum(open_, close) / reach
    days = 730_000.0 + np.arange(count)
    return np.column_stack([days, open_, high, low, close, 1e6 * np.exp(30 * moves[3]), 0 * days])
