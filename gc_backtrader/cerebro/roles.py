"""Which of a strategy's feeds are traded, and which is the benchmark."""

import backtrader as bt

from gc_backtrader.cerebro.insides import feed_name
from gc_backtrader.cerebro.types import Feed, Strategy
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import SettingsError


def feed_names(strategy: Strategy) -> dict[Feed, str]:
    """A distinct name for each feed."""
    names: dict[Feed, str] = {}
    taken = set()
    for position, feed in enumerate(strategy.datas):
        name = feed_name(feed) or f"data{position}"
        names[feed] = f"{name} (data{position})" if name in taken else name
        taken.add(name)
    return names


def benchmark_feed(strategy: Strategy) -> Feed | None:
    """The feed that the strategy or an analyzer has as ``benchmark``, or the one so named."""
    choices = [getattr(strategy.p, "benchmark", None)]
    choices += [kwargs.get("benchmark") for _, _, kwargs in strategy.env.analyzers]
    names = feed_names(strategy)
    for choice in choices:
        if isinstance(choice, str | bt.AbstractDataBase):
            # By name too: optstrategy's processes get a copy of a feed given as a parameter.
            name = choice if isinstance(choice, str) else feed_name(choice)
            found = [feed for feed in names if feed is choice]
            found = found or [feed for feed in names if names[feed] == name]
            if not found:
                raise SettingsError(
                    f"the benchmark {name!r} is not among the feeds ({some(names.values())}); "
                    "add it with cerebro.adddata(feed, name=...)"
                )
            return found[0]
    return next((feed for feed, name in names.items() if name.lower() == "benchmark"), None)


def traded_feeds(strategy: Strategy) -> dict[Feed, str]:
    benchmark = benchmark_feed(strategy)
    feeds = {feed: name for feed, name in feed_names(strategy).items() if feed is not benchmark}
    if not feeds:
        raise SettingsError("the only feed is the benchmark; add one to trade")
    return feeds
