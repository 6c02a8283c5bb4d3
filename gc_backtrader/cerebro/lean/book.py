"""What lets the broker rest on the steps where it has nothing to do.

While it holds only plain stock, a step without a fill changes nothing but the account's value.
The broker then skips the step, and the value is worked out here if the strategy asks for it.
"""

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.orders import needs_broker
from gc_backtrader.cerebro.lean.valuation import (
    Figures,
    figures_of,
    has_standard_values,
    is_exact,
    plain_sides,
)

_terms_of = attrgetter("_stocklike", "p.mult", "p.leverage", "_creditrate", "p.interest_long")
FIGURES = (
    "_value",
    "_valuemkt",
    "_valuelever",
    "_valuemktlever",
    "_leverage",
    "_unrealized",
    "_fundval",
)


class Listing:
    """A feed as the broker trades it, on the terms that it had before the first bar."""

    __slots__ = ("book", "closes", "cursor", "dates", "leverage", "scheme", "sides", "terms")

    def __init__(self, feed: Any, book: "RestingAccount") -> None:
        self.book, self.dates = book, feed.lines.datetime
        self.closes, self.cursor = feed.lines.close.gc_place
        self.scheme = book.broker.getcommissioninfo(feed)
        self.terms, self.leverage = _terms_of(self.scheme), self.scheme.p.leverage
        self.sides = plain_sides(self.scheme, book.broker.p.shortcash)

    def is_plain(self) -> bool:
        """Whether it is so on both sides, and its terms are as they were."""
        return self.sides == (True, True) and _terms_of(self.scheme) == self.terms

    @property
    def passed_place(self) -> int:
        """That of the bar that the broker saw last."""
        return (self.cursor.for_indicators if self.book.is_behind else self.cursor).place


