"""A position's history as cycles from flat to flat."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

CYCLE_TYPES = {
    "symbol": "str",
    "cycle": int,
    "side": "str",
    "buy_date": "datetime64[us]",
    "buy_price": float,
    "sell_date": "datetime64[us]",
    "sell_price": float,
    "net_return": float,
    "accumulated_return": float,
    "is_open": bool,
}
_DUST = 1e-9  # of a trade's size: what rounding leaves of a position that was closed in parts


class Trade(NamedTuple):
    """A fill. A reversal has both a closing and an opening part."""

    date: pd.Timestamp
    size: float  # below 0 for a sale
    price: float
    profit: float  # of the closing part, before costs
    closing_cost: float
    opening_cost: float


class Charge(NamedTuple):
    """Interest or a fee for holding the position."""

    amount: float


@dataclass
class Cycle:
    is_long: bool
    entered: pd.Timestamp
    left: pd.Timestamp
    multiplier: float
    is_open: bool = True
    size: float = 0.0
    entry_value: float = 0.0
    exit_value: float = 0.0
    stake: float = 0.0  # the entries' size and cost, above 0 even where prices are not
    profit: float = 0.0

    def add(self, size: float, price: float, cost: float) -> None:
        self.size += size
        self.entry_value += size * price
        self.stake += size * abs(price) * self.multiplier + cost
        self.profit -= cost

    @property
    def net_return(self) -> float:
        return self.profit / self.stake if self.stake > 0 else math.nan


class Ending(NamedTuple):
    """The last bar, at which an open cycle is valued without the cost of leaving."""

    date: pd.Timestamp
    close: float
    unrealised: float


def cycles_of(events: Iterable[Trade | Charge], ending: Ending, multiplier: float) -> list[Cycle]:
    cycles: list[Cycle] = []
    held = 0.0
    for event in events:
        if isinstance(event, Charge):
            if cycles:
                cycles[-1].profit -= event.amount
            continue
        closed = min(abs(held), abs(event.size)) if held * event.size < 0 else 0.0
        opened, dust = abs(event.size) - closed, _DUST * abs(event.size)
        if closed:
            cycles[-1].exit_value += closed * event.price
            if abs(held) - closed <= dust:
                cycles[-1].left, cycles[-1].is_open = event.date, False
        if cycles:
            cycles[-1].profit += event.profit - event.closing_cost
        if opened > dust:
            if not (cycles and cycles[-1].is_open):
                cycles.append(Cycle(event.size > 0, event.date, ending.date, multiplier))
            cycles[-1].add(opened, event.price, event.opening_cost)
        held = held + event.size if cycles[-1].is_open else 0.0
    if held:
        cycles[-1].exit_value += abs(held) * ending.close
        cycles[-1].profit += ending.unrealised
    return cycles


def cycle_rows(symbol: str, cycles: list[Cycle]) -> list[dict[str, Any]]:
    """A row of CYCLE_TYPES for each cycle, in the order of their entries."""
    rows, growth = [], 1.0
    for number, cycle in enumerate(sorted(cycles, key=lambda own: own.entered), 1):
        growth *= 1 + cycle.net_return
        entry = cycle.entered, _mean_price(cycle.entry_value, cycle.size)
        exit_ = cycle.left, _mean_price(cycle.exit_value, cycle.size)
        buy, sell = (entry, exit_) if cycle.is_long else (exit_, entry)
        rows.append(
            {
                "symbol": symbol,
                "cycle": number,
                "side": "long" if cycle.is_long else "short",
                "buy_date": buy[0],
                "buy_price": buy[1],
                "sell_date": sell[0],
                "sell_price": sell[1],
                "net_return": cycle.net_return,
                "accumulated_return": growth - 1,
                "is_open": cycle.is_open,
            }
        )
    return rows


def _mean_price(value: float, size: float) -> float:
    """Rounded, since the division can be a last bit off the price that was filled."""
    return float(f"{value / size:.15g}")
