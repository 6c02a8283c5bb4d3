"""What the lean engine can tell, before the first bar, that it would not do as Cerebro does."""

import inspect
from collections.abc import Iterable
from types import FunctionType
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.feeds.array_feed import ArrayFeed
from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.broker import LEAN_BROKERS

_CEREBRO_STEPS = (
    "runstrategies",
    "_runonce",
    "_runnext",
    "_brokernotify",
    "_check_timers",
    "_next_writers",
)
_STRATEGY_STEPS = (
    "_once",
    "_oncepost",
    "_oncepost_open",
    "_getminperstatus",
    "_next_analyzers",
    "_next_observers",
    "clear",
    "forward",
    "__len__",
)
_FEED_STEPS = ("advance_peek", "_tick_fill", "_tick_nullify", "__len__", "__getitem__")
_FEED_LOADS = ("next", "load", "_check", "_last", "get_notifications")
_FEED_ADVANCES = (bt.AbstractDataBase.advance, bt.DataClone.advance, ArrayFeed.advance)
_BROKER_METHODS = {name for name, _ in inspect.getmembers(bt.BackBroker, inspect.isfunction)}
_MAY_BE_WRAPPED = {"submit", "cancel", "next", "buy", "sell"}
_RELIED_ON = (
    bt.Cerebro,
    bt.Strategy,
    bt.brokers.BackBroker,
    bt.CommInfoBase,
    bt.OrderBase,
    bt.Order,
    bt.OrderData,
    bt.Position,
    bt.LineBuffer,
    bt.LineSeries,
    bt.AbstractDataBase,
    bt.Indicator,
)


def redefined(instance: Any, base: type, names: Iterable[str]) -> list[str]:
    """Those of the methods that the instance, or its class, has in another form than ``base``."""
    kind, attributes = type(instance), vars(instance)
    return [
        name
        for name in names
        if name in attributes or getattr(kind, name) is not getattr(base, name)
    ]


def check_cerebro(cerebro: Any) -> None:
    options = cerebro.p
    if cerebro._doreplay or any(feed.replaying for feed in cerebro.datas):
        step_aside("a feed is resampled or replayed")
    if any(isinstance(feed, bt.feeds.Chainer | bt.feeds.RollOver) for feed in cerebro.datas):
        step_aside("a feed chains or rolls over others")
    if cerebro._dolive or options.live or cerebro.stores:
        step_aside("the Cerebro runs in live mode")
    for name in ("exactbars", "oldsync", "lookahead"):
        if getattr(options, name):
            step_aside(f"the Cerebro has {name} set")
    if not options.preload:
        step_aside("the Cerebro has preload=False")
    if cerebro._dooptimize or not cerebro.datas:
        step_aside("the Cerebro has no single run to make")
    if cerebro.writers or options.writer:
        step_aside("the Cerebro has a writer")
    if cerebro._ohistory or cerebro._fhistory is not None:
        step_aside("the Cerebro has a history of orders or of a fund")
    if type(cerebro.broker) not in LEAN_BROKERS:
        step_aside(f"the broker, {type(cerebro.broker).__name__}, is not Backtrader's own")
    for name in redefined(cerebro, bt.Cerebro, _CEREBRO_STEPS):
        step_aside(f"the Cerebro has its own {name}")
    for name in _replaced(cerebro.broker):
        step_aside(f"the broker's {name} has been replaced")
    for feed in cerebro.datas:
        _check_feed(feed)
    for kind in _RELIED_ON:
        if not all(map(_is_backtraders, vars(kind).values())):
            step_aside(f"a method of Backtrader's {kind.__name__} has been replaced")


def _replaced(broker: Any) -> set[str]:
    """The methods that have been set on the instance."""
    return {name for name in vars(broker) if name in _BROKER_METHODS}


def _is_backtraders(member: object) -> bool:
    return not isinstance(member, FunctionType) or _package(member) == "backtrader"


def _package(function: FunctionType) -> str:
    return str(function.__globals__.get("__name__")).partition(".")[0]


def _check_feed(feed: Any) -> None:
    is_plain = type(feed).advance in _FEED_ADVANCES and "advance" not in vars(feed)
    if not is_plain or redefined(feed, bt.AbstractDataBase, _FEED_STEPS):
        step_aside(f"the feed {type(feed).__name__} has its own way of moving from bar to bar")


def check_strategy(strategy: Any) -> None:
    """Once it has started."""
    cerebro, broker = strategy.env, strategy.broker
    for name in redefined(strategy, bt.Strategy, _STRATEGY_STEPS):
        step_aside(f"the strategy has its own {name}, which Backtrader calls")
    feeds = set(map(id, cerebro.datas))
    if len(feeds) < len(cerebro.datas) or not feeds.issuperset(map(id, strategy.datas)):
        step_aside("a feed is added twice, or the strategy has one that the Cerebro lacks")
    if broker is not cerebro.broker or type(broker) not in LEAN_BROKERS.values():
        step_aside("the strategy replaces its broker")
    if broker._userhist or broker._fundhist:
        step_aside("the broker has a history of orders or of a fund")
    for name in _replaced(broker) - _MAY_BE_WRAPPED:
        step_aside(f"the broker's {name} has been replaced")


def check_bar_by_bar(strategy: Any) -> None:
    """Without ``runonce``, Cerebro asks each feed for more even after its last preloaded bar."""
    feeds = strategy.env.datas
    for feed in feeds:
        if feed._filters or feed._clone or redefined(feed, bt.AbstractDataBase, _FEED_LOADS):
            step_aside("the indicators go bar by bar, and a feed is filtered or is a clone")
        if feed.notifs:
            step_aside("a feed sends notifications")
    for name in redefined(strategy, bt.Strategy, ("_next", "_next_open", "_clk_update")):
        step_aside(f"the strategy has its own {name}, which Backtrader calls")
    if len(strategy.datas) != len(feeds):
        step_aside("the strategy changes its list of feeds")
