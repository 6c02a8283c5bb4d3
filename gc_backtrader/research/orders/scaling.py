"""From the strategy's positions to the user's: scaled, in whole lots, and within the cash."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

from gc_backtrader.account.execution import Lots, lot_of
from gc_backtrader.cerebro.recording.open_orders import LastPosition, OpenOrder, Standing
from gc_backtrader.common.formatting import money
from gc_backtrader.errors import GCError
from gc_backtrader.research.orders.quotes import Quote

DRIFT = 0.1  # a holding this near its target is left alone, unless the strategy trades it today
_HALVINGS = 40


@dataclass(frozen=True)
class Plan:
    """Shares are in traded units."""

    held: dict[str, float]
    targets: dict[str, float]  # once the market orders have filled
    orders: dict[str, list[OpenOrder]]  # their prices are still the strategy's
    value: float  # of the account
    cash_left: float | None = None  # after the market orders and their costs, at the last close
    cut: tuple[str, ...] = ()  # symbols with an order that was made smaller for lack of cash
    below_a_lot: tuple[str, ...] = ()  # symbols that the strategy holds and the account can't


def strategys_own_plan(standing: Standing, quotes: Mapping[str, Quote], lots: Lots) -> Plan:
    held, targets, orders = {}, {}, {}
    for symbol, position in standing.positions.items():
        is_idle = not (position.shares or position.orders)
        lot, scale = None if is_idle else lot_of(lots, symbol), quotes[symbol].adjustment
        held[symbol] = _whole(position.shares * scale, lot)
        targets[symbol] = _whole(position.target * scale, lot)
        sized = (each._replace(shares=_whole(each.shares * scale, lot)) for each in position.orders)
        orders[symbol] = [order for order in sized if order.shares]
    return Plan(held, targets, orders, standing.value)


class UsersAccount:
    """The user's cash, and their shares in the symbols that the strategy may trade."""

    def __init__(
        self, holdings: Mapping[str, float], cash: float, quotes: Mapping[str, Quote], lots: Lots
    ) -> None:
        self._held = {symbol: holdings.get(symbol, 0.0) for symbol in quotes}
        self._quotes, self._lots, self._cash = quotes, 1 if lots is None else lots, cash
        self._worth = cash + sum(quotes[s].value(shares) for s, shares in self._held.items())
        if not self._worth > 0:
            raise GCError(
                f"the cash and the holdings that the strategy trades are worth "
                f"{money(self._worth)}, so there is nothing to invest; check the cash, and that "
                "the holdings' symbols are spelt as in the prices"
            )

    def plan(self, standing: Standing) -> Plan:
        positions, scale = standing.positions, self._worth / standing.value
        scales = {symbol: scale * quote.adjustment for symbol, quote in self._quotes.items()}
        wanted = {s: self._wanted(s, position, scales[s]) for s, position in positions.items()}
        targets = self._affordable(wanted)
        cut = {symbol for symbol in wanted if targets[symbol] != wanted[symbol]}
        free, orders = self._free_cash(targets), {}
        for symbol, position in positions.items():
            resting = _Resting(self._quotes[symbol], targets[symbol], free)
            for order in position.orders:
                resting.add(order, position, scales[symbol], self._lot(symbol))
            change = targets[symbol] - self._held[symbol]
            orders[symbol] = [*_market_order(position, change), *resting.orders]
            free = resting.free_cash
            cut |= {symbol} if resting.is_cut else set()
        spent = sum(self._outlay(s, target, is_levered=False) for s, target in targets.items())
        too_small = [s for s, each in positions.items() if each.target and not wanted[s]]
        return Plan(
            held=self._held,
            targets=targets,
            orders=orders,
            value=self._worth,
            cash_left=self._cash - spent,
            cut=tuple(symbol for symbol in positions if symbol in cut),
            below_a_lot=tuple(too_small),
        )

    def _lot(self, symbol: str) -> float:
        return lot_of(self._lots, symbol) or 1

    def _wanted(self, symbol: str, position: LastPosition, scale: float) -> float:
        held, exact = self._held[symbol], position.target * scale
        if not exact:
            return 0.0  # odd lots are sold too
        if held * exact <= 0:
            return _whole(exact, self._lot(symbol))
        lot = self._lot(symbol)
        if not position.change and abs(exact - held) < lot + DRIFT * abs(exact):
            return held
        return held + _whole(exact - held, lot)

    def _outlay(self, symbol: str, target: float, is_levered: bool = True) -> float:
        quote, held = self._quotes[symbol], self._held[symbol]
        if target == held:
            return 0.0
        worth = quote.cash_tied if is_levered else quote.value
        return worth(target) - worth(held) + quote.cost(target - held)

    def _free_cash(self, targets: Mapping[str, float]) -> float:
        """With what the broker lends, where its commission scheme has leverage."""
        held = [(self._quotes[symbol], shares) for symbol, shares in self._held.items() if shares]
        lent = sum(quote.value(shares) - quote.cash_tied(shares) for quote, shares in held)
        return self._cash + lent - sum(self._outlay(s, target) for s, target in targets.items())

    def _affordable(self, wanted: dict[str, float]) -> dict[str, float]:
        """If cash is short, each purchase shrinks by the same fraction. Exits are never cut."""
        if self._free_cash(wanted) >= 0:
            return wanted
        kept = {s: self._held[s] if self._held[s] * goal > 0 else 0.0 for s, goal in wanted.items()}
        growing = [
            symbol
            for symbol, goal in wanted.items()
            if abs(goal) > abs(kept[symbol]) and self._quotes[symbol].cash_tied(goal) > 0
        ]

        def shrunk(fraction: float) -> dict[str, float]:
            return wanted | {
                s: kept[s] + _whole(fraction * (wanted[s] - kept[s]), self._lot(s)) for s in growing
            }

        low, high = 0.0, 1.0
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (middle, high) if self._free_cash(shrunk(middle)) >= 0 else (low, middle)
        targets = shrunk(low)
        for symbol in growing:  # rounding down may have left enough for one more lot
            more = targets[symbol] + math.copysign(self._lot(symbol), wanted[symbol])
            if abs(more) <= abs(wanted[symbol]) and self._free_cash(targets | {symbol: more}) >= 0:
                targets[symbol] = more
        return targets


