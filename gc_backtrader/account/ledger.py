"""One account from a run's history: the portfolio, its symbols' sleeves, and any remainder."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gc_backtrader.account.history import History, Holding, Stairs
from gc_backtrader.model.filters import Floats, Ints

_ROUNDING = 1e-9  # of the account's value


@dataclass(frozen=True, eq=False)
class Sleeve:
    """A symbol's equal share of the cash paid in, with its gains.

    A bar's equity and position precede any order filled at its close.
    """

    holding: Holding
    equity: pd.Series
    growth: pd.Series  # of 1 held before the first bar, weighted by time
    position: pd.Series
    invested: float  # the mean size of the position's value over the sleeve's
    profit: float
    profits: pd.Series  # so far, in cash
    weight: pd.Series  # the position's value over the whole account's


class Ledger:
    """Its series are on the portfolio's dates, and its arrays have a row for each holding.

    Only the account's value is worked out at once, as a sweep needs little more.
    """

    def __init__(self, history: History) -> None:
        self.history, self.holdings = history, history.holdings
        self.dates: pd.DatetimeIndex = history.calendar.index
        self._count = len(history.values)
        self._steps = _through_the_end(history.calendar.to_numpy(), self._count)
        self._holding_steps = self._steps_on_dates()
        self.gains = np.empty((len(self.holdings), len(self.dates)))  # so far, in cash
        profit = np.zeros(self._count)
        for row, holding in enumerate(self.holdings):
            gains = holding.gains(self._count)
            profit += gains
            self.gains[row] = gains[self._holding_steps[row]]
        self.paid_in, self._remainder = _reconciled(history, profit)  # so far, by step
        values, steps = self.paid_in + profit + self._remainder, self._steps
        self._values_by_step = values
        self.values = self.paid_in[steps] + self.gains.sum(axis=0) + self._remainder[steps]
        growth = _time_weighted(self.paid_in[0], values, self.paid_in)
        # What one unit of cash adds to the growth; it changes only with deposits.
        self._units = np.divide(growth, values, out=np.zeros(len(values)), where=values != 0)[steps]
        levels = growth[steps] + (self.values - values[steps]) * self._units
        self.growth = pd.Series(levels, self.dates)  # of 1 held before the first bar

    def _steps_on_dates(self) -> list[Ints]:
        """For each holding and date, the nearest step at which the holding is on that date.

        Feeds stamp a day in different ways, so one may be on Tuesday while another is on Monday.
        """
        steps, dates = self._steps, self.dates.to_numpy()
        if not self.history.is_daily:
            return [steps] * len(self.holdings)
        date_of_step = dates.repeat(np.diff(steps, prepend=-1))
        found = []
        for holding in self.holdings:
            bar_dates = holding.close.index.values
            if (date_of_step[holding.steps] == bar_dates).all():
                found.append(steps)
                continue
            bars = bar_dates.searchsorted(dates, side="right")
            earliest = np.append(0, holding.steps)[bars]
            latest = np.append(holding.steps - 1, steps[-1])[bars]
            found.append(np.clip(steps, earliest, latest))
        return found

    @property
    def starting_cash(self) -> float:
        return float(self.paid_in[self._steps[0]])

    @property
    def equity(self) -> pd.Series:
        return pd.Series(self.values, self.dates)

    @property
    def deposits(self) -> pd.Series:
        """The net sum paid in since the first date."""
        return pd.Series(self.paid_in[self._steps] - self.starting_cash, self.dates)

    @property
    def remainder(self) -> pd.Series:
        """What the broker has, so far, that no symbol accounts for."""
        return pd.Series(self._remainder[self._steps], self.dates)

    @cached_property
    def weights(self) -> Floats:
        """Each position's value over the account's. NaN while the account is worth nothing."""
        worth = np.zeros(self.gains.shape)
        for row, holding in enumerate(self.holdings):
            if holding.blotters:
                closes = Stairs(holding.steps, holding.close.to_numpy()).by_step(self._count)
                worth[row] = (holding.point_values(self._count) * closes)[self._holding_steps[row]]
        return _weights(worth, self.values)

    @property
    def invested(self) -> float:
        return _mean_size(self.weights)

    @property
    def contributions(self) -> Floats:
        """Each holding's part of the return. With any remainder's, they add up to it."""
        units = pd.Series(self._units).replace(0.0, np.nan).ffill().bfill().to_numpy()
        return (np.diff(self.gains, axis=1, prepend=0.0) * units).sum(axis=1)

    @cached_property
    def listed(self) -> Floats:
        """For each holding, the share of the portfolio's bars between its first and its last."""
        if len(self.dates) < 2:
            return np.ones(len(self.holdings))
        if self.history.is_daily:
            calendar = self.dates.to_numpy()
            bars = [holding.close.index.values for holding in self.holdings]
        else:
            calendar = self.history.calendar.to_numpy()
            bars = [holding.steps for holding in self.holdings]
        first, last = calendar.searchsorted(np.array([(times[0], times[-1]) for times in bars])).T
        return (last - first) / (len(calendar) - 1)

    @cached_property
    def exposures(self) -> Floats:
        """For each holding, the share of its bars after the first on which it has a position."""
        held = [np.count_nonzero(self._shares(holding)[1:]) for holding in self.holdings]
        return np.array(held) / [max(len(holding.steps) - 1, 1) for holding in self.holdings]

    def _shares(self, holding: Holding) -> Floats:
        return holding.position.by_step(self._count)[_through_the_end(holding.steps, self._count)]

    @cached_property
    def buy_and_hold(self) -> pd.Series:
        """The growth of equal sums, each of which waits for its symbol's first close."""
        held = sum(map(_held, self.holdings, self._holding_steps))
        return pd.Series(held / len(self.holdings), self.dates)

    @property
    def buy_and_hold_invested(self) -> float:
        pairs = zip(self.holdings, self._holding_steps, strict=True)
        waiting = np.mean([steps < holding.steps[0] for holding, steps in pairs], axis=0)
        held = self.buy_and_hold.to_numpy()
        return _mean_size(_weights(held - waiting, held))

    @cached_property
    def sleeves(self) -> list[Sleeve]:
        return [self._sleeve(holding) for holding in self.holdings]

    def _sleeve(self, holding: Holding) -> Sleeve:
        steps = _through_the_end(holding.steps, self._count)
        paid_in = self.paid_in[holding.steps] / len(self.holdings)
        interest = holding.interest.at(holding.steps)
        equity = paid_in + holding.profit.at(steps) + interest
        gains = holding.gains(self._count)
        worth = holding.point_values(self._count)[steps] * holding.close.to_numpy()

        def dated(by_bar: Floats) -> pd.Series:
            return pd.Series(by_bar, holding.close.index, name=holding.symbol)

        return Sleeve(
            holding=holding,
            equity=dated(equity),
            growth=dated(_time_weighted(paid_in[0] + interest[0], equity, paid_in)),
            position=dated(self._shares(holding)),
            invested=_mean_size(_weights(worth, equity)),
            profit=float(gains[-1]),
            profits=dated(gains[steps]),
            weight=dated(_weights(worth, self._values_by_step[holding.steps])),
        )


