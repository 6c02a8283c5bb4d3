"""A finished strategy's own indicators, placed as Backtrader's chart would place them."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.cerebro.bars import BarTape
from gc_backtrader.cerebro.recording import Recording
from gc_backtrader.cerebro.roles import OurParams
from gc_backtrader.errors import warn


@dataclass(frozen=True, eq=False)
class Plotted:
    """An indicator's lines by date. ``panel`` is None on the prices, or else a panel's title."""

    name: str
    panel: str | None
    lines: pd.DataFrame


class Indicators(NamedTuple):
    """By symbol."""

    moods: dict[str, pd.DataFrame]  # the five lines of RideMood's own filters
    others: dict[str, list[Plotted]]

    def since(self, start: pd.Timestamp) -> "Indicators":
        return Indicators(
            {symbol: lines.loc[start:] for symbol, lines in self.moods.items()},
            {
                symbol: [replace(own, lines=own.lines.loc[start:]) for own in plotted]
                for symbol, plotted in self.others.items()
            },
        )


def indicators_of(strategy: Any, recording: Recording) -> Indicators:
    filters = vars(strategy)["moods"] if isinstance(strategy, OurParams) else {}
    moods, has_lost_lines = {}, False
    for feed, mood in filters.items():
        tape = recording.positions[feed].bars
        if tape.has_prices and _is_whole(mood, tape):
            moods[tape.name] = _lines_of(mood, tape, hidden_too=True)
        elif tape.has_prices:
            has_lost_lines = True
    left_out = {id(mood) for mood in filters.values()}
    found = defaultdict(list)
    panels: dict[int, str | None] = {id(feed): None for feed in strategy.datas}
    for indicator in strategy.getindicators():
        info = getattr(indicator, "plotinfo", None)
        if info is None or not info.plot or info.plotskip or id(indicator) in left_out:
            continue
        feed = _feed_of(indicator)
        if feed not in recording.positions or not recording.positions[feed].bars.has_prices:
            continue
        tape = recording.positions[feed].bars
        if not _is_whole(indicator, tape):
            has_lost_lines = True
            continue
        name = indicator.plotlabel()
        host = _input_of(indicator) if info.plotmaster is None else info.plotmaster
        is_alone = info.subplot and info.plotmaster is None
        panels[id(indicator)] = name if is_alone else panels.get(id(host), name)
        own = Plotted(name, panels[id(indicator)], _lines_of(indicator, tape))
        found[recording.roles.names[recording.roles.homes[feed]]].append(own)
    if has_lost_lines:
        warn("with exactbars, Backtrader keeps no past values of some indicators for the charts")
    return Indicators(moods, dict(found))


def _is_whole(indicator: Any, tape: BarTape) -> bool:
    return all(len(line.array) >= tape.bars["count"].iloc[-1] for line in indicator.lines)


def _lines_of(indicator: Any, tape: BarTape, hidden_too: bool = False) -> pd.DataFrame:
    counts = tape.bars["count"]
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


def _feed_of(source: Any) -> Any:
    while source is not None and not isinstance(source, bt.AbstractDataBase):
        source = _input_of(source)
    return source
