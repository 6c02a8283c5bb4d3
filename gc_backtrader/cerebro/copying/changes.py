"""A template on other prices, for the checks that nudge them or cut them short."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.copying.tapes import FeedTape, every_feed, inner_feeds
from gc_backtrader.cerebro.copying.template import Template
from gc_backtrader.cerebro.feeds.clock import Clock, strictly_rising
from gc_backtrader.cerebro.feeds.roles import feed_names
from gc_backtrader.errors import GCError
from gc_backtrader.prices.attrs import SYMBOL

Change = Callable[[str, pd.DataFrame], pd.DataFrame]


def with_changed_bars(template: Template, change: Change) -> Template:
    """``change`` gets each source's bars before any filter or resampling, with all its lines."""
    copy, taped = template.taped_feeds()
    names: dict[Any, str] = {}
    for feed, name in feed_names(copy.datas).items():
        for source in every_feed([feed]):
            names.setdefault(source, name)
    is_taped = set(taped)
    for source, name in names.items():
        if source not in is_taped and not inner_feeds(source):
            raise GCError(
                f"the feed {name} delivers its bars itself, so its prices can't be changed"
            )
    tapes = [
        _changed(tape, feed, names[feed], change)
        for feed, tape in zip(taped, template.tapes, strict=True)
    ]
    return replace(template, tapes=tapes)


def _changed(tape: FeedTape, feed: Any, name: str, change: Change) -> FeedTape:
    aliases = list(feed.getlinealiases())
    if not tape.lines.size or "close" not in aliases:
        return tape
    numbers = tape.lines[aliases.index("datetime")]
    filters, feed._filters = feed._filters, []  # a resampler would make the clock a daily one
    dates = strictly_rising(Clock.of(feed, numbers).stamps(numbers))
    feed._filters = filters
    bars = pd.DataFrame(dict(zip(aliases, tape.lines, strict=False)), dates)
    bars.attrs[SYMBOL] = name
    bars = change(name, bars)
    kept = dates.get_indexer(bars.index).astype(np.int64)
    lines = tape.lines[:, kept]
    for row, alias in enumerate(aliases):
        if alias in bars.columns:
            lines[row] = bars[alias]
    return tape.with_bars(kept, np.ascontiguousarray(lines))
