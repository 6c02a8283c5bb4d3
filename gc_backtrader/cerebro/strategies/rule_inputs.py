"""A rule's inputs: Backtrader indicators, built in the same way for every engine."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple

import backtrader as bt

from gc_backtrader.cerebro.arrays.nodes import Node, beneath
from gc_backtrader.cerebro.arrays.store import is_known
from gc_backtrader.cerebro.insides import least_bars
from gc_backtrader.cerebro.types import Feed, Line
from gc_backtrader.errors import PriceError, SettingsError
from gc_backtrader.model.mood import LINES


@dataclass(frozen=True, eq=False)
class Recipe:
    """An input's function, with the params and the filter that it may ask for."""

    name: str
    build: Callable[..., Any]
    params: dict[str, Any]
    make_filter: Callable[[Feed], Any]


class Input(NamedTuple):
    line: Line
    bars_needed: int  # before the line has a value
    nodes: list[Node]  # all the indicators and operations that were made for it
    is_known: bool  # whether the code of all of them is
    params_read: set[str]
    lines_read: set[str]  # of the filter

    @property
    def longest_warm_up(self) -> int:
        """Longer than ``bars_needed`` where the line is an early one of its indicator's."""
        return max([self.bars_needed, *map(least_bars, self.nodes)])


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


class _OncePerBar:
    """Stands in for a node's ``_next``, which Cerebro also calls when only another feed has moved.

    An indicator that keeps state, such as LaguerreRSI, would take its own holiday for a bar.
    """

    def __init__(self, node: Node) -> None:
        self._node = node

    def __call__(self) -> None:
        if len(self._node) != len(self._node._clock):
            type(self._node)._next(self._node)


def build_input(recipe: Recipe, strategy: Any, feed: Any) -> Input:
    """Call it from a method of ``strategy``: Backtrader finds the owner on the call stack."""

    def filter_lines() -> SimpleNamespace:
        mood = recipe.make_filter(feed)
        return SimpleNamespace(**{name: getattr(mood.lines, name) for name in LINES})

    mood, params = _Watched(filter_lines), _Watched(lambda: SimpleNamespace(**recipe.params))
    all_feeds, first_new = strategy.datas, len(strategy.getindicators())
    strategy.datas = [feed]  # an indicator that is given no feed takes its owner's first
    try:
        made = recipe.build(feed, mood, params)
    finally:
        strategy.datas = all_feeds
    if not isinstance(made, bt.LineRoot):
        raise SettingsError(
            f"the input {recipe.name!r} must return a Backtrader indicator or line, as in "
            f"bt.ind.SMA(feed, period=50), not {made!r}"
        )
    nodes = []
    for node in strategy.getindicators()[first_new:]:
        nodes += [*beneath(node), node]
        if len(all_feeds) > 1 and not feed.replaying:
            node._next = _OncePerBar(node)
    for node in nodes:
        if node._clock is strategy or _waits_for_itself(node):
            node._clock = feed  # its first operand is a number, as in bt.Max(0, line)
    are_known = all(map(is_known, nodes))
    if not are_known and any(map(_is_wrong_with_runonce, nodes)):
        strategy.cerebro._disable_runonce()
    line = made.lines[0] if isinstance(made, bt.LineSeries) else made
    return Input(line, least_bars(made), nodes, are_known, params.gc_read, mood.gc_read)


def _waits_for_itself(node: Node) -> bool:
    """In ``CrossOver(0, line)`` the indicator follows the 0's bars, and the 0 the indicator's."""
    clock = node._clock
    return isinstance(clock, bt.LineSeriesStub) and vars(clock.lines[0]).get("_clock") is node


def _is_wrong_with_runonce(node: Node) -> bool:
    """Calling an indicator's ``next`` in advance, Backtrader moves on only feeds and lines."""
    return type(node).once is bt.Indicator.once_via_next and any(
        isinstance(source, bt.Indicator) or node._clock is not node.data for source in node.datas
    )


def check_length(symbol: str, name: str, made: Input, bars: int) -> None:
    """Backtrader would fail with an IndexError that names nothing."""
    if bars < made.longest_warm_up:
        raise PriceError(
            f"{symbol}: has {bars:,} bars, but the input {name!r} takes {made.longest_warm_up:,} "
            "to warm up; use more prices or a shorter period"
        )
