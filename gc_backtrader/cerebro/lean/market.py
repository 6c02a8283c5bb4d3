"""A run's feeds and indicators, put on cursors."""

from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.feeds.array_feed import ArrayFeed
from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.lines import (
    Cursor,
    Moments,
    Ticks,
    cursor_of,
    follow_line,
    follow_series,
    name_lines,
)
from gc_backtrader.cerebro.lean.timeline import Timeline
from gc_backtrader.model.filters import Floats, Ints

_PRICE_LINES = ("datetime", "open", "high", "low", "close")
_ADVANCES = (bt.Indicator.advance, bt.LineSeries.advance, bt.LineBuffer.advance)
_MOST_MOMENTS = 200_000


class Remembered:
    """What one run of a search works out, and the next can use if its prices are the same."""

    def __init__(self) -> None:
        self._dates: list[bytes] = []
        self._moments: dict[Any, Moments] = {}
        self.rings: dict[str, dict[int, Any]] = {}  # of timers, on the present timeline
        self.clocks: dict[str, tuple[bytes, Any]] = {}  # by feed name, with their date numbers
        self.tapes: dict[str, tuple[Any, dict[Any, Any]]] = {}  # by feed name, with their keys

    def timeline(self, dates: list[bytes]) -> Timeline:
        if dates != self._dates:
            self._timeline, self._dates, self.rings = Timeline(dates), dates, {}
        return self._timeline

    def moments(self, zone: Any) -> Moments:
        known = self._moments.get(id(zone))
        if known is None or len(known) > _MOST_MOMENTS:
            if len(self._moments) > 64:  # each run has its own copy of the zone
                self._moments.clear()
            known = self._moments[id(zone)] = Moments(zone)
        return known


class LoadedFeeds:
    """The preloaded feeds of a Cerebro, and the timeline on which they move."""

    def __init__(self, feeds: list[Any], remembered: Remembered) -> None:
        for feed in feeds:
            if not all(hasattr(feed.lines, name) for name in _PRICE_LINES):
                step_aside("a feed lacks a line for the date, open, high, low or close")
        self.feeds, self.remembered = feeds, remembered
        self._dates = [feed.lines.datetime.array.tobytes() for feed in feeds]
        self._closes = {feed: feed.lines.close.array.tobytes() for feed in feeds}
        self.timeline = remembered.timeline(self._dates)
        self.cursors = [Cursor(Cursor()) for _ in self.timeline.steps]
        self._calendars = dict(zip(feeds, self.timeline.calendar_of, strict=True))
        self.clock = Cursor()  # the strategy's
        self.stragglers: list[Any] = []  # indicators that are advanced as Cerebro advances them

    def closes(self, feed: Any) -> Floats:
        return np.frombuffer(self._closes[feed])

    def key(self, feed: Any) -> object:
        """Equal for two runs in which the feed has the same closes on the same steps."""
        return self.timeline, self._calendars[feed], self._closes[feed]

    def steps(self, feed: Any) -> Ints:
        return self.timeline.steps[self._calendars[feed]]

    def cursor(self, feed: Any) -> Cursor:
        return self.cursors[self._calendars[feed]]

    def step_of_bar(self, feed: Any, bars: int) -> int:
        return self.timeline.step_of_bar(self._calendars[feed], bars)

    def shown_closes(self, feed: Any) -> Floats:
        """At each step. Before its first bar a feed shows its last, as Backtrader's do."""
        closes = self.closes(feed)
        if len(closes) == len(self.timeline):
            return closes
        return closes[self.timeline.shown_bars(self._calendars[feed])]

    def gaps(self) -> list[bool]:
        """For each step, whether some feed shows a close that is not a number."""
        gaps = np.zeros(len(self.timeline), bool)
        for feed in self.feeds:
            if not np.isfinite(self.closes(feed)).all():
                gaps |= ~np.isfinite(self.shown_closes(feed))
        return gaps.tolist()

    def follow(self, strategy: Any, in_advance: bool) -> None:
        """``in_advance`` says that the indicators have been computed, and can follow too."""
        for feed in self.feeds:
            self._follow_feed(feed, in_advance)
        if in_advance:
            for indicator in strategy.getindicators():
                self._follow_indicator(indicator)
            if any(_has_overtaken(indicator, strategy) for indicator in self.stragglers):
                step_aside("an indicator is made before the one that it depends on")
            strategy.addindicator = lambda indicator: self._add_late(strategy, indicator)
        line = strategy.lines.datetime
        follow_line(line, self.clock, moments=self.remembered.moments(line._tz))
        name_lines(strategy)

    def _add_late(self, strategy: Any, indicator: Any) -> None:
        """As ``self.data.close(-1)`` in ``next`` does, by mistake."""
        if indicator._ltype != bt.LineIterator.IndType:
            step_aside("the strategy adds an observer during the run")
        type(strategy).addindicator(strategy, indicator)
        self.stragglers.append(indicator)

    def _follow_feed(self, feed: Any, in_advance: bool) -> None:
        cursor, lines = self.cursor(feed), feed.lines
        if not _can_follow(lines.lines):
            step_aside("a feed is not at its first bar, or shares its lines with another")
        moments = self.remembered.moments(lines.datetime._tz)
        for line in lines.lines:
            follow_line(line, cursor, True, moments if line is lines.datetime else None)
        arrays = (getattr(lines, name).array for name in _PRICE_LINES)
        feed.gc_bars = *arrays, cursor, moments.session_ends[type(feed), feed.p.sessionend]
        if not in_advance:
            follow_series(feed, Ticks.EVERY_BAR)
        else:
            is_ours = type(feed).advance is ArrayFeed.advance
            follow_series(feed, Ticks.NONE if is_ours else Ticks.ALL_BUT_THE_LAST)

    def _follow_indicator(self, indicator: Any) -> None:
        is_series = isinstance(indicator, bt.LineSeries)
        lines = indicator.lines.lines if is_series else [indicator]
        if any(map(cursor_of, lines)):
            step_aside("an indicator shares its lines with another")
        leader, kind = cursor_of(indicator._clock), type(indicator)
        base = bt.LineSeries if is_series else bt.LineBuffer
        is_ordinary = (
            kind.advance in _ADVANCES
            and kind.__len__ is base.__len__
            and kind.__getitem__ is base.__getitem__
            and "advance" not in vars(indicator)
        )
        if leader is None or not (is_ordinary and _can_follow(lines)):
            self.stragglers.append(indicator)
            return
        for line in lines:
            follow_line(line, leader.for_indicators)
        if is_series:
            follow_series(indicator)

    def check_unchanged(self) -> None:
        for feed, dates in zip(self.feeds, self._dates, strict=True):
            lines = feed.lines
            now = lines.datetime.array.tobytes(), lines.close.array.tobytes()
            if now != (dates, self._closes[feed]):
                step_aside("the strategy writes to a feed's lines")


def _can_follow(lines: list[Any]) -> bool:
    """Whether they stand before their first bar, and compare as numbers do."""
    return bool(lines) and all(
        line._idx == -1 and not line.lencount and line._opstage == 2 and cursor_of(line) is None
        for line in lines
    )


def _has_overtaken(straggler: Any, strategy: Any) -> bool:
    """Whether its clock is an indicator that Cerebro would advance after it, and we before."""
    clock = straggler._clock
    while isinstance(clock, bt.LineSeries):
        clock = clock.lines[0]
    indicators = strategy.getindicators()
    place = next(place for place, other in enumerate(indicators) if other is straggler)
    later = (line for other in indicators[place + 1 :] for line in other.lines)
    return cursor_of(clock) is not None and any(line is clock for line in later)
