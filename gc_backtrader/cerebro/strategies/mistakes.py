"""Plain words for a failure of Backtrader's that doesn't name its cause."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.feeds.roles import feed_names
from gc_backtrader.cerebro.recording.plotted import feed_of
from gc_backtrader.errors import PriceError


@contextmanager
def explain_short_history(cerebro: Any) -> Iterator[None]:
    """An indicator that needs more bars than its feed has fails with an IndexError."""
    try:
        yield
    except IndexError as error:
        callers = (
            frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__)
        )
        for caller in callers:
            if not isinstance(caller, bt.Indicator | bt.LineActions):
                continue
            feed, names = feed_of(caller), feed_names(cerebro.datas)
            if feed in names and feed.buflen() < caller._minperiod:
                kind = caller.plotlabel() if isinstance(caller, bt.Indicator) else "a line"
                raise PriceError(
                    f"{names[feed]}: its history of {feed.buflen():,} bars is too short for "
                    f"{kind}, which needs {caller._minperiod:,}; use a shorter period or more "
                    "prices, or leave the symbol out"
                ) from None
        raise
