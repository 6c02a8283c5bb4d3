"""One record of the broker's account in a run, which all of our analyzers share."""

import math
from collections import Counter, defaultdict

from gc_backtrader.cerebro.brokers.deposits import DepositMeter
from gc_backtrader.cerebro.brokers.queries import is_refused, pays_interest
from gc_backtrader.cerebro.feeds.bars import BarTape
from gc_backtrader.cerebro.feeds.roles import Roles
from gc_backtrader.cerebro.insides import is_preloaded, notified_orders, position_feed
from gc_backtrader.cerebro.recording.positions import Executed, PositionTape
from gc_backtrader.cerebro.recording.terms import watch_sizer
from gc_backtrader.cerebro.types import Feed, Order, Strategy
from gc_backtrader.errors import PriceError

NO_PRICES = "no feed gave any prices; check fromdate, todate and the close column"


class Recording:
    """The bars, the positions and the broker's value at each step, for all the strategies."""

    def __init__(self, strategy: Strategy, keeps_details: bool) -> None:
        self.broker, self.strategies = strategy.broker, strategy.env.runningstrats
        self.roles = Roles(strategy)
        self.positions = {
            feed: self.tape_for(feed, name, keeps_details)
            for feed, name in self.roles.names.items()
        }
        if is_preloaded(strategy.env) and not any(map(_has_a_close, self.roles.holdings)):
            raise PriceError(NO_PRICES)
        for running in self.strategies:
            watch_sizer(running)
        self.refused: dict[int, Order] = {}  # by their numbers
        self.values: list[float] = []  # the broker's, corrected where it is known to be wrong
        self.deposits: list[float] = []
        self.most_overvalued = 0.0
        self.starting_cash = self.broker.startingcash
        self._meter = DepositMeter(self.broker)
        self._last_value = math.nan
        self._marks_all = pays_interest(self.broker)
        self._orders_read = [0] * len(self.strategies)
        self._fills_read: Counter[int] = Counter()

    def tape_for(self, feed: Feed, name: str, keeps_details: bool) -> PositionTape:
        return PositionTape(BarTape(feed, name, keeps_details), self.broker)

    def mark(self, value: float, share_price: float, shares: float) -> None:
        """Take the step that the broker has just finished."""
        step, fills, overvalued = len(self.values), self._new_fills(len(self.values)), 0.0
        for feed, position in self.positions.items():
            has_moved = position.bars.mark(step)
            if feed in fills or (has_moved and position.is_open) or self._marks_all:
                position.mark(step, fills.get(feed, []))
            overvalued += position.overvalued
        self.values.append(value - overvalued)
        self.most_overvalued = max(self.most_overvalued, abs(overvalued))
        deposit = self._meter.read(value, share_price, shares)
        is_reset = step > 0 and self.broker.startingcash != self.starting_cash  # by setcash
        self.deposits.append(math.nan if is_reset else deposit)
        self.starting_cash, self._last_value = self.broker.startingcash, value

    def mark_if_behind(self) -> None:
        """``runstop`` can end a run between the broker's step and the analyzers'."""
        broker = self.broker
        has_unread = any(notified_orders(strategy)[1] for strategy in self.strategies)
        if has_unread and abs(broker.getvalue() - self._last_value) > 0:
            self.mark(broker.getvalue(), broker.fundvalue, broker.fundshares)

    def _new_fills(self, step: int) -> dict[Feed, list[Executed]]:
        orders = []
        for number, strategy in enumerate(self.strategies):
            earlier, latest = notified_orders(strategy)
            orders += earlier[self._orders_read[number] :] + latest
            self._orders_read[number] = len(earlier)
        if not orders:
            return {}
        fills: dict[Feed, list[Executed]] = defaultdict(list)
        for order in sorted(orders, key=lambda order: order.ref):  # as the broker took them
            bits = order.executed.exbits
            if len(bits) > self._fills_read[order.ref]:
                new, kind = list(bits)[self._fills_read[order.ref] :], order.getordername()
                fills[position_feed(order.data)] += [Executed(bit, step, kind) for bit in new]
                self._fills_read[order.ref] = len(bits)
            if is_refused(order):
                self.refused[order.ref] = order
        return fills


def _has_a_close(feed: Feed) -> bool:
    return any(map(math.isfinite, feed.lines.close.array))
