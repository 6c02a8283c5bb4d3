"""The Ride-the-Mood strategy, and the base for a rule of your own."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, ClassVar, NamedTuple

import backtrader as bt

from gc_backtrader.cerebro.brokers.queries import (
    fills_at_close,
    fills_at_open,
    is_refused,
    is_warming_up,
    keep_from_old_open,
    opening_price,
    slippage,
)
from gc_backtrader.cerebro.feeds.bars import NOT_STARTED, BarState, bar_state
from gc_backtrader.cerebro.feeds.roles import OurParams, Roles
from gc_backtrader.cerebro.insides import declared_params, is_preloaded, runs_once
from gc_backtrader.cerebro.strategies.rule_follower import RuleFollower
from gc_backtrader.cerebro.strategies.rule_inputs import Input, Recipe, build_input, check_length
from gc_backtrader.cerebro.strategies.rule_look_ahead import refuse_if_looking_ahead
from gc_backtrader.cerebro.types import Declared, Feed, Order
from gc_backtrader.common.formatting import count, date
from gc_backtrader.errors import OrderWarning, PriceError, SettingsError, warn
from gc_backtrader.indicators import MoodFilter, mood_filter
from gc_backtrader.model.mood import is_price
from gc_backtrader.model.rule import Remembered, Rule, wants_long
from gc_backtrader.model.settings import DEFAULTS, SETTING_NAMES, Settings, check_names
from gc_backtrader.sizer import SleeveSizer


class _Signal(NamedTuple):
    side: int
    size: float | None  # None leaves it to the sizer at the time of the order


class RideMood(OurParams, bt.Strategy):
    """Long while the big buyers have the upper hand, on each holding among the feeds.

    Buys when ``mood_ma`` is above ``band`` and sells when it is below minus ``band``. It uses your
    broker, commission and sizer; with no sizer set, each feed gets an equal sleeve of the cash.
    Override ``target`` to change the rule. A subclass's ``__init__`` must call this one.

    Parameters
    ----------
    filter : str, default "gc2"
        "gc2", "gc3", "gc3-exact", or "ls" for least squares.
    lam : float, default 0.7
        The forgetting factor, between 0 and 1. Nearer 1, the estimates are steadier and slower.
    period : int, default 3
        Bars in the price's moving average, 2 or more.
    smooth : int, default 5
        Bars in the mood's moving average.
    floor : float, default 1e-12
        The least variance that a bar is given, as a share of the noise's.
    band : float, default 0
        The half-width of the range of ``mood_ma`` in which the position stays as it is.
    benchmark : feed or str, optional
        A feed, or a feed's name, that is compared with and not traded.
    traded : feed, str or list of them, optional
        The holdings, where other feeds only give signals. A copy of a feed is never a second one.

    Attributes
    ----------
    moods : dict
        The filter of each traded feed, by feed.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=prices["GOOG"]))
    >>> cerebro.broker.set_coc(True)  # fill at the signal's close, as the paper does
    >>> _ = cerebro.addstrategy(gcb.RideMood, filter="gc3")
    >>> _ = cerebro.run()
    >>> round(cerebro.broker.getvalue())
    26732
    """

    params: Declared = (*DEFAULTS.as_dict().items(), ("benchmark", None), ("traded", None))

    def __init__(self, **unknown: object) -> None:
        check_names(unknown, declared_params(self))
        self.settings = Settings.of({name: getattr(self.p, name) for name in SETTING_NAMES})
        self._symbols = Roles(self).traded()
        self.moods = {feed: mood_filter(feed, self.settings) for feed in self._symbols}
        self.is_at_open = False
        self._seen = dict.fromkeys(self._symbols, NOT_STARTED)
        self._last_order: dict[Feed, Order] = {}
        self._waiting: dict[Feed, _Signal] = {}  # for their feed's next open
        self._missed: Counter[str] = Counter()
        self.default_sizer = self.setsizer(SleeveSizer())  # replaced by one that Cerebro has

    def target(self, feed: Feed, mood: MoodFilter, side: int) -> int:
        """The side to be on after this bar: 1 long, 0 flat or -1 short.

        It is called for each new bar of each traded ``feed``, once that feed's filter, ``mood``,
        has warmed up. ``side`` is the present side.
        """
        return int(wants_long(side > 0, mood.mood_ma[0], self.settings.band))

    def next(self) -> None:
        for feed, mood in self.moods.items():
            state = bar_state(feed)
            if not self._has_moved(feed, state):
                continue
            self._seen[feed] = state
            bars, number, close = state
            if bars < self.settings.warm_up or is_warming_up(self.broker, number):
                continue
            if close is None or not is_price(close):
                continue
            side = self._side(feed)
            wanted = self.target(feed, mood, side)
            order = self._last_order.get(feed)
            if wanted != side and not (order is not None and order.alive()):
                self._signal(feed, wanted)

    def prenext(self) -> None:
        self.next()  # a feed that lists late must not hold back the others

    def next_open(self) -> None:
        self.is_at_open = True
        for feed in [feed for feed in self._waiting if self._has_moved(feed, bar_state(feed))]:
            self._check_open(feed, opening_price(self.broker, feed))
            self._trade(feed, self._waiting.pop(feed))
        self.is_at_open = False

    def prenext_open(self) -> None:
        self.next_open()

    def waiting_changes(self) -> dict[Feed, int]:
        """By feed, the direction of a signal that waits for an open and has no order yet."""
        return {feed: signal.side - self._side(feed) for feed, signal in self._waiting.items()}

    def place_waiting_orders(self) -> None:
        """After the last bar, turn the signals that wait for an open into orders, to be listed."""
        for feed in list(self._waiting):
            self._trade(feed, self._waiting.pop(feed))

    def _has_moved(self, feed: Feed, state: BarState) -> bool:
        """Not on its holiday, before its listing or after its end, nor back to an earlier bar."""
        seen = self._seen[feed]
        return state != seen and state[0] >= seen[0]

    def _side(self, feed: Feed) -> int:
        size = self.broker.getposition(feed).size
        return int(size > 0) - int(size < 0)

    def _signal(self, feed: Feed, side: int) -> None:
        if not fills_at_close(self.broker):
            self._check_open(feed, opening_price(self.broker, feed))
        if not fills_at_open(self):
            self._trade(feed, _Signal(side, None))
        elif side and not isinstance(self.sizer, SleeveSizer):
            # Other sizers read the close, which at the open would be a look ahead.
            self._waiting[feed] = _Signal(side, self.getsizing(feed, isbuy=side > 0))
        else:
            self._waiting[feed] = _Signal(side, None)

    def _trade(self, feed: Feed, signal: _Signal) -> None:
        if self._side(feed):
            self._placed(self.close(feed))
        if signal.side:
            size = self.getsizing(feed, signal.side > 0) if signal.size is None else signal.size
            order = (self.buy if signal.side > 0 else self.sell)(feed, size=size)
            if order is None:
                self._miss(feed, "the sizer gave 0 shares; add cash or use a smaller lot")
            else:
                self._placed(order)

    def _placed(self, order: Order) -> None:
        self._last_order[order.data] = order
        if not self.is_at_open and len(self.datas) > 1:
            keep_from_old_open(self, order)

    def _check_open(self, feed: Feed, price: float) -> None:
        at_next_close = getattr(self.broker, "at_next_close", False)
        if not (is_price(price) and (at_next_close or getattr(feed, "has_opens", True))):
            raise PriceError(
                f"{self._symbols[feed]}: has no usable open on {date(feed.datetime.datetime(0))}, "
                "and the broker fills at the open; add an open column, or fill at the close with "
                "cerebro.broker.set_coc(True)"
            )

    def _refusal(self, order: Order) -> str:
        cause = "too little cash" if order.status == bt.Order.Margin else "rejected"
        reason = f"the broker refused ({cause})"
        if not (fills_at_close(self.broker) or fills_at_open(self)):
            reason += "; Cerebro(cheat_on_open=True) lets the default sizer see the open"
        return reason

    def _miss(self, feed: Feed, reason: str) -> None:
        name = self._symbols[feed]
        self._missed[name] += 1
        if self._missed[name] == 1:
            day = date(feed.datetime.datetime(0))
            warn(f"{name}: no trade on {day}: {reason}. It is tried again each bar", OrderWarning)

    def _addnotification(self, order: Order, quicknotify: bool = False) -> None:
        """Not notify_order, so that a subclass that overrides it can't silence a warning."""
        if order.data in self._symbols:
            if order.executed.size and not is_price(order.executed.price):
                self._check_open(order.data, order.executed.price)
            if is_refused(order):
                self._miss(order.data, self._refusal(order))
        super()._addnotification(order, quicknotify)

    def _start(self) -> None:
        """Not start, which subclasses override without calling this class's."""
        if not isinstance(self.__dict__.get("settings"), Settings):
            raise SettingsError(f"{type(self).__name__}.__init__ must call super().__init__()")
        if (
            fills_at_close(self.broker)
            and slippage(self.broker, 1.0)
            and not self.broker.p.slip_out
        ):
            warn(
                "with cheat-on-close, Backtrader limits slippage to the next bar's range, which "
                "looks ahead; set slip_out=True, or charge slippage as commission"
            )
        super()._start()

    def _stop(self) -> None:
        """Not stop, which subclasses override without calling this class's."""
        for name, missed in self._missed.items():
            if missed > 1:
                warn(f"{name}: {count(missed, 'order')} in all did not trade", OrderWarning)
        if not runs_once(self.env):  # there the indicator knew at once
            for feed, mood in self.moods.items():
                mood.warn_if_short(len(feed))
        super()._stop()


