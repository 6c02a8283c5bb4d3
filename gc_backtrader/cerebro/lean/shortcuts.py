"""A shorter way through the broker for the commonest order: at the market, in plain stock.

It takes only an order that stands alone, with no parent, child or OCO partner, and that opens or
closes without reversing. Whatever else a step has, a refusal included, is left to Backtrader.
"""

from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.lean.book import Listing, RestingAccount
from gc_backtrader.cerebro.lean.orders import needs_broker

_MARKET, _SUBMITTED, _ACCEPTED = bt.Order.Market, bt.Order.Submitted, bt.Order.Accepted


class ShortcutBroker(bt.brokers.BackBroker):
    """Commission is asked for where ``order`` is a local name, as ``occasion`` expects."""

    cash: float
    gc_book: RestingAccount
    waits_for_own_bar = at_next_close = False

    def submit(self, order: Any, check: bool = True) -> Any:
        fields = order.__dict__
        is_alone = fields.get("parent", order) is None and fields["transmit"]
        if not (is_alone and check and self.p.checksubmit) or fields["ref"] in self._pchildren:
            return super().submit(order, check)
        self._pchildren[fields["ref"]].append(order)
        self._announce(order, _SUBMITTED, self.submitted)
        self.orders.append(order)
        return order

    def _announce(self, order: Any, status: int, queue: Any) -> None:
        fields = order.__dict__
        fields["status"], fields["broker"], fields["plen"] = status, None, len(fields["data"])
        queue.append(order)
        self.notify(order)

    def next(self) -> None:
        book = self.gc_book
        is_calm = book.is_resting and not (book.has_gap or self._toactivate)
        if not (is_calm and self._accept_all() and self._fill_all() and book.rest()):
            if book.is_resting:
                book.restore_positions()
            super().next()

    def _listing(self, fields: dict[str, Any]) -> Listing | None:
        """That of an order which stands alone and is in plain stock."""
        ref, feed = fields["ref"], fields["data"]
        is_alone = (
            fields.get("parent", ref) is None
            and len(self._pchildren.get(ref, ())) == 1
            and len(self._ocol.get(ref, ())) == 1
        )
        listing = self.gc_book.listings[feed]
        return listing if is_alone and listing.is_plain() and feed._compensate is None else None

    def _accept_all(self) -> bool:
        """Backtrader's check of the new orders against the cash. False if that is still to do."""
        if not self.submitted:
            return True
        if not self.p.checksubmit:
            return False
        cash, feeds = self.cash, set()
        for order in self.submitted:
            fields = order.__dict__
            feed, size = fields["data"], fields["executed"].remsize
            if feed in feeds or (listing := self._listing(fields)) is None:
                return False
            feeds.add(feed)
            held, price = self.positions[feed].size, fields["created"].price
            if fields["exectype"] == _MARKET and self.p.coo:
                price = feed.open[0]
            if (opens := _opens(held, size)) is None:
                return False
            if opens:
                cash = cash - _margin(size * price, listing)
            else:
                cash = cash + _margin(-size * price, listing)
            cash = cash - listing.scheme.getcommission(size, price)
            if not cash >= 0.0:
                return False
        while self.submitted:
            order = self.submitted.popleft()
            order.pannotated = None
            self._announce(order, _ACCEPTED, self.pending)
        return True

    def _fill_all(self) -> bool:
        """False if some orders are left for Backtrader's pass, which is safe to make after this."""
        p, due = self.p, []
        if p.filler is not None or (p.slip_open and (p.slip_perc or p.slip_fixed)):
            return False
        for order in self.pending:
            is_needed = needs_broker(order, self)
            if is_needed is False:
                continue
            fields = order.__dict__
            is_usual = fields["exectype"] == _MARKET and fields["status"] == _ACCEPTED
            if not is_usual or "active" in fields or (listing := self._listing(fields)) is None:
                return False
            due.append((order, listing))
        return all(self._fill(order, listing) for order, listing in due)

    def _fill(self, order: Any, listing: Listing) -> bool:
        fields, scheme = order.__dict__, listing.scheme
        feed, created, size = fields["data"], fields["created"], fields["executed"].remsize
        dates, opens, _, _, closes, cursor, _ = feed.gc_bars
        number = dates[cursor.place]
        if self.waits_for_own_bar and (cursor.place < 0 or number != self.gc_book.number):
            return True
        if self.p.coc and fields["info"].get("coc", True):
            price, filled_at = created.pclose, created.dt
        elif self.p.coo or number > created.dt:
            price, filled_at = (closes if self.at_next_close else opens)[cursor.place], number
        else:
            return True
        position = self.positions[feed]
        if (is_opening := _opens(position.size, size)) is None or price != price:
            return False
        commission = scheme.getcommission(size, price)
        profit = scheme.profitandloss(0 if is_opening else -size, position.price, price)
        if is_opening:
            value = size * price
            cash = self.cash - _margin(value, listing) - commission
            if not cash >= 0.0:
                return False
            position.adjbase = price
            parts = 0, 0.0, 0.0, size, value, commission
        else:
            value = -size * position.price
            cash = self.cash + (_margin(value, listing) + profit) - commission
            position.adjbase = position.adjbase  # it outlasts the position
            owed = self.d_credit.pop(feed, 0.0) if self.p.int2pnl else 0.0
            parts = size, value, commission + owed, 0, 0.0, 0.0
        self.cash = cash
        scheme.confirmexec(size, price)
        held, held_at, _, _ = position.update(size, price, listing.dates.datetime())
        order.execute(filled_at, size, price, *parts, scheme.margin, profit, held, held_at)
        fields["comminfo"] = scheme
        self.notify(order)
        self.pending.remove(order)
        del self._ocol[fields["ref"]]
        self._pchildren[fields["ref"]].clear()
        return True


def _opens(held: float, size: float) -> bool | None:
    """Whether a trade adds to a position or takes from it. None if it does both or neither."""
    if not abs(size) > 0:
        return None
    if not held or (held > 0) == (size > 0):
        return True
    return False if abs(size) <= abs(held) else None


def _margin(value: float, listing: Listing) -> float:
    """The cash that a position ties up. A short sale's is below 0, and has no leverage."""
    return value / listing.leverage if value > 0 else value
