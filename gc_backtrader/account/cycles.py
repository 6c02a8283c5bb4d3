"""A position's history as cycles from flat to flat."""

import math
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gc_backtrader.account.fills import Blotter, Charge, Fill, Moment
from gc_backtrader.account.metrics import NOISE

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
    "shares": float,
    "profit": float,
    "commission": float,
    "exit": "str",
}
_DUST = 1e-9  # of a fill's size: what rounding leaves of a position that was closed in parts


@dataclass(slots=True)
class Cycle:
    is_long: bool
    entered: Moment  # at its first entry
    left: Moment  # at its last exit, or at the end of the run
    last_entry_step: int = 0
    exit: str | None = None  # the type of the order that closed it
    has_exits: bool = False
    size: float = 0.0  # of all its entries
    entry_value: float = 0.0
    exit_value: float = 0.0
    stake: float = 0.0  # the entries' value and cost, above 0 even where prices are not
    profit: float = 0.0  # after its costs
    costs: float = 0.0

    def add(self, size: float, fill: Fill, multiplier: float) -> None:
        # Under cheat-on-close, a market order is dated a bar before others booked with it.
        if self.size:
            self.entered = min(self.entered, fill.date)
        self.size += size
        self.entry_value += size * fill.price
        self.stake += size * abs(fill.price) * multiplier + fill.opening_cost
        self.last_entry_step = fill.step
        self.pay(fill.opening_cost)

    def reduce(self, size: float, fill: Fill) -> None:
        self.left = max(self.left, fill.date) if self.has_exits else fill.date
        self.has_exits = True
        self.exit_value += size * fill.price

    def pay(self, cost: float) -> None:
        self.costs += cost
        self.profit -= cost

    @property
    def is_open(self) -> bool:
        return self.exit is None

    @property
    def net_return(self) -> float:
        return self.profit / self.stake if self.stake > 0 else math.nan


def cycles_of(blotter: Blotter) -> list[Cycle]:
    cycles: list[Cycle] = []
    held, ending = 0.0, blotter.ending
    for event in blotter.events:
        if isinstance(event, Charge):
            if cycles:
                cycles[-1].pay(event.amount)
            continue
        size = abs(event.size)
        closed = min(abs(held), size) if held * event.size < 0 else 0.0
        if closed:
            cycles[-1].reduce(closed, event)
            if abs(held) - closed <= _DUST * size:
                cycles[-1].exit = event.order
        if cycles:
            cycles[-1].profit += event.profit
            cycles[-1].pay(event.closing_cost)
        if size - closed > _DUST * size:
            if not (cycles and cycles[-1].is_open):
                cycles.append(Cycle(event.size > 0, event.date, ending.date))
            cycles[-1].add(size - closed, event, blotter.multiplier)
        held = held + event.size if cycles[-1].is_open else 0.0
    if held:
        cycles[-1].left = ending.date
        cycles[-1].exit_value += abs(held) * ending.close
        cycles[-1].profit += ending.unrealised
    return cycles


def win_rate(cycles: list[Cycle]) -> float:
    """The share of the closed cycles that made a profit after costs."""
    wins = [cycle.net_return > NOISE for cycle in cycles if not cycle.is_open]
    return sum(wins) / len(wins) if wins else math.nan


def cycle_rows(symbol: str, cycles: list[Cycle]) -> list[dict[str, Any]]:
    """A row of CYCLE_TYPES for each cycle."""
    rows, growth = [], 1.0
    for number, cycle in enumerate(cycles, 1):
        growth *= 1 + cycle.net_return
        entry = pd.Timestamp(cycle.entered), _mean_price(cycle.entry_value, cycle.size)
        exit_ = pd.Timestamp(cycle.left), _mean_price(cycle.exit_value, cycle.size)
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
                "shares": cycle.size,
                "profit": cycle.profit,
                "commission": cycle.costs,
                "exit": cycle.exit,
            }
        )
    return rows


def _mean_price(value: float, size: float) -> float:
    """Rounded, since the division can be a last bit off the price that was filled."""
    return float(f"{value / size:.15g}")
