"""What an engine tells of a run. Time is counted in steps: one whenever any symbol moves."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gc_backtrader.account.cycles import Cycle, cycles_of
from gc_backtrader.account.fills import Blotter, Refusal
from gc_backtrader.model.filters import Floats, Ints


@dataclass(frozen=True, eq=False)
class Stairs:
    """A quantity that is 0 at first, and keeps each of its values until the next."""

    steps: Ints
    values: Floats

    def at(self, steps: Ints) -> Floats:
        return np.concatenate([[0.0], self.values])[self.steps.searchsorted(steps, side="right")]

    def by_step(self, count: int) -> Floats:
        """Its value at each of the run's ``count`` steps. This is much quicker than ``at``."""
        edges = np.concatenate([[0], self.steps, [count]])
        return np.concatenate([[0.0], self.values]).repeat(edges[1:] - edges[:-1])

    def __add__(self, other: "Stairs") -> "Stairs":
        if not (len(self.steps) and len(other.steps)):
            return self if len(self.steps) else other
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
    blotters: list[Blotter]  # one for each of the symbol's feeds that has fills
    pending: str | None  # "buy" or "sell": a signal that the last bar left unfilled

    @cached_property
    def cycles(self) -> list[Cycle]:
        """In the order of their entries."""
        cycles = [cycle for blotter in self.blotters for cycle in cycles_of(blotter)]
        return sorted(cycles, key=lambda cycle: cycle.entered) if self.blotters[1:] else cycles

    @property
    def costs_paid(self) -> float:
        return sum(blotter.costs_paid for blotter in self.blotters)

    def gains(self, count: int) -> Floats:
        """The profit and the interest so far, at each of the run's ``count`` steps."""
        profit = self.profit.by_step(count)
        return profit + self.interest.by_step(count) if len(self.interest.steps) else profit

    def point_values(self, count: int) -> Floats:
        """At each step, what the position gains if the price rises by 1."""
        shares = self.position.by_step(count)
        multipliers = {blotter.multiplier for blotter in self.blotters}
        if len(multipliers) < 2:
            return shares * next(iter(multipliers), 1.0)
        changes = np.zeros(count)  # a copy of the feed has another commission scheme
        for blotter in self.blotters:
            for fill in blotter.fills:
                changes[fill.step] += fill.size * blotter.multiplier
        return np.where(shares != 0, changes.cumsum(), 0.0)


@dataclass(frozen=True, eq=False)
class History:
    holdings: list[Holding]
    calendar: pd.Series  # the portfolio's dates, with the step that ends each
    is_daily: bool  # whether they are dates, and not moments
    starting_cash: float
    values: Floats  # the broker's, at each step; NaN where it has none
    deposits: Floats  # at each step, withdrawals below 0; NaN where the cash was set anew
    refusals: Sequence[Refusal] = ()
    stopped: pd.Timestamp | None = None  # the date on which ``runstop`` ended the run early
