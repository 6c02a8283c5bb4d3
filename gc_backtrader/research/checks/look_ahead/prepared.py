"""Screening data that was prepared before the run: further lines, signal feeds and variables.

Changing later prices leaves such data as it was, so it can't show that a centred mean knows them.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.research.checks.look_ahead.cuts import (
    PRICES,
    Cut,
    changed_after,
    cuts_for,
    date_of,
    first_difference,
    moments_of,
)
from gc_backtrader.research.checks.look_ahead.findings import Foresight, LookAhead
from gc_backtrader.research.checks.look_ahead.foresight import foresight_of
from gc_backtrader.research.checks.look_ahead.variables import series_among, series_in_code
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.panel import Panel
from gc_backtrader.research.checks.runs.trader import OrderRecord, Params, Rerun, Trader

_MOST_RERUNS = 6  # to tell which of the sources the strategy reads
_MOST_TARGETS = 5  # symbols whose returns a signal feed or a variable is held against


class _Source(NamedTuple):
    """A further line, on all the feeds that have it; or a feed that is never traded."""

    label: str
    feeds: list[str]
    columns: list[str]  # the first is screened
    is_likely_a_stock: bool = False  # one that a rotation happened never to pick


def prepared_data(
    trader: Trader, strategy: type, params: Params, run: Book, real: OrderRecord, so_far: LookAhead
) -> LookAhead:
    """``so_far``, with what prepared data shows or leaves unchecked."""
    held = run.symbols_held
    if not held:
        return so_far
    sources = list(_sources(trader, run.panel, held))
    suspects = {}
    for source in sources:
        pairs = [(trader.frames[feed][source.columns[0]], feed) for feed in source.feeds]
        if foresight := _screened(source.label, pairs, run.panel, held):
            suspects[source.label] = source, foresight
    for source, foresight in list(suspects.values())[:_MOST_RERUNS]:
        if (when := _first_order_too_soon(trader, params, real, source, foresight)) is not None:
            date = date_of(when, trader.frames)
            return replace(so_far, first_date=date, cause="prepared_data", foresight=foresight)
    variables = series_in_code(strategy) | series_among(params) | dict(real.variables)
    read = _labels_read(trader, params, real, [s for s in sources if not s.is_likely_a_stock])
    found = replace(so_far, unchecked=(*read, *(f"the variable {name}" for name in variables)))
    if not variables:
        return found
    # What a strategy takes from a variable can't be told, but where it leads can.
    if foresight := _screened("its position", list(_exposures(run)), run.panel, held):
        date = date_of(real.decisions[0].when, trader.frames)
        return replace(found, first_date=date, cause="prepared_data", foresight=foresight)
    for label, series in _dated(variables, run.panel.frames[held[0]].index):
        if foresight := _screened(label, [(series, "")], run.panel, held):
            return replace(found, foresight=foresight)
    return found


def _sources(trader: Trader, panel: Panel, held: list[str]) -> Iterator[_Source]:
    lines: dict[str, list[str]] = {}
    for feed, frame in trader.frames.items():
        for line in frame.columns.difference([*PRICES, "volume", "datetime"], sort=False):
            if frame[line].nunique(dropna=False) > 1:
                lines.setdefault(line, []).append(feed)
    yield from (_Source(f"the line {line}", feeds, [line]) for line, feeds in lines.items())
    closes = [frame["close"].to_numpy() for feed, frame in trader.frames.items() if feed in held]
    for feed, frame in trader.frames.items():
        if any(np.array_equal(frame["close"], close, equal_nan=True) for close in closes):
            continue  # a traded feed, or a copy of one in another timeframe
        is_likely_a_stock = feed in panel.frames and len(held) > 1
        yield _Source(f"the feed {feed}", [feed], PRICES[::-1], is_likely_a_stock)


def _screened(
    label: str, series_and_feeds: list[tuple[pd.Series, str]], panel: Panel, held: list[str]
) -> Foresight | None:
    """Each series against its own feed's returns if that is held, else against the likeliest."""
    for series, feed in series_and_feeds:
        for symbol in [feed] if feed in held else _most_alike(series, panel, held):
            if found := foresight_of(series, panel.markets[symbol]):
                return Foresight(label, symbol, *found)
    return None


def _most_alike(series: pd.Series, panel: Panel, held: list[str]) -> list[str]:
    if len(held) <= _MOST_TARGETS:
        return held
    with np.errstate(all="ignore"):
        likeness = pd.Series(
            {symbol: series.corr(panel.frames[symbol]["close"]) for symbol in held}
        )
    return likeness.abs().fillna(0.0).nlargest(_MOST_TARGETS).index.tolist()


def _first_order_too_soon(
    trader: Trader, params: Params, real: OrderRecord, source: _Source, foresight: Foresight
) -> float | None:
    """The first that uses a value before the return that it knows, as training does not."""
    moments = moments_of({feed: trader.frames[feed] for feed in source.feeds})
    cuts, reruns = cuts_for(real.decisions, moments_of(trader.frames)), []
    for cut in cuts:
        last_known = int(moments.searchsorted(cut.when, side="right")) - 1 - foresight.bars_ahead
        earlier = Cut(moments[max(last_known, 0)], True, cut.factor)
        reruns.append(Rerun(partial(_source_changed, source, earlier), cut.when))
    differences = [
        first_difference(real.decisions, orders.decisions, cut)
        for cut, orders in zip(cuts, trader.orders(params, reruns), strict=True)
        if not orders.error
    ]
    return min((when for when in differences if when is not None), default=None)


def _source_changed(source: _Source, cut: Cut, feed: str, frame: pd.DataFrame) -> pd.DataFrame:
    if feed not in source.feeds:
        return frame
    changed = changed_after(cut, feed, frame)
    return frame.assign(**{column: changed[column] for column in source.columns})


def _labels_read(
    trader: Trader, params: Params, real: OrderRecord, sources: list[_Source]
) -> list[str]:
    """Of the sources on which the orders depend. Too many to try one by one go together."""
    groups = [[source] for source in sources] if len(sources) <= _MOST_RERUNS else [sources]
    reruns = [Rerun(partial(_reversed, group)) for group in groups]
    return [
        source.label
        for group, orders in zip(groups, trader.orders(params, reruns), strict=True)
        if first_difference(real.decisions, orders.decisions) is not None
        for source in group
    ]


def _reversed(sources: list[_Source], feed: str, frame: pd.DataFrame) -> pd.DataFrame:
    columns = [column for source in sources if feed in source.feeds for column in source.columns]
    return frame.assign(**{column: frame[column].to_numpy()[::-1] for column in columns})


def _exposures(run: Book) -> Iterator[tuple[pd.Series, str]]:
    """By the close at which each was decided."""
    for account in run:
        for symbol, exposure in zip(account.symbols, account.exposure[..., 0], strict=True):
            if exposure.any():
                yield pd.Series(exposure.round(1), account.dates[:-1]), symbol


def _dated(variables: Mapping[str, Any], dates: pd.Index) -> Iterator[tuple[str, pd.Series]]:
    """The numeric series that have dates, or a value for each bar."""
    for name, value in variables.items():
        if isinstance(value, dict | set | frozenset | pd.Index) or np.ndim(value) > 2:
            continue
        table = pd.DataFrame(value).select_dtypes(["number", "bool"])
        if len(table) == len(dates):
            table = table.set_axis(dates)
        elif isinstance(table.index, pd.DatetimeIndex):
            table = table.tz_localize(None)
        else:
            continue
        for column, series in table.items():
            label = name if table.shape[1] == 1 else f"{name}[{column!r}]"
            yield f"the variable {label}", series.astype(float)