class RuleStrategy(RideMood):
    """A rule that you write once, as plain Python: Cerebro runs it, and sweeps compile it.

    Subclass it with a function ``rule(bar, p, memory)``, without ``self``, that returns 1 for long,
    0 for flat, -1 for short, or nothing to stay as it is. It is called at each close of each
    holding, once the filter and the inputs have warmed up. Sizing and orders are RideMood's.

    ``bar`` has ``open``, ``high``, ``low``, ``close``, ``volume``, the lines ``a1``, ``a2``,
    ``mood``, ``mood_ma`` and ``sigma``, the present ``side``, and the inputs. ``p`` has the params.
    A rule that keeps to numbers, ``math`` and functions of its own compiles; any other runs
    through Cerebro, with a warning.

    Parameters
    ----------
    filter, lam, period, smooth, floor, band, benchmark, traded
        RideMood's. Declare more in ``params``, as for any strategy.

    Attributes
    ----------
    memory : dict
        What the rule remembers for each symbol between bars, with the first values: numbers,
        which are kept as floats, or True or False.
    inputs : dict
        Further fields of ``bar``. Each is a function of ``feed``, ``mood`` (the five lines) and
        ``p`` that returns a Backtrader indicator or line. One that looks ahead is refused.

    Examples
    --------
    >>> class WithTheTrend(gcb.RuleStrategy):
    ...     params = (("days", 50),)
    ...     inputs = {"trend": lambda feed, mood, p: bt.ind.SMA(feed, period=p.days)}
    ...     def rule(bar, p, memory):
    ...         return 1 if bar.mood_ma > 0 and bar.close > bar.trend else 0
    >>> rows = gcb.sweep(gcb.sample_prices()[0], strategy=WithTheTrend, days=[20, 50, 100])
    >>> len(rows), rows.attrs["engine"]
    (6, 'compiled')
    """

    rule: ClassVar[Any] = None
    memory: ClassVar[Mapping[str, Remembered]] = {}
    inputs: ClassVar[Mapping[str, Callable[..., object]]] = {}

    def __init__(self, **unknown: object) -> None:
        super().__init__(**unknown)
        rule = Rule.of(type(self))
        params = {name: getattr(self.p, name) for name in declared_params(self)}
        self._followers = {
            feed: RuleFollower(rule, feed, mood, self._inputs_of(rule, feed, params))
            for feed, mood in self.moods.items()
        }

    def _inputs_of(self, rule: Rule, feed: Feed, params: dict[str, Any]) -> list[Input]:
        inputs, new_filter = [], partial(mood_filter, settings=self.settings)
        for name, build in rule.inputs.items():
            made = build_input(Recipe(name, build, params, self.moods.__getitem__), self, feed)
            if feed is next(iter(self.moods)):  # the trial doesn't depend on the feed's prices
                refuse_if_looking_ahead(Recipe(name, build, params, new_filter), made, feed)
            if self.env.p.runonce and is_preloaded(self.env):
                check_length(self._symbols[feed], name, made, feed.buflen())
            inputs.append(made)
        return inputs

    def target(self, feed: Feed, mood: MoodFilter, side: int) -> int:
        return self._followers[feed].wanted_side(side, self.p)
