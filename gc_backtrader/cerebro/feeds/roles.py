"""Which feeds are holdings, which are copies of one, and which only give signals."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import backtrader as bt

from gc_backtrader.cerebro.feeds.sources import main_feeds
from gc_backtrader.cerebro.insides import declared_params, feed_name, feed_number
from gc_backtrader.cerebro.types import Declared, Feed, Strategy
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import SettingsError

Traded: TypeAlias = str | Collection[str] | None


class OurParams:
    """Marks this package's strategies and analyzers, whose params have our meanings."""


class StatedRoles(OurParams, bt.Analyzer):
    """Does nothing but tell ``Roles`` the holdings and the index, as our other analyzers do."""

    params: Declared = (("traded", None), ("benchmark", None))


@dataclass(frozen=True, eq=False)
class Roles:
    """Feeds are kept in dicts: ``==`` and ``in`` on a list would compare their prices."""

    strategy: Strategy

    @cached_property
    def names(self) -> dict[Feed, str]:
        return feed_names(self.strategy.env.datas)

    def find(self, choice: object, role: str) -> Feed:
        return find_feed(choice, self.names, role)

    @cached_property
    def benchmarks(self) -> list[Feed]:
        """Those that the strategy or an analyzer has as ``benchmark``, or the one so named."""
        choices = [getattr(self.strategy.p, "benchmark", None)]
        is_unknown = isinstance(choices[0], str) and choices[0] not in self.names.values()
        if is_unknown and not isinstance(self.strategy, OurParams):
            choices.clear()  # the param has a meaning of its own
        choices += [kwargs.get("benchmark") for _, _, kwargs in self.strategy.env.analyzers]
        named = [self.find(choice, "the benchmark") for choice in choices if names_a_feed(choice)]
        return named or [feed for feed, name in self.names.items() if names_the_index(name)]

    @cached_property
    def _mains(self) -> dict[Feed, Feed]:
        return main_feeds(list(self.names))

    @cached_property
    def _untraded(self) -> dict[Feed, None]:
        return dict.fromkeys(self.benchmarks)

    def _all_holdings(self) -> list[Feed]:
        mains = dict.fromkeys(self._mains.values())
        feeds = [feed for feed in self.names if feed in mains and feed not in self._untraded]
        if not feeds:
            raise SettingsError("the only feed is the benchmark; add one to trade")
        return feeds

    def _stated_by_analyzers(self) -> Iterator[Feed]:
        for analyzer, _, kwargs in self.strategy.env.analyzers:
            if isinstance(analyzer, type) and issubclass(analyzer, OurParams):
                yield from self.listed(kwargs.get("traded", declared_params(analyzer)["traded"]))

    def _stated_by(self, strategy: Strategy) -> list[Feed]:
        if not isinstance(strategy, OurParams):
            return []
        given = strategy.p.traded
        # A subclass may have had a param of this name, with a meaning of its own, before we did.
        may_be_its_own = OurParams not in type(strategy).__bases__
        if may_be_its_own and not all(map(names_a_feed, _choices(given) or [None])):
            return []
        try:
            return self.listed(given)
        except SettingsError:
            if may_be_its_own and declared_params(type(strategy))["traded"] is not None:
                return []
            raise

    def listed(self, traded: object) -> list[Feed]:
        return listed_feeds(traded, self.names)

    def traded(self) -> dict[Feed, str]:
        """The feeds on which this strategy is to place its orders."""
        stated = self._stated_by(self.strategy) or list(self._stated_by_analyzers())
        return self._one_for_each_holding(stated or self._all_holdings())

    @cached_property
    def stated(self) -> list[Feed]:
        """The feeds that ``traded`` names anywhere in the Cerebro, once it has its strategies."""
        feeds = list(self._stated_by_analyzers())
        strategies = self.strategy.env.runningstrats
        by_strategies = [(strategy, self._stated_by(strategy)) for strategy in strategies]
        if not feeds and any(
            isinstance(s, OurParams) and not listed for s, listed in by_strategies
        ):
            return []  # that one trades them all
        return feeds + [feed for _, listed in by_strategies for feed in listed]

    @cached_property
    def holdings(self) -> dict[Feed, str]:
        """The feeds that get a sleeve of the account."""
        return self._one_for_each_holding(self.stated or self._all_holdings())

    def _one_for_each_holding(self, feeds: list[Feed]) -> dict[Feed, str]:
        by_main = {self._mains[feed]: feed for feed in reversed(feeds)}
        chosen = dict.fromkeys(by_main.values())
        return {feed: name for feed, name in self.names.items() if feed in chosen}

    @cached_property
    def homes(self) -> dict[Feed, Feed]:
        """For each feed, the one under whose name its trades count."""
        chosen = {self._mains[feed]: feed for feed in self.holdings}
        return {feed: chosen.get(main, main) for feed, main in self._mains.items()}

    def family(self, home: Feed) -> list[Feed]:
        return self._families[home]

    @cached_property
    def _families(self) -> dict[Feed, list[Feed]]:
        families = defaultdict(list)
        for feed, home in self.homes.items():
            families[home].append(feed)
        return families


def feed_names(feeds: Iterable[Feed]) -> dict[Feed, str]:
    """A distinct name for each of a Cerebro's feeds."""
    names: dict[Feed, str] = {}
    taken = set()
    for position, feed in enumerate(feeds):
        name = feed_name(feed) or f"data{position}"
        names[feed] = f"{name} (data{position})" if name in taken else name
        taken.add(name)
    return names


def find_feed(choice: object, names: dict[Feed, str], role: str) -> Feed:
    """The feed that is ``choice``, or has that name."""
    # Not by identity alone: optstrategy's processes get a copy of a feed given as a param.
    found = [feed for feed in names if feed is choice]
    if not found and not isinstance(choice, str):
        mark = feed_number(choice), feed_name(choice)
        found = [feed for feed in names if (feed_number(feed), feed_name(feed)) == mark]
    wanted = choice if isinstance(choice, str) else feed_name(choice)
    found = found or [feed for feed, name in names.items() if name == wanted]
    if not found:
        raise SettingsError(
            f"{role} {wanted!r} is not among the feeds ({some(names.values())}); "
            "add it with cerebro.adddata(feed, name=...)"
        )
    return found[0]


def listed_feeds(traded: object, names: dict[Feed, str]) -> list[Feed]:
    """The feeds that a value of ``traded`` names."""
    if traded is None:
        return []
    choices = _choices(traded)
    if not choices or not all(map(names_a_feed, choices)):
        raise SettingsError(f"traded must be one or more feeds or their names, not {traded!r}")
    return [find_feed(choice, names, "the traded feed") for choice in choices]


def traded_names(traded: object, symbols: list[str]) -> list[str] | None:
    """The like before there are feeds."""
    if traded is None:
        return None
    choices = _choices(traded)
    if not choices or not all(isinstance(choice, str) for choice in choices):
        raise SettingsError(f"traded must be one or more symbols, not {traded!r}")
    for choice in choices:
        if choice not in symbols:
            raise SettingsError(
                f"the traded symbol {choice!r} is not among the feeds ({some(symbols)})"
            )
    return list(map(str, choices))


def names_the_index(name: str) -> bool:
    return name.lower() == "benchmark"


def names_a_feed(choice: object) -> bool:
    return isinstance(choice, str | bt.AbstractDataBase)


def _choices(traded: object) -> list[object]:
    is_many = not names_a_feed(traded) and isinstance(traded, Collection)
    return list(traded) if is_many else [traded]  # type: ignore[call-overload]
