"""Plain words for a failure of Backtrader's that doesn't name its cause."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.feeds.roles import feed_names
from gc_backtrader.cerebro.insides import was_stopped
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
            if isinstance(caller, bt.Indicator | bt.LineActions):
                _check_history(caller, cerebro, lambda feed: feed.buflen())
        raise


def check_warmed_up(strategy: Any) -> None:
    """Without ``runonce`` nothing fails: the strategy waits for its indicator until the end."""
    if type(strategy).prenext is not bt.Strategy.prenext or was_stopped(strategy.env):
        return
    for indicator in strategy.getindicators():
        is_ours = type(indicator).__module__.startswith("gc_backtrader.")  # it has warned
        if not is_ours:
            _check_history(indicator, strategy.env, len)


def _check_history(indicator: Any, cerebro: Any, bars_of: Callable[[Any], int]) -> None:
    feed, names = feed_of(indicator), feed_names(cerebro.datas)
    if feed in names and (bars := bars_of(feed)) < indicator._minperiod:
        kind = indicator.plotlabel() if isinstance(indicator, bt.Indicator) else "a line"
        raise PriceError(
            f"{names[feed]}: its history of {bars:,} bars is too short for {kind}, which needs "
            f"{indicator._minperiod:,}; use a shorter period or more prices, or leave the symbol "
            "out"
        ) from None
