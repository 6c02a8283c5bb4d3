"""A finished strategy's own indicators, placed as Backtrader's chart would place them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from typing import Any, NamedTuple

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.account.indicator_lines import Indicators, Plotted
from gc_backtrader.cerebro.feeds.roles import OurParams
from gc_backtrader.cerebro.recording.recording import Recording
from gc_backtrader.cerebro.types import Feed, Strategy
from gc_backtrader.errors import warn


class Place(NamedTuple):
    """Whose chart a feed's indicators go on, and the feed's count of bars at each of its dates."""

    symbol: str
    counts: pd.Series


def indicators_of(strategy: Strategy, recording: Recording) -> Indicators:
    roles = recording.roles
    places = {
        feed: Place(roles.names[roles.homes[feed]], position.bars.seen["count"])
        for feed, position in recording.positions.items()
        if position.bars.has_prices and len(position.bars.seen)
    }
    filters = vars(strategy)["moods"] if isinstance(strategy, OurParams) else {}
    moods = {
        places[feed].symbol: _lines_of(mood, places[feed].counts, hidden_too=True)
        for feed, mood in filters.items()
        if feed in places and _is_whole(mood, places[feed].counts)
    }
    if any(not _is_whole(shown, place.counts) for shown, place in _shown(strategy, places)):
        warn("with exactbars, Backtrader keeps no past values of some indicators for the charts")
    return Indicators(moods, plotted_of(strategy, places, set(map(id, filters.values()))))


def plotted_of(
    strategy: Strategy, places: Mapping[Feed, Place], left_out: Collection[int]
) -> dict[str, list[Plotted]]:
    """By symbol. ``left_out`` has the ids of indicators that are drawn in another way."""
    found = defaultdict(list)
    panels: dict[int, str | None] = {id(feed): None for feed in places}
    for indicator, place in _shown(strategy, places):
        if id(indicator) in left_out or not _is_whole(indicator, place.counts):
            continue
        info, name = indicator.plotinfo, indicator.plotlabel()
        host = _input_of(indicator) if info.plotmaster is None else info.plotmaster
        is_alone = info.subplot and info.plotmaster is None
        panel = panels[id(indicator)] = name if is_alone else panels.get(id(host), name)
        found[place.symbol].append(Plotted(name, panel, _lines_of(indicator, place.counts)))
    return dict(found)


def _shown(strategy: Strategy, places: Mapping[Feed, Place]) -> Iterator[tuple[Any, Place]]:
    for indicator in strategy.getindicators():
        info = getattr(indicator, "plotinfo", None)
        if info is not None and info.plot and not info.plotskip and feed_of(indicator) in places:
            yield indicator, places[feed_of(indicator)]


def _is_whole(indicator: Any, counts: pd.Series) -> bool:
    return all(len(line.array) >= counts.iloc[-1] for line in indicator.lines)


def _lines_of(indicator: Any, counts: pd.Series, hidden_too: bool = False) -> pd.DataFrame:
    places, columns = counts.to_numpy() - 1, {}
    for number in range(indicator.size()):
        name = indicator.lines._getlinealias(number) or str(number)
        # A line's chart settings are private names, under the line's name or its number.
        style = getattr(indicator.plotlines, f"_{number}", None)
        style = style or getattr(indicator.plotlines, name, None)
        if hidden_too or not (style and style._get("_plotskip", False)):
            columns[name] = np.array(indicator.lines[number].array, dtype=float)[places]
    return pd.DataFrame(columns, counts.index)


def _input_of(source: Any) -> Any:
    """The feed, indicator or operation that drives this one. Only its private clock tells."""
    clock = getattr(source, "_clock", None)
    if isinstance(clock, bt.LineSeriesStub):
        clock = clock.lines[0]
    is_plain_line = isinstance(clock, bt.LineBuffer) and not isinstance(clock, bt.LineActions)
    return clock._owner if is_plain_line else clock  # type: ignore[union-attr]


def feed_of(source: Any) -> Any:
    while source is not None and not isinstance(source, bt.AbstractDataBase):
        source = _input_of(source)
    return source
