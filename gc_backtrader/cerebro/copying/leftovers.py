"""Undoing what an earlier run has left in a Cerebro. A second ``run()`` is not a fresh one."""

import inspect
import math
from typing import Any

import backtrader as bt
from backtrader.dataseries import SimpleFilterWrapper

from gc_backtrader.cerebro.insides import declared_params, feed_name
from gc_backtrader.errors import GCError

_OF_A_RUN = ("runningstrats", "runwriters", "_timers", "_timerscheat")
# A broker's orders lead to the strategies that placed them, and to all of their indicators.
_BROKERS_BOOKS = ("orders", "pending", "submitted", "notifs", "_toactivate", "_pchildren")


class _Gone:
    """Marks an attribute that a fresh feed doesn't have."""


def value_after_run(cerebro: Any) -> float | None:
    """The broker's value, if it is what a single earlier run has made of the starting cash."""
    if not getattr(cerebro, "runstrats", None) or cerebro._dooptimize:
        return None
    value = cerebro.broker.getvalue()
    return value if math.isfinite(value) and value != cerebro.broker.startingcash else None


def not_to_copy(cerebro: Any) -> dict[int, Any]:
    """By id, what belongs to an earlier run, with what is to stand in for it."""
    strategies = [*getattr(cerebro, "runningstrats", ())]
    for run in getattr(cerebro, "runstrats", ()):
        strategies += run
    strategies += [timer.p.owner for timer in cerebro._pretimers if timer.p.owner is not cerebro]
    leftovers = [vars(cerebro)[name] for name in _OF_A_RUN if name in vars(cerebro)]
    books = [getattr(cerebro.broker, name) for name in _BROKERS_BOOKS]
    # Backtrader's way of copying an indicator's values into a line.
    bindings = [line.bindings for feed in cerebro.datas for line in feed.lines if line.bindings]
    # Strategies often keep a feed's indicators and orders on the feed itself.
    kinds = (bt.Indicator, bt.LineActions, bt.OrderBase, bt.Trade)
    kept = [v for feed in cerebro.datas for v in vars(feed).values() if isinstance(v, kinds)]
    left_out: dict[int, Any] = dict.fromkeys(map(id, [*strategies, *leftovers, *books, *bindings]))
    return left_out | dict.fromkeys(map(id, kept), _Gone)


def tidy_cerebro(copy: Any) -> None:
    """On a copy that was made without ``not_to_copy``."""
    for name in (*_OF_A_RUN, "runstrats", "stcount"):
        vars(copy).pop(name, None)
    for feed in copy.datas:
        for name in [name for name, value in vars(feed).items() if value is _Gone]:
            delattr(feed, name)
    # A strategy adds its timers again in each run.
    copy._pretimers = [timer for timer in copy._pretimers if timer.p.owner is copy]
    bt.brokers.BackBroker.init(copy.broker)
    if copy._ohistory:  # each run hands these to the broker again
        copy.broker._userhist = []
    if copy._fhistory is not None:
        copy.broker._fundhist = []


def empty_lines(feed: Any) -> None:
    for line in feed.lines:
        line.mode, line.bindings = line.UnBounded, []
        line.reset()
    feed._stage1()  # or `close > open` in a strategy's __init__ would be a bool, not a line
    feed._tick_nullify()


def restart_filters(feed: Any) -> None:
    """A resampler remembers its last bar, so each filter is made anew, in its turn."""
    feed._timeframe, feed._compression = feed.p.timeframe, feed.p.compression
    made = {id(old): _remade(old, feed) for old, _, _ in feed._filters}
    feed._filters = [(made[id(old)], *arguments) for old, *arguments in feed._filters]
    feed._ffilters = [(made[id(old)], *arguments) for old, *arguments in feed._ffilters]


def _remade(old: Any, feed: Any) -> Any:
    if inspect.isroutine(old) or not getattr(old, "__dict__", None):
        return old
    if isinstance(old, SimpleFilterWrapper):
        old.ffilter = _remade(old.ffilter, feed)
        return old
    if isinstance(type(old), bt.metabase.MetaParams):
        return type(old)(feed, **{name: getattr(old.p, name) for name in declared_params(old)})
    # Backtrader keeps no record of a filter's arguments, but most filters do.
    names = list(inspect.signature(type(old)).parameters)
    if not all(name in vars(old) for name in names[1:]):
        raise GCError(
            f"{feed_name(feed) or 'a feed'}: its filter {type(old).__name__} remembers the last "
            "run and can't be made anew; make the Study before cerebro.run()"
        )
    if not names or names[0] in vars(old) and vars(old)[names[0]] is not feed:  # noqa: RUF021
        return type(old)(**{name: vars(old)[name] for name in names})  # given as an instance
    return type(old)(feed, **{name: vars(old)[name] for name in names[1:]})