class RestingAccount:
    __slots__ = (
        "_known",
        "_may_rest",
        "_settings",
        "before_deposit",
        "broker",
        "cash",
        "coming_step",
        "has_deposits",
        "has_gap",
        "has_reset",
        "is_awake",
        "is_behind",
        "is_disturbed",
        "is_heard",
        "is_passing",
        "is_resting",
        "listings",
        "news",
        "number",
        "shares",
        "step",
        "stocks",
        "unread",
    )

    def __init__(self, broker: Any) -> None:
        self.broker = broker
        self.step = -1  # the last that the broker took or skipped
        self.coming_step: int | None = None  # while the loop is calling the broker
        self.number = 0.0  # the present step's date
        self.is_awake = True  # the next step needs a pass over the orders and positions
        self.is_resting = False  # the broker's figures are worked out on demand
        self.is_behind = False  # the feeds have moved, and the broker has not taken the step
        self.is_passing = False
        self.is_disturbed = False  # since the last pass, by a change of its cash or figures
        self.is_heard = True  # whether anybody reads the notifications
        self.has_gap = False  # a feed shows a close that is not a number
        self.has_deposits = self.has_reset = False  # by add_cash, and by setcash
        self.before_deposit: Callable[[], None] | None = None
        # Each notification as the order, its status and its latest fill; by whether it is due.
        self.news: list[tuple[Any, int, Any]] = []
        self.unread: list[tuple[Any, int, Any]] = []
        self.stocks: list[tuple[float, float, Listing, Any]] = []  # size, price and the position
        self._known: tuple[int, Figures] | None = None

    def begin(self, feeds: list[Any]) -> None:
        """Once the strategy has started."""
        broker = self.broker
        self.listings = {feed: Listing(feed, self) for feed in feeds}
        self._settings = dict(broker.comminfo), broker.p.shortcash
        self._may_rest = (
            getattr(broker, "sleeves", None) is None
            and all(map(has_standard_values, broker.comminfo.values()))
            and not any(broker.positions.values())  # no fill would tell the recording of those
        )
        self.cash, self.shares = broker.cash, broker._fundshares  # as the last pass left them

    def has_work(self, number: float) -> bool:
        """Whether a pending order may fill or expire on this step. If none may, stops trail."""
        broker = self.broker
        trailing: tuple[Any, ...] = ()
        for order in broker.pending:
            is_needed = needs_broker(order, broker)
            if is_needed:
                return True
            if is_needed is None:
                trailing += (order,)
        for order in trailing:
            dates, _, _, _, closes, cursor, _ = order.data.gc_bars
            is_new = cursor.place >= 0 and dates[cursor.place] == number
            if is_new or not broker.waits_for_own_bar:
                order.trailadjust(closes[cursor.place])
        return False

    def take_step(self, step: int) -> None:
        """The broker's pass, and the notifications that come of it."""
        broker = self.broker
        self.coming_step, self.is_behind = step, True
        if self.is_heard:
            bt.Cerebro._brokernotify(broker.cerebro)
        else:
            broker.next()
        if self.news:
            self.unread += self.news
            self.news = []
        self.is_awake = bool(
            not self.is_resting or self.is_disturbed or broker._toactivate or broker.submitted
        )

    def restore_positions(self) -> None:
        """Before Backtrader's own pass, which may close one and so fix these for good."""
        for _, _, _, position in self.stocks:
            position.adjbase = position.adjbase

    def check(self) -> None:
        """The skipped steps are valued on the book as the last pass left it."""
        broker, stocks = self.broker, self.stocks
        is_same = (broker.comminfo, broker.p.shortcash) == self._settings or self._adopt_schemes()
        for size, price, listing, position in stocks:
            is_same &= position.size == size and position.price == price
            is_same &= _terms_of(listing.scheme) == listing.terms
        held = 0
        for position in broker.positions.values():
            if position.size:
                held += 1
        is_same &= self.is_disturbed or "_value" not in vars(broker)
        if not is_same or held != len(stocks):
            step_aside("the strategy changes a position or the broker's terms during the run")

    def _adopt_schemes(self) -> bool:
        """New commission schemes, if they value positions just as the first ones did."""
        broker = self.broker
        schemes = {
            listing: broker.getcommissioninfo(feed) for feed, listing in self.listings.items()
        }
        is_alike = broker.p.shortcash == self._settings[1] and all(
            _terms_of(scheme) == listing.terms and has_standard_values(scheme)
            for listing, scheme in schemes.items()
        )
        if is_alike:
            for listing, scheme in schemes.items():
                listing.scheme = scheme
            self._settings = dict(broker.comminfo), broker.p.shortcash
        return is_alike

    def rest(self) -> bool:
        """At the end of a pass, in place of valuing the account. False if the broker can't."""
        broker = self.broker
        if not self._may_rest or self.has_gap or broker._cash_addition:
            return False
        if (broker.comminfo, broker.p.shortcash) != self._settings and not self._adopt_schemes():
            self._may_rest = False
            return False
        if not (broker._fundshares and is_exact(broker.cash)):
            return False
        stocks = []
        for feed, position in broker.positions.items():
            if size := position.size:
                listing, price = self.listings[feed], position.price
                is_plain = (
                    listing.sides[bool(size > 0)] and is_exact(price) and is_exact(size * price)
                )
                is_same = _terms_of(listing.scheme) == listing.terms
                if not (is_plain and is_same and listing.cursor.place >= 0):
                    return False
                stocks.append((size, price, listing, position))
        for _, _, listing, position in stocks:
            position.gc_listing = listing
            attributes = position.__dict__
            if "adjbase" in attributes:
                del attributes["adjbase"]
            if "datetime" in attributes:
                del attributes["datetime"]
        if self.is_disturbed or not self.is_resting:
            for name in FIGURES:
                vars(broker).pop(name, None)
        self.stocks, self.shares, self._known = stocks, broker._fundshares, None
        self.is_resting = True
        return True

    def figures(self) -> Figures:
        known = self._known
        if known is None or known[0] != self.step:
            known = self._known = self.step, figures_of(self.cash, self.stocks, self.is_behind)
        return known[1]
