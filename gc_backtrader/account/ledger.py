"""One account from a run's history: the portfolio, its symbols' sleeves, and any remainder."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gc_backtrader.account.cycles import CYCLE_TYPES
from gc_backtrader.account.history import History, Holding, Stairs
from gc_backtrader.account.tables import typed_frame
from gc_backtrader.model.filters import Floats, Ints

_ROUNDING = 1e-9  # of the account's value


@dataclass(frozen=True, eq=False)
class Sleeve:
    """A symbol's equal share of the cash paid in, with its gains.

    A bar's equity and position precede any order filled at its close.
    """

    holding: Holding
    equity: pd.Series
    growth: pd.Series  # from 1, weighted by time
    position: pd.Series
    profit: float
    listed: float  # the share of the portfolio's bars between its first bar and its last


@dataclass(frozen=True, eq=False)
class Ledger:
    """The series are on the portfolio's dates. ``deposits`` and ``remainder`` are sums so far."""

    sleeves: list[Sleeve]
    equity: pd.Series
    growth: pd.Series
    buy_and_hold: pd.Series
    deposits: pd.Series
    remainder: pd.Series  # what the broker has that no symbol accounts for

    @property
    def holdings(self) -> list[Holding]:
        return [sleeve.holding for sleeve in self.sleeves]


def ledger_of(history: History) -> Ledger:
    holdings, dates = history.holdings, history.calendar.index
    every_step = np.arange(len(history.values))
    profit = sum((own.gain.at(every_step) for own in holdings), np.zeros(len(every_step)))
    paid_in, remainder = _reconciled(history, profit)
    values = paid_in + profit + remainder
    # From the cash alone, since an order may fill on the very first step.
    growth = time_weighted(np.append(paid_in[0], values), np.append(paid_in[0], paid_in))[1:]

    steps = _through_the_end(history.calendar.to_numpy(), len(every_step))
    gains, held = np.zeros(len(dates)), np.zeros(len(dates))
    for holding in holdings:
        own_steps = _in_step(holding, steps, dates) if history.is_daily else steps
        gains += holding.gain.at(own_steps)
        held += _held(holding, own_steps) / len(holdings)
    equity = paid_in[steps] + gains + remainder[steps]
    units = np.divide(growth, values, out=np.zeros(len(values)), where=values != 0)[steps]
    growth = growth[steps] + (equity - values[steps]) * units
    equity[0], growth[0] = paid_in[steps[0]], 1.0
    return Ledger(
        sleeves=[_sleeve(own, paid_in / len(holdings), _listed(own, history)) for own in holdings],
        equity=pd.Series(equity, dates),
        growth=pd.Series(growth, dates),
        buy_and_hold=pd.Series(held, dates),
        deposits=pd.Series(paid_in[steps] - paid_in[steps[0]], dates),
        remainder=pd.Series(remainder[steps], dates),
    )


def _in_step(holding: Holding, steps: Ints, dates: pd.DatetimeIndex) -> Ints:
    """The nearest steps at which the symbol is on the right date.

    Feeds stamp a day in different ways, so one may be on Tuesday while another is on Monday.
    """
    bars = holding.close.index.searchsorted(dates, side="right")
    earliest = np.append(0, holding.steps)[bars]
    latest = np.append(holding.steps - 1, steps[-1])[bars]
    return np.clip(steps, earliest, latest)


def _listed(holding: Holding, history: History) -> float:
    calendar = history.calendar
    if history.is_daily:
        first, last = calendar.index.searchsorted(holding.close.index[[0, -1]])
    else:
        first, last = calendar.to_numpy().searchsorted(holding.steps[[0, -1]])
    return float((last - first) / (len(calendar) - 1)) if len(calendar) > 1 else 1.0


def _reconciled(history: History, profit: Floats) -> tuple[Floats, Floats]:
    """The cash paid in so far, and the part of the broker's value that is neither it nor profit."""
    is_reset = np.isnan(history.deposits)
    opening = history.values[0] - profit[0]
    paid_in = np.cumsum(np.where(is_reset, 0.0, history.deposits))
    paid_in += (opening if np.isfinite(opening) else history.starting_cash) - paid_in[0]
    gap = pd.Series(history.values - paid_in - profit).ffill().fillna(0.0).to_numpy()
    resets = np.cumsum(np.where(is_reset, np.diff(gap, prepend=0.0), 0.0))
    paid_in, gap = paid_in + resets, gap - resets
    scale = np.maximum.accumulate(np.abs(paid_in) + np.abs(profit))
    return paid_in, np.where(np.abs(gap) > _ROUNDING * scale, gap, 0.0)


def _through_the_end(steps: Ints, count: int) -> Ints:
    """A fill after the last bar, when another feed moved, belongs to that bar."""
    return np.append(steps[:-1], count - 1)


def time_weighted(values: Floats, paid_in: Floats) -> Floats:
    """The growth of a fund's share, when money comes and goes at the previous close."""
    flows = np.diff(paid_in)
    if not values[0] > 0:
        return np.full(len(values), np.nan)
    if not flows.any():
        return values / values[0]
    invested = values[:-1] + flows
    is_empty = np.abs(invested) <= _ROUNDING * np.abs(paid_in).max()
    factors = np.divide(values[1:], invested, out=np.ones(len(flows)), where=~is_empty)
    return np.cumprod(np.append(1.0, factors))


def _sleeve(holding: Holding, share: Floats, listed: float) -> Sleeve:
    steps = _through_the_end(holding.steps, len(share))
    trading, paid_in = holding.profit.at(steps), share[holding.steps]
    trading[0] = 0.0
    equity = paid_in + trading + holding.interest.at(holding.steps)

    def dated(by_bar: Floats) -> pd.Series:
        return pd.Series(by_bar, holding.close.index, name=holding.symbol)

    return Sleeve(
        holding=holding,
        equity=dated(equity),
        growth=dated(time_weighted(equity, paid_in)),
        position=dated(holding.position.at(steps)),
        profit=float(holding.gain.at(steps)[-1]),
        listed=listed,
    )


def _held(holding: Holding, steps: Ints) -> Floats:
    """The growth of a sum that buys at the symbol's first close, and waits until then."""
    close = holding.close.to_numpy()
    if not close[0] > 0:
        return np.full(len(steps), np.nan)
    growth = Stairs(holding.steps, close / close[0]).at(steps)
    return np.where(steps < holding.steps[0], 1.0, growth)


def cycle_frame(holdings: list[Holding]) -> pd.DataFrame:
    rows = [row for holding in holdings for row in holding.cycles]
    return typed_frame(rows, CYCLE_TYPES)


def pending_frame(holdings: list[Holding]) -> pd.DataFrame:
    rows = [(own.symbol, own.close.index[-1], own.pending) for own in holdings if own.pending]
    return pd.DataFrame(rows, columns=["symbol", "date", "signal"])
