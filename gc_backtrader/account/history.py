"""What an engine tells of a run. Time is counted in steps: one whenever any symbol moves."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stairs:
    """A quantity that is 0 at first, and keeps each of its values until the next."""

    steps: Ints
    values: Floats

    def at(self, steps: Ints) -> Floats:
        return np.concatenate([[0.0], self.values])[self.steps.searchsorted(steps, side="right")]

    def __add__(self, other: "Stairs") -> "Stairs":
        steps = np.union1d(self.steps, other.steps)
        return Stairs(steps, self.at(steps) + other.at(steps))


NOTHING = Stairs(np.empty(0, np.int64), np.empty(0))


@dataclass(frozen=True, eq=False)
class Holding:
    """One symbol. ``steps`` has the step of each close."""

    symbol: str
    close: pd.Series
    steps: Ints
    position: Stairs
    profit: Stairs  # of trading so far, after all costs, with an open position at its close
    interest: Stairs  # earned so far on the sleeve's cash
    costs_paid: float
    cycles: list[dict[str, Any]]
    pending: str | None  # "buy" or "sell": a signal that the last bar left unfilled

    @cached_property
    def gain(self) -> Stairs:
        return self.profit + self.interest


@dataclass(frozen=True, eq=False)
class History:
    holdings: list[Holding]
    calendar: pd.Series  # the portfolio's dates, with the step that ends each
    is_daily: bool  # whether they are dates, and not moments
    starting_cash: float
    values: Floats  # the broker's, at each step; NaN where it has none
    deposits: Floats  # at each step, withdrawals below 0; NaN where the cash was set anew