class _Resting:
    """One symbol's stop and limit orders, sized for the user's position in it."""

    def __init__(self, quote: Quote, target: float, free_cash: float) -> None:
        self._quote, self._target, self.free_cash = quote, target, free_cash
        self._ratios: dict[int | None, float] = {}  # of each order's shares to the strategy's
        self._reserved: dict[int, float] = defaultdict(float)  # by group
        self.orders: list[OpenOrder] = []
        self.is_cut = False

    def add(self, order: OpenOrder, position: LastPosition, scale: float, lot: float) -> None:
        if order.is_at_market:
            return
        if order.parent in self._ratios:  # the exit of an entry that is itself resting
            shares = _whole(order.shares * self._ratios[order.parent], lot)
        elif order.shares * position.target < 0:  # an exit, which must fit the position
            part = -order.shares / position.target
            whole_exit = -self._target if part > 1 - 1e-9 else 0.0
            shares = whole_exit + _whole(-part * self._target - whole_exit, lot)
        else:
            shares = self._within_cash(order, _whole(order.shares * scale, lot), lot)
        self._ratios[order.number] = shares / order.shares
        if shares:
            self.orders.append(order._replace(shares=shares))

    def _within_cash(self, order: OpenOrder, wanted: float, lot: float) -> float:
        quote = self._quote
        price = (order.limit_price if order.limit_price > 0 else order.price) / quote.adjustment

        def outlay(shares: float) -> float:
            return quote.cash_tied(shares, price) + quote.cost(shares, price)

        if outlay(wanted) <= 0:
            return wanted
        budget = max(self.free_cash, 0.0) + self._reserved[order.group]  # only one of them fills
        shares = wanted
        while shares and outlay(shares) > budget:
            fewer = min(abs(shares) * budget / outlay(shares), abs(shares) - lot)
            shares = _whole(math.copysign(max(fewer, 0.0), shares), lot)
        self.is_cut |= shares != wanted
        added = max(outlay(shares) - self._reserved[order.group], 0.0)
        self._reserved[order.group] += added
        self.free_cash -= added
        return shares


def _market_order(position: LastPosition, shares: float) -> list[OpenOrder]:
    """One order for the whole difference. It is at the close only if the strategy's is."""
    if not shares:
        return []
    pending = [order for order in position.orders if order.is_at_market]
    kind = "Close" if pending and all(order.kind == "Close" for order in pending) else "Market"
    return [OpenOrder.at_market(shares, kind, pending[0].number if pending else 0)]


def _whole(shares: float, lot: float | None) -> float:
    """Rounded towards zero, but not for a float's last digit."""
    if lot is None:
        return shares
    return math.trunc(shares / lot * (1 + 1e-9)) * lot + 0.0
