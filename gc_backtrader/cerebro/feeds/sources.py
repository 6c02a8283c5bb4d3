"""Where a feed's prices come from, and which feeds are views of the same prices."""

import os
from collections.abc import Mapping

import backtrader as bt
import pandas as pd

from gc_backtrader.cerebro.insides import (
    declared_params,
    feed_name,
    filters_of,
    position_feed,
    timeframe,
)
from gc_backtrader.cerebro.types import Feed

_PICKS = ("symbol", "close")


def origin(feed: Feed) -> Feed:
    """The feed that loads the prices: itself, unless it is a clone or wraps another."""
    while isinstance(feed.p.dataname, bt.AbstractDataBase):
        feed = feed.p.dataname
    return feed


def facts_of(feed: Feed) -> Mapping[str, object]:
    """What the source knows of its prices, such as their currency."""
    source = origin(feed)
    return getattr(source, "facts", None) or getattr(source.p.dataname, "attrs", {})


def main_feeds(feeds: list[Feed]) -> dict[Feed, Feed]:
    """For each feed, the one that stands for its holding: the finest and least altered view."""
    mains: dict[Feed, Feed] = {}
    found: list[Feed] = []
    for feed in sorted(feeds, key=_remoteness):
        mains[feed] = next((main for main in found if _is_view_of(feed, main)), feed)
        if mains[feed] is feed:
            found.append(feed)
    return {feed: mains.get(position_feed(mains[feed]), mains[feed]) for feed in feeds}


def _remoteness(feed: Feed) -> tuple[tuple[int, int], bool, int]:
    return timeframe(feed), origin(feed) is not feed, len(filters_of(feed))


def _is_view_of(feed: Feed, other: Feed) -> bool:
    if origin(feed) is origin(other):
        return True
    if timeframe(feed) != timeframe(other):
        has_same_name = bool(feed_name(feed)) and feed_name(feed) == feed_name(other)
        return has_same_name or _load_the_same(origin(feed), origin(other))
    # The same prices added twice in the same form are two holdings, as for a test of a pair.
    return filters_of(feed) != filters_of(other) and _load_the_same(origin(feed), origin(other))


def _picks(feed: Feed, with_all: bool) -> dict[str, str]:
    """The params that may choose among a source's prices: two, or all that its class adds."""
    added = declared_params(feed).keys() - declared_params(bt.feed.DataBase).keys()
    values = {name: getattr(feed.p, name, None) for name in (added if with_all else _PICKS)}
    # None and PandasData's -1 both leave the choice to the feed.
    return {name: "None" if repr(value) == "-1" else repr(value) for name, value in values.items()}


def _load_the_same(feed: Feed, other: Feed) -> bool:
    is_same_class = type(feed) is type(other)
    if _picks(feed, is_same_class) != _picks(other, is_same_class):
        return False
    source, others = feed.p.dataname, other.p.dataname
    if isinstance(source, pd.DataFrame | pd.Series):
        return source is others or source.equals(others)
    if isinstance(source, str | os.PathLike):
        return isinstance(others, str | os.PathLike) and os.fspath(source) == os.fspath(others)
    return source is not None and source is others
