"""A user's Cerebro as a template, from which each run gets a fresh copy."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from types import FunctionType
from typing import Any, Self

import backtrader as bt

from gc_backtrader.cerebro.copying.blueprint import Blueprint, copy_of
from gc_backtrader.cerebro.copying.entries import Studied, entries_of
from gc_backtrader.cerebro.copying.leftovers import (
    empty_lines,
    not_to_copy,
    restart_filters,
    tidy_cerebro,
)
from gc_backtrader.cerebro.copying.stand_ins import Reference, rebound, references_to
from gc_backtrader.cerebro.copying.tapes import (
    FeedTape,
    can_be_taped,
    every_feed,
    inner_feeds,
    tape_of,
)
from gc_backtrader.cerebro.copying.watchers import drop_watchers
from gc_backtrader.cerebro.insides import feed_name, feed_number, will_preload
from gc_backtrader.cerebro.strategies.user_code import is_custom
from gc_backtrader.common.user_code import is_users_module
from gc_backtrader.errors import GCError, SettingsError


@dataclass(frozen=True)
class FeedMark:
    """Stands for one of the Cerebro's feeds where that is the value of a param."""

    place: int
    name: str

    def __str__(self) -> str:
        return self.name or f"data{self.place}"


@dataclass(frozen=True, eq=False)
class Template:
    blueprint: Blueprint  # of the Cerebro, its taped feeds, and what the references are to have
    tapes: list[FeedTape]
    references: list[Reference]
    studied: Studied
    strategies: list[type]  # the studied one first
    code: list[Any]  # the user's classes and functions in it
    needs_observers: bool
    preloads: bool

    @classmethod
    def of(cls, cerebro: Any) -> Self:
        """The Cerebro is only read, whether it has run or not."""
        _refuse_if_unrepeatable(cerebro)
        entries = entries_of(cerebro)
        studied = Studied.of(cerebro, entries)
        firsts = [[tuple(listed[0])] for listed in entries]
        left_out: dict[int, Any] = {id(cerebro.strats): None, **not_to_copy(cerebro)}
        feeds = every_feed(cerebro.datas)
        lines = [line for feed in feeds for line in feed.lines]
        originals = [cerebro, cerebro.broker, cerebro.datas, *feeds, *lines]
        shared = Blueprint.of((cerebro, firsts, studied.grid), left_out).shared
        code = [value for value in shared if _is_custom_code(value)]
        references = references_to(originals, code)
        graph = cerebro, firsts, [reference.read() for reference in references]
        copy, copy_strats, stand_ins = copy_of(graph, left_out)
        copy.strats, copy._dooptimize = copy_strats, False
        tidy_cerebro(copy)
        others = [listed[0].strategy for n, listed in enumerate(entries) if n != studied.place]
        strategies = [studied.strategy, *others]
        needs_observers = drop_watchers(copy, strategies)
        taped = _tape_feeds(copy)
        blueprint = Blueprint.of((copy, list(taped), stand_ins))
        return cls(
            blueprint=blueprint,
            tapes=list(taped.values()),
            references=references,
            studied=replace(
                studied,
                given={name: marked(value) for name, value in studied.given.items()},
                grid={name: list(map(marked, values)) for name, values in studied.grid.items()},
            ),
            strategies=strategies,
            code=[value for value in blueprint.shared if _is_custom_code(value)],
            needs_observers=needs_observers,
            preloads=will_preload(copy),
        )

    @contextmanager
    def cerebro(self, params: Mapping[str, Any]) -> Iterator[Any]:
        """A Cerebro that has not run, with ``params`` over the strategy's."""
        copy, taped, stand_ins = self.blueprint.build()
        for feed, tape in zip(taped, self.tapes, strict=True):
            tape.play_in(feed)
        given = {name: self.studied.given[name] for name in self.studied.grid} | dict(params)
        # A value that the Cerebro was given is in the copy already, tied to the copy's feeds.
        changed = {
            name: unmarked(value, copy.datas)
            for name, value in given.items()
            if name in self.studied.grid or value is not self.studied.given.get(name, ...)
        }
        self.studied.set_params(copy, changed)
        with rebound(self.references, stand_ins):
            yield copy

    def taped_feeds(self) -> tuple[Any, list[Any]]:
        """A copy of the Cerebro that is not to be run, and the feed of each tape."""
        copy, taped, _ = self.blueprint.build()
        return copy, taped


def _is_custom_code(value: object) -> bool:
    if isinstance(value, bt.MetaParams):  # a strategy, a feed or the like, even an installed one
        return is_custom(value)
    return isinstance(value, type | FunctionType) and is_users_module(str(value.__module__))


def marked(value: Any) -> Any:
    """A param's value, with a mark in place of each feed."""
    if isinstance(value, bt.AbstractDataBase) and (number := feed_number(value)):
        return FeedMark(number - 1, feed_name(value))
    if type(value) in (list, tuple) and any(isinstance(v, bt.AbstractDataBase) for v in value):
        return type(value)(map(marked, value))
    return value


def unmarked(value: Any, feeds: list[Any]) -> Any:
    """A param's value for one run, with that run's feeds in place of marks and other feeds."""
    value = marked(value)
    if isinstance(value, FeedMark):
        return feeds[value.place]
    if type(value) in (list, tuple) and any(isinstance(item, FeedMark) for item in value):
        return type(value)(unmarked(item, feeds) for item in value)
    return value


def _refuse_if_unrepeatable(cerebro: Any) -> None:
    if not isinstance(cerebro, bt.Cerebro):
        raise SettingsError(
            f"Study takes a bt.Cerebro, not {type(cerebro).__name__}; for prices, use "
            "Study.from_prices"
        )
    if not cerebro.datas:
        raise SettingsError("the Cerebro has no feed; call cerebro.adddata first")
    # A chain of feeds says that it is live only to turn preloading off.
    live = [
        f"the live feed {feed_name(feed) or type(feed).__name__}"
        for feed in every_feed(cerebro.datas)
        if feed.islive() and not inner_feeds(feed)
    ]
    live += [f"the store {type(store).__name__}" for store in cerebro.stores]
    if not isinstance(cerebro.broker, bt.brokers.BackBroker):
        live.append(f"the broker {type(cerebro.broker).__name__}")
    if live:
        raise GCError(
            f"a study runs the Cerebro many times, and can't do that with {' or '.join(live)}; "
            "use feeds of past prices and Backtrader's simulated broker"
        )


def _tape_feeds(copy: Any) -> dict[Any, FeedTape]:
    feeds, taped = every_feed(copy.datas), {}
    has_run = {feed: any(len(line.array) for line in feed.lines) for feed in feeds}
    for factory in copy.feeds:  # as a run does first, which starts each of its feeds twice
        factory.start()
    for feed in feeds:
        if can_be_taped(feed):
            taped[feed] = tape_of(feed, copy, will_preload(copy))
        else:
            empty_lines(feed)
            feed._started = False
        if has_run[feed]:
            restart_filters(feed)
    return taped
