"""The record of a lean run: marked where the broker works, and filled in afterwards."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.insides import position_feed
from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.market import LoadedFeeds
from gc_backtrader.cerebro.lean.tapes import Held, LeanBarTape, LeanPositionTape
from gc_backtrader.cerebro.lean.valuation import with_stock
from gc_backtrader.cerebro.recording.positions import Executed, PositionTape
from gc_backtrader.cerebro.recording.recording import Recording
from gc_backtrader.cerebro.types import Feed, Strategy
from gc_backtrader.model.filters import Floats

_ORDER_NAMES, _MARGIN = bt.Order.ExecTypes, bt.Order.Margin
_TOLD = np.dtype(
    [
        ("step", np.int64),
        ("value", float),
        ("share_price", float),
        ("shares", float),
        ("overvalued", float),
        ("is_reset", bool),  # by setcash
        ("is_awake", bool),  # so that each open position that moved was marked
    ]
)


class LeanRecording(Recording):
    positions: dict[Feed, LeanPositionTape]  # type: ignore[assignment]
    broker: Any

    def __init__(self, strategy: Strategy, keeps_details: bool, market: LoadedFeeds) -> None:
        self._market = market
        super().__init__(strategy, keeps_details)
        self._book = self.broker.gc_book
        self._passes: list[tuple[int, float, float]] = []  # the step, the cash and the shares
        self._told: list[tuple[Any, ...]] = []  # figures that can't be worked out afterwards
        self._was_awake = True

    def tape_for(self, feed: Feed, name: str, keeps_details: bool) -> PositionTape:
        bars = LeanBarTape(feed, name, keeps_details, self._market)
        return LeanPositionTape(bars, self.broker, self._market)

    def _new_fills(self, step: int) -> dict[Feed, list[Executed]]:
        news, fills = self._book.unread, defaultdict(list)
        self._book.unread = []
        for order, status, bit in sorted(news, key=lambda item: item[0].ref):
            if bit is not None:
                executed = Executed(bit, step, _ORDER_NAMES[order.exectype])
                fills[position_feed(order.data)].append(executed)
            elif status >= _MARGIN:
                self.refused[order.ref] = order
        return fills

    def mark_at_rest(self) -> None:
        """For a step after which the broker holds plain stock alone."""
        book = self._book
        step = book.step
        self._passes.append((step, book.cash, book.shares))
        news = [item for item in book.unread if item[2] is not None or item[1] >= _MARGIN]
        if self._was_awake:
            self._was_awake = False
            self._mark_moved(step)
            held = self.broker.positions
            if not all(tape.agrees_with(held.get(feed)) for feed, tape in self.positions.items()):
                step_aside("the strategy changes a position without an order")
        elif len(news) == 1 and news[0][2] is not None and not self._tape_of(news[0][0]).owes:
            [(order, _, bit)], book.unread = news, []  # the usual step, with one fill
            tape, executed = self._tape_of(order), Executed(bit, step, _ORDER_NAMES[order.exectype])
            tape.add_at_rest(step, executed, self.broker.positions[tape.bars.feed])
        else:
            for feed, fills in self._new_fills(step).items():
                self.positions[feed].mark(step, fills)

    def _tape_of(self, order: Any) -> LeanPositionTape:
        return self.positions[position_feed(order.data)]

    def _mark_moved(self, step: int) -> float:
        """As on Cerebro. Returns by how much the broker overvalues the positions."""
        fills, overvalued = self._new_fills(step) if self._book.unread else {}, 0.0
        for feed, position in self.positions.items():
            has_moved = position.is_open and position.bars.moves_at(step)
            if has_moved or feed in fills or self._marks_all:
                position.mark(step, fills.get(feed, []))
            overvalued += position.overvalued
        return overvalued

    def mark(self, value: float, share_price: float, shares: float) -> None:
        book, overvalued = self._book, 0.0
        step, is_awake = book.step, not book.is_resting
        if is_awake:
            self._was_awake = True
            self._passes.append((step, book.cash, shares))
            overvalued = self._mark_moved(step)
        else:
            self.mark_at_rest()
        is_reset = step > 0 and self.broker.startingcash != self.starting_cash
        self.starting_cash, book.has_reset = self.broker.startingcash, False
        self._told.append((step, value, share_price, shares, overvalued, is_reset, is_awake))

    def fund_figures(self, count: int) -> Iterator[tuple[float, float, float]]:
        """The value, the price of a share and the number of shares, on the first steps."""
        if count:
            figures = self._figures(count, self._held(count))
            yield from zip(*(column.tolist() for column in figures), strict=True)

    def _held(self, count: int) -> dict[Feed, Held]:
        """In the order of the broker's sums."""
        tapes = ((feed, self.positions[feed]) for feed in self.broker.positions)
        return {feed: tape.held(count) for feed, tape in tapes if tape.has_fills}

    def _figures(self, count: int, held: dict[Feed, Held]) -> tuple[Floats, Floats, Floats]:
        steps, cash, shares = np.array(self._passes, float).T
        spans = np.diff(np.minimum(steps, count), append=count).astype(np.int64)
        shares, stock = shares.repeat(spans), np.zeros(count)
        with np.errstate(all="ignore"):
            for feed, (at, _, size, price, close) in held.items():
                leverage = self._book.listings[feed].leverage
                stock[at] = with_stock(stock[at], size, price, close, leverage)
            values = cash.repeat(spans) + stock
            share_prices = values / shares
        told = np.array(self._told, _TOLD)
        told = told[told["step"] < count]
        for figures, name in ((values, "value"), (share_prices, "share_price"), (shares, "shares")):
            figures[told["step"]] = told[name]
        return values, share_prices, shares

    def mark_if_behind(self) -> None:
        """It is called once, when the run has ended, and so it completes the record too."""
        broker, count = self.broker, len(self.strategies[0])
        if count and self._book.unread:
            last_value = self._figures(count, self._held(count))[0][-1]
            if abs(broker.getvalue() - last_value) > 0:
                self.mark(broker.getvalue(), broker.fundvalue, broker.fundshares)
                count += 1
        for position in self.positions.values():
            position.bars.end(count)
        if count:
            self._fill_in(count)

    def _fill_in(self, count: int) -> None:
        held, told = self._held(count), np.array(self._told, _TOLD)
        values, share_prices, shares = self._figures(count, held)
        steps, deposits = told["step"], np.zeros(count)
        if self._book.has_deposits:
            figures = values.tolist(), share_prices.tolist(), shares.tolist()
            deposits[:] = list(map(self._meter.read, *figures))
        deposits[steps[told["is_reset"]]] = np.nan
        values[steps] -= told["overvalued"]
        self.values, self.deposits = values, deposits  # type: ignore[assignment]
        self.most_overvalued = float(np.fmax.reduce(np.abs(told["overvalued"]), initial=0.0))
        was_awake = np.zeros(count, bool)
        was_awake[steps] = told["is_awake"]
        for feed, position in self.positions.items():
            if position.is_marked:
                position.end(held.get(feed) or position.held(count), was_awake)
