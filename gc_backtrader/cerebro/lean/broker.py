"""The classes that a lean run's broker is given."""

from collections.abc import Callable
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.brokers.calendar_broker import CalendarBroker
from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.book import RestingAccount
from gc_backtrader.cerebro.lean.orders import copy_of, new_order
from gc_backtrader.cerebro.lean.shortcuts import ShortcutBroker

_PARTIAL, _COMPLETED, _MARGIN = bt.Order.Partial, bt.Order.Completed, bt.Order.Margin


class _WhileResting:
    """An attribute that is worked out on demand, while the instance has none of that name."""

    def __init__(self, compute: Callable[[Any], Any]) -> None:
        self._compute = compute

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self if instance is None else self._compute(instance)


def _last_close(position: Any) -> float:
    return position.gc_listing.closes[position.gc_listing.passed_place]


def _last_moment(position: Any) -> Any:
    listing = position.gc_listing
    return listing.dates.datetime(listing.passed_place - listing.cursor.place)


class LeanPosition(bt.Position):
    adjbase = _WhileResting(_last_close)
    datetime = _WhileResting(_last_moment)

    def __bool__(self) -> bool:
        return not not self.size  # noqa: SIM208 (strategies ask on each bar, and this is quickest)


def _placer(kind: type) -> Callable[..., Any]:
    def place(
        self: Any,
        owner: Any,
        data: Any,
        size: float,
        price: Any = None,
        plimit: Any = None,
        exectype: Any = None,
        valid: Any = None,
        tradeid: Any = 0,
        oco: Any = None,
        trailamount: Any = None,
        trailpercent: Any = None,
        parent: Any = None,
        transmit: bool = True,
        histnotify: bool = False,
        _checksubmit: bool = True,
        **kwargs: Any,
    ) -> Any:
        params = {
            "owner": owner,
            "data": data,
            "size": size,
            "price": price,
            "pricelimit": plimit,
            "exectype": exectype,
            "valid": valid,
            "tradeid": tradeid,
            "oco": None,
            "trailamount": trailamount,
            "trailpercent": trailpercent,
            "parent": parent,
            "transmit": transmit,
            "simulated": False,
            "histnotify": histnotify,
        }
        order = new_order(kind, params)
        if kwargs:
            order.addinfo(**kwargs)
        self._ocoize(order, oco)
        return self.submit(order, check=_checksubmit)

    return place


class LeanBroker(ShortcutBroker):
    _value = _WhileResting(lambda self: self.gc_book.figures()[0])
    _valuemktlever = _WhileResting(lambda self: self.gc_book.figures()[1])
    _valuemkt = _WhileResting(lambda self: self.gc_book.figures()[2])
    _unrealized = _WhileResting(lambda self: self.gc_book.figures()[3])
    _valuelever = _WhileResting(lambda self: self.gc_book.cash + self.gc_book.figures()[1])
    _fundval = _WhileResting(lambda self: self.gc_book.figures()[0] / self.gc_book.shares)
    _leverage = _WhileResting(lambda self: self._valuemktlever / (self._valuemkt or 1.0))

    buy = _placer(bt.BuyOrder)
    sell = _placer(bt.SellOrder)

    def init(self) -> None:
        super().init()
        self.positions.default_factory = LeanPosition
        if "gc_book" in vars(self):
            step_aside("the strategy starts the broker anew")
        self.gc_book = RestingAccount(self)

    def now(self) -> float:
        """As ``CalendarBroker.now``, without asking each feed."""
        return self.gc_book.number

    def notify(self, order: Any) -> None:
        book, status = self.gc_book, order.status
        book.is_awake = True
        if book.is_heard or status >= _MARGIN:
            twin = copy_of(order)
            if book.is_heard:
                self.notifs.append(twin)
        else:
            twin = order
            if status >= _PARTIAL:
                order.executed.markpending()
        is_fill = _PARTIAL <= status <= _COMPLETED
        book.news.append((twin, status, order.executed.exbits[-1] if is_fill else None))

    def get_notification(self) -> Any:
        return self.notifs.popleft() if self.notifs else None

    def add_cash(self, cash: float) -> None:
        book = self.gc_book
        if book.before_deposit is not None:
            book.before_deposit()
        book.is_awake = book.is_disturbed = book.has_deposits = True
        super().add_cash(cash)

    def set_cash(self, cash: float) -> None:
        book = self.gc_book
        book.is_awake = book.is_disturbed = book.has_reset = True
        super().set_cash(cash)

    setcash = set_cash

    def next(self) -> None:
        book = self.gc_book
        step, book.coming_step = book.coming_step, None
        if step is None:
            step_aside("the strategy calls the broker's next itself")
        if book.is_awake:
            if book.is_resting:
                book.check()
            book.is_passing = True
            super().next()
            book.is_passing = book.is_disturbed = False
            book.cash = self.cash
        book.step, book.is_behind = step, False

    def _get_value(self, datas: Any = None, lever: bool = False) -> Any:
        """The end of each pass, and ``getvalue`` for chosen feeds."""
        book = self.gc_book
        if datas is None and book.is_passing:
            if book.rest():
                return None
            value = super()._get_value()
            book.is_resting = False
            return value
        if not datas or len(datas) > 1 or self._cash_addition:
            book.is_awake = book.is_disturbed = True  # Backtrader overwrites the account's figures
        return super()._get_value(datas, lever)


class LeanCalendarBroker(LeanBroker, CalendarBroker, ShortcutBroker):
    waits_for_own_bar = True


LEAN_BROKERS = {bt.brokers.BackBroker: LeanBroker, CalendarBroker: LeanCalendarBroker}
