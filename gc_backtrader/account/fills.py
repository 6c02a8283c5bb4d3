"""What happened to a strategy's orders, as an engine tells it."""

from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

Moment: TypeAlias = pd.Timestamp | np.datetime64

MARKET = "Market"
# Why an order was refused.
NO_CASH = "not enough cash"
REJECTED = "rejected by the broker"
TOO_EARLY = "placed before trade_from"


class Fill(NamedTuple):
    """An order's execution, in whole or in part. A reversal both closes and opens."""

    step: int
    date: Moment
    size: float  # below 0 for a sale
    price: float
    profit: float  # of the closing part, before costs
    closing_cost: float
    opening_cost: float
    order: str = MARKET  # Backtrader's name for the order's type


class Charge(NamedTuple):
    """Interest or a fee for holding the position."""

    amount: float


class Ending(NamedTuple):
    """The last bar of the run, at which an open position is valued without the cost of leaving."""

    date: Moment
    close: float
    unrealised: float


class Blotter(NamedTuple):
    """One feed's fills and charges, in the order in which the broker booked them."""

    events: list[Fill | Charge]
    ending: Ending
    multiplier: float = 1.0

    @property
    def fills(self) -> list[Fill]:
        return [event for event in self.events if isinstance(event, Fill)]

    @property
    def costs_paid(self) -> float:
        return sum(
            event.amount if isinstance(event, Charge) else event.closing_cost + event.opening_cost
            for event in self.events
        )


class Refusal(NamedTuple):
    """An order that the broker would not fill."""

    date: Moment  # on which it was placed
    symbol: str
    size: float  # that was left unfilled; below 0 for a sale
    reason: str
