"""Leaving out a Cerebro's analyzers, observers and writers where the run doesn't depend on them."""

from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.feeds.roles import OurParams
from gc_backtrader.cerebro.strategies.user_code import assigns_under, mentions

_READING = {"analyzers", "stats", "observers", "getobservers"}
_ACTING = {
    *("buy", "sell", "cancel", "buy_bracket", "sell_bracket", "runstop"),
    *("order_target_size", "order_target_value", "order_target_percent"),
    *("add_cash", "set_cash", "setcash", "setcommission", "set_fundmode"),
}


def stated_role(cerebro: Any, name: str) -> Any:
    """The ``benchmark`` or ``traded`` that the Cerebro's analyzers were given."""
    stated = (
        kwargs[name]
        for analyzer, _, kwargs in cerebro.analyzers
        if kwargs.get(name) is not None
        and isinstance(analyzer, type)
        and issubclass(analyzer, OurParams)
    )
    return next(stated, None)


def drop_watchers(copy: Any, strategies: list[type]) -> bool:
    """They only cost time, and some write files. Returns whether any had to stay."""
    copy.writers, copy.optcbs, copy.p.writer = [], [], False
    sizers = [sizer for sizer, _, _ in copy.sizers.values()]
    if any(mentions(code, _READING) for code in (*strategies, *sizers)):
        return bool(copy.analyzers or copy.observers or copy.p.stdstats)
    copy.p.stdstats = False
    copy.analyzers = [entry for entry in copy.analyzers if _takes_part(entry[0], strategies)]
    copy.observers = [entry for entry in copy.observers if _takes_part(entry[1], strategies)]
    return bool(copy.analyzers or copy.observers)


def _takes_part(watcher: type, strategies: list[type]) -> bool:
    """Whether it trades, or touches something of the strategy's that its author wrote."""
    written = {name for strategy in strategies for name in dir(strategy)} - set(dir(bt.Strategy))
    calls_strategy = mentions(watcher, {"strategy", "_owner"}) and mentions(watcher, written)
    return calls_strategy or mentions(watcher, _ACTING) or assigns_under(watcher, "strategy")
