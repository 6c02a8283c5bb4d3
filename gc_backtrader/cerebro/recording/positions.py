"""Following the broker's position in a feed through a run."""

import math
from types import SimpleNamespace
from typing import NamedTuple

import backtrader as bt
import numpy as np

from gc_backtrader.account.fills import Blotter, Charge, Ending, Fill
from gc_backtrader.account.history import Stairs
from gc_backtrader.cerebro.brokers.queries import (
    charges_after_fills,
    fees_and_interest,
    interest_owed,
)
from gc_backtrader.cerebro.feeds.bars import BarTape
from gc_backtrader.cerebro.types import Broker, CommissionScheme, ExecutionBit


class Executed(NamedTuple):
    bit: ExecutionBit
    step: int
    order: str  # its type


class _Mark(NamedTuple):
    step: int
    size: float
    profit: float
    interest: float


class PositionTape:
    """Built on orders' fills: under cheat-on-close, Backtrader's trades are a bar late."""

    def __init__(self, bars: BarTape, broker: Broker) -> None:
        self.bars, self._broker = bars, broker
        self.is_open = self.has_fills = False
        self.costs_paid = 0.0
        self.overvalued = 0.0  # by the broker, at the latest mark
        self._realised = self._unrealised = self._owed = self._fees = 0.0
        self._events: list[Executed | Charge] = []
        self._marks: list[_Mark] = []

    def mark(self, step: int, fills: list[Executed]) -> None:
        feed, broker = self.bars.feed, self._broker
        # The broker may move what is owed into a closing fill's commission, so this can fall.
        owed = interest_owed(broker, feed)
        fees, interest = fees_and_interest(broker, feed)
        if fills or owed != self._owed or fees != self._fees:
            self._book(fills, owed - self._owed, fees - self._fees)
            self._owed, self._fees = owed, fees
        size = self._value_position() if self.has_fills else 0.0
        profit = self._realised + self._unrealised - self.costs_paid
        self._marks.append(_Mark(step, size, profit, interest))

    def _book(self, fills: list[Executed], interest: float, fees: float) -> None:
        """In the broker's order, so that each charge goes to the cycle that incurred it."""
        fees_come_last = charges_after_fills(self._broker)
        self._charge(interest if fees_come_last else interest + fees)
        for fill in fills:
            self._realised += fill.bit.pnl
            self.costs_paid += fill.bit.comm
            self._events.append(fill)
            self.has_fills = True
        if fees_come_last:
            self._charge(fees)

    def _charge(self, amount: float) -> None:
        if amount:
            self.costs_paid += amount
            self._events.append(Charge(amount))

    def _value_position(self) -> float:
        position = self._broker.getposition(self.bars.feed)
        size, price, close = position.size, position.price, self.bars.last_close
        self.is_open = bool(size)
        self._unrealised = self.overvalued = 0.0
        if size:
            scheme = self._broker.getcommissioninfo(self.bars.feed)
            self._unrealised = scheme.profitandloss(size, price, close)
            shown = self.bars.feed.lines.close[0]  # an older one, on a feed that was rewound
            is_plain = scheme.stocklike and self._unrealised == size * (shown - price)
            if math.isfinite(shown) and not (is_plain and self._counts_shares(scheme)):
                at_shown = scheme.profitandloss(size, price, shown)
                self.overvalued = self._overvaluation(scheme, size, price, shown, at_shown)
                self.overvalued += at_shown - self._unrealised
        return size

    def _counts_shares(self, scheme: CommissionScheme) -> bool:
        """Whether the broker values a position as its size times the close, which is right."""
        is_standard = type(scheme).getvaluesize is bt.CommInfoBase.getvaluesize
        return is_standard and getattr(self._broker.p, "shortcash", True)

    def _overvaluation(
        self, scheme: CommissionScheme, size: float, price: float, close: float, gain: float
    ) -> float:
        """The broker's value of the position, less what it would pay out for it at the close."""
        if not hasattr(self._broker.p, "shortcash"):  # not the simulated broker
            return 0.0
        if self._broker.p.shortcash:
            counted, locked = scheme.getvaluesize(size, close), scheme.getvaluesize(size, price)
        else:
            counted = abs(scheme.getvalue(SimpleNamespace(size=size, price=price), close))
            locked = scheme.getoperationcost(size, price)
        leverage = scheme.get_leverage()
        if counted > 0:
            counted = (counted - gain) / leverage + gain
        if locked > 0:
            locked /= leverage
        # A future's gains are settled in cash each bar.
        return counted - locked - (gain if scheme.stocklike else 0.0)

    def stairs(self) -> dict[str, Stairs]:
        """The position's ``size``, its ``profit`` and its sleeve's ``interest``, by step."""
        marks = np.array(self._marks).reshape(-1, len(_Mark._fields))
        steps = marks[:, 0].astype(np.int64)
        return {name: Stairs(steps, marks[:, i]) for i, name in enumerate(_Mark._fields) if i}

    def blotter(self) -> Blotter:
        numbers = [fill.bit.dt for fill in self.fills]
        dates = iter(self.bars.dates_of(numbers))
        events = [
            event if isinstance(event, Charge) else _fill(event, next(dates))
            for event in self._events
        ]
        ending = Ending(self.bars.last_date, self.bars.last_close, self._unrealised)
        return Blotter(events, ending, self._broker.getcommissioninfo(self.bars.feed).p.mult)

    @property
    def fills(self) -> list[Executed]:
        return [event for event in self._events if isinstance(event, Executed)]

    @property
    def has_priceless_fills(self) -> bool:
        return any(math.isnan(fill.bit.price) for fill in self.fills)


def _fill(executed: Executed, date: np.datetime64) -> Fill:
    bit, step, order = executed
    return Fill(step, date, bit.size, bit.price, bit.pnl, bit.closedcomm, bit.openedcomm, order)
