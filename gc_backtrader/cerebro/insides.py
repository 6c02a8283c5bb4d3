"""Backtrader's private attributes that we read, each with the reason why no public one serves."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.types import Feed, Order, Strategy, Trade


def declared_params(owner: Any) -> dict[str, Any]:
    """The params of a class or an instance, with their defaults. Nothing public lists them."""
    return dict(owner.params._getitems())


def declare_default(owner: Any, name: str, value: Any) -> None:
    """Change a class's default. Instances take theirs from a private method, not the attribute."""
    defaults = declared_params(owner) | {name: value}
    owner.params._getpairs = classmethod(lambda _: defaults.copy())
    setattr(owner.params, name, value)


def feed_name(feed: Any) -> str:
    """``adddata(name=...)`` sets only the private name."""
    return str(getattr(feed, "_name", "") or "")


def timeframe(feed: Any) -> tuple[int, int]:
    """The timeframe and compression. Resampling changes these and leaves the params alone."""
    return feed._timeframe, feed._compression


def shown_zone(feed: Any) -> dt.tzinfo | None:
    """``tz=`` as Backtrader has parsed it. A copy's own param is None."""
    return getattr(feed, "_tz", None)


def owner_of(indicator: Any) -> Any:
    """The strategy or indicator that made this one, which Backtrader finds on the call stack."""
    return indicator._owner


def strategy_of(indicator: Any) -> Strategy | None:
    owner = owner_of(indicator)
    while owner is not None and not isinstance(owner, bt.Strategy):
        owner = owner_of(owner)
    return owner


def least_bars(indicator: Any) -> int:
    """The minimum period, with that of the indicator's input. It can be set, but not read."""
    return indicator._minperiod


def runs_once(cerebro: Any) -> bool:
    """Whether indicators are computed in advance. Replays and exactbars overrule the params."""
    return bool(cerebro._dopreload and cerebro._dorunonce)


def can_plot(cerebro: Any) -> bool:
    """``cerebro.plot`` fails obscurely, or does nothing, where these flags rule it out."""
    has_run = bool(getattr(cerebro, "runstrats", None))
    return has_run and not cerebro._dooptimize and cerebro._exactbars <= 0


def trades_by_id(strategy: Any, feed: object) -> Mapping[int, Sequence[Trade]]:
    """A sizer gets no notifications, and a strategy's trades are kept in private."""
    return strategy._trades[feed]


def keep_all_bars(strategy: Strategy) -> None:
    """Undo ``exactbars=1`` for the feeds."""
    for line in _feed_lines(strategy):
        if line.mode == line.QBuffer:
            line.mode = line.UnBounded
            line.reset()


def _feed_lines(strategy: Any) -> Iterator[Any]:
    return (line for feed in strategy.datas for line in feed.lines)


def input_zone(feed: Any) -> dt.tzinfo | None:
    """``tzinput=`` as Backtrader has parsed it."""
    return getattr(feed, "_tzinput", None)


def feed_number(feed: Any) -> int | None:
    """A feed's place in its Cerebro, which is all that tells an unnamed one after pickling."""
    return getattr(feed, "_id", None)


def filters_of(feed: Any) -> list[type]:
    """``addfilter``, ``resample`` and ``replay`` leave the ``filters`` param alone."""
    return [type(step) for step, _, _ in feed._filters]


def position_feed(feed: Any) -> Feed:
    """The feed whose position an order on this one changes. ``compensate`` has no getter."""
    return feed if feed._compensate is None else feed._compensate


def is_preloaded(cerebro: Any) -> bool:
    """Replays, live feeds and exactbars overrule the param."""
    return bool(cerebro._dopreload)


def notified_orders(strategy: Any) -> tuple[list[Order], list[Order]]:
    """The notifications of earlier steps, and of this one. An analyzer gets one strategy's only."""
    return strategy._orders, strategy._orderspending


def add_helper_analyzer(strategy: Any, analyzer: type) -> Any:
    """One that is told of each step like any other, and is not among the user's results."""
    return strategy._addanalyzer_slave(analyzer)


def hold_back(strategy: Any, feed: Feed, bars: int) -> None:
    """Keep a started strategy in ``prenext`` until the feed has this many bars."""
    place = next(place for place, other in enumerate(strategy.datas) if other is feed)
    strategy._minperiods[place] = max(strategy._minperiods[place], bars)


def has_timers(cerebro: Any) -> bool:
    """``add_timer`` keeps them in private, and they are sorted into these as a run starts."""
    return bool(cerebro._timers or cerebro._timerscheat)


def oco_group(broker: Any, order: Order) -> int:
    """The number of the first of the orders that cancel each other. Only the broker knows it."""
    return broker._ocos.get(order.ref, order.ref)


def cash_after(broker: Any, order: Order, cash: float, position: Any) -> float:
    """If the order filled at its own price. This trial fill moves only the ``position`` given."""
    return broker._execute(order, cash=cash, position=position)


def was_stopped(cerebro: Any) -> bool:
    """Whether ``runstop`` was called. It only sets a private flag."""
    return bool(cerebro._event_stop)


def will_preload(cerebro: Any) -> bool:
    """Before a run, as ``Cerebro.run`` will decide it."""
    replays = cerebro._doreplay or any(feed.replaying for feed in cerebro.datas)
    is_live = cerebro._dolive or cerebro.p.live
    return bool(cerebro.p.preload) and int(cerebro.p.exactbars) < 1 and not (replays or is_live)


def name_source(feed: Any, name: str) -> None:
    """Scripts written for Yahoo's feeds read their symbol from this private attribute."""
    feed._dataname = name


def stamp_lag(feed: Any) -> float:
    """The days by which a bar ends after its stamp, where ``rightedge=False`` stamps its start."""
    a_day = {bt.TimeFrame.Seconds: 86_400, bt.TimeFrame.Minutes: 1440}.get(feed._timeframe)
    params = (getattr(resampler, "p", None) for resampler, _, _ in feed._filters)
    is_early = not all(getattr(given, "rightedge", True) for given in params)
    return feed._compression / a_day if a_day and is_early else 0.0