def ledger_of(history: History) -> Ledger:
    return Ledger(history)


def _weights(worth: Floats, values: Floats) -> Floats:
    is_solvent = values > 0
    if is_solvent.all():
        return worth / values
    return np.where(worth == 0, 0.0, worth / np.where(is_solvent, values, np.nan))


def _mean_size(weights: Floats) -> float:
    """The mean over bars of the summed sizes. An undefined weight adds nothing."""
    sizes = np.abs(weights)
    total = sizes.sum()
    return float(np.nansum(sizes) if np.isnan(total) else total) / weights.shape[-1]


def _reconciled(history: History, profit: Floats) -> tuple[Floats, Floats]:
    """The cash paid in so far, and the part of the broker's value that is neither it nor profit."""
    is_reset = np.isnan(history.deposits)
    opening = history.values[0] - profit[0]
    paid_in = np.cumsum(np.where(is_reset, 0.0, history.deposits))
    paid_in += (opening if np.isfinite(opening) else history.starting_cash) - paid_in[0]
    gap = history.values - paid_in - profit
    if not (is_known := ~np.isnan(gap)).all():
        gap = Stairs(np.flatnonzero(is_known), gap[is_known]).by_step(len(gap))
    if is_reset.any():
        resets = np.cumsum(np.where(is_reset, np.diff(gap, prepend=0.0), 0.0))
        paid_in, gap = paid_in + resets, gap - resets
    scale = np.maximum.accumulate(np.abs(paid_in) + np.abs(profit))
    return paid_in, np.where(np.abs(gap) > _ROUNDING * scale, gap, 0.0)


def _through_the_end(steps: Ints, count: int) -> Ints:
    """A fill after the last bar, when another feed moved, belongs to that bar."""
    return steps if steps[-1] == count - 1 else np.append(steps[:-1], count - 1)


def _time_weighted(opening: float, values: Floats, paid_in: Floats) -> Floats:
    """The growth of a fund's share, when money comes and goes at the previous close."""
    flows = np.diff(paid_in, prepend=paid_in[0])
    if not opening > 0:
        return np.full(len(values), np.nan)
    if not flows.any():
        return values / opening
    invested = np.append(opening, values[:-1]) + flows
    is_empty = np.abs(invested) <= _ROUNDING * np.abs(paid_in).max()
    return np.cumprod(np.divide(values, invested, out=np.ones(len(flows)), where=~is_empty))


def _held(holding: Holding, steps: Ints) -> Floats:
    close = holding.close.to_numpy()
    if not close[0] > 0:
        return np.full(len(steps), np.nan)
    growth = Stairs(holding.steps, close / close[0]).at(steps)
    return np.where(steps < holding.steps[0], 1.0, growth)
