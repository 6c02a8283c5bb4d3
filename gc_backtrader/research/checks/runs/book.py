"""Runs of a strategy on all the symbols: their accounts, and the portfolio that these make."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from gc_backtrader.account.years import YEAR
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.runs.accounts import Account, gains_of
from gc_backtrader.research.checks.runs.panel import Panel

_MOST_KEPT = 5_000_000  # bars times runs; more accounts than that are made afresh when needed


class Curve(NamedTuple):
    dates: pd.DatetimeIndex
    equity: Floats  # by bar and run, from 1
    shares: Floats | None = None  # where they are 0, it earns interest between its bars


@dataclass(frozen=True, eq=False)
class Book:
    """Iterates over its accounts, which start with equal sums."""

    panel: Panel
    accounts: Callable[[], Iterable[Account]]

    @classmethod
    def of(cls, panel: Panel, accounts: Iterable[Account]) -> Self:
        kept = list(accounts)
        return cls(panel, lambda: kept)

    @classmethod
    def of_sides(cls, panel: Panel, sides: Mapping[str, Sides]) -> Self:
        def accounts() -> Iterator[Account]:
            for symbol, market in panel.markets.items():
                yield Account.of_sides(symbol, market, sides[symbol])

        if sum(own.size for own in sides.values()) > _MOST_KEPT:
            return cls(panel, accounts)
        return cls.of(panel, accounts())

    def __iter__(self) -> Iterator[Account]:
        return iter(self.accounts())

    def runs(self, numbers: Iterable[int]) -> Self:
        chosen = list(numbers)
        return self.of(self.panel, (account.runs(chosen) for account in self))

    @cached_property
    def equity(self) -> Floats:
        """The portfolio's, by date and run."""
        curves = (Curve(own.dates, own.equity, np.abs(own.shares).sum(axis=0)) for own in self)
        return combined(self.panel, self.panel.dates, curves)

    @cached_property
    def gains(self) -> Floats:
        return gains_of(self.equity)

    @cached_property
    def same_exposure(self) -> Floats:
        """The equity of holding, all the time, each run's mean exposure to each symbol."""
        curves = (steady(self.panel, own, own.exposure.mean(axis=1)) for own in self)
        return combined(self.panel, self.panel.dates, curves)

    @property
    def curve(self) -> pd.Series:
        """The first run's equity."""
        return pd.Series(self.equity[:, 0], self.panel.dates)

    @property
    def growth(self) -> Floats:
        """The first run's growth in each symbol."""
        return np.concatenate([account.growth[:, 0] for account in self])


def combined(panel: Panel, dates: pd.DatetimeIndex, curves: Iterable[Curve]) -> Floats:
    """The growth of equal sums, never rebalanced. One that starts late waits in cash."""
    cash, total, number = panel.cash(dates), np.zeros(1), 0
    for curve in curves:
        places = dates.searchsorted(curve.dates)
        latest = np.maximum(places.searchsorted(np.arange(len(dates)), side="right") - 1, 0)
        equity = curve.equity[latest]
        if panel.execution.cash_rate is not None:
            is_idle = np.arange(len(dates))[:, None] < places[0]
            if curve.shares is not None:
                is_idle = is_idle | (curve.shares[latest] == 0)
            since = (cash / cash[places[latest]])[:, None]
            equity = equity * cash[places[0]] * np.where(is_idle, since, 1.0)
        total, number = total + equity, number + 1
    return total / number


def steady(panel: Panel, account: Account, exposure: Floats, first: int = 0) -> Curve:
    """Keeping an ``exposure``, by symbol and run, from close ``first``. It pays no costs."""
    dates, close = account.dates[first:], account.close[:, first:, 0]
    gains = (close[:, 1:] / close[:, :-1] - 1).T @ exposure
    if panel.execution.cash_rate is not None:
        idle = 1 - np.maximum(exposure, 0).sum(axis=0)
        gains += np.outer(gains_of(panel.cash(dates)), idle)
    if panel.execution.borrow_rate:
        fees = panel.execution.borrow_rate * np.asarray((dates[1:] - dates[:-1]) / YEAR)
        gains += np.outer(fees, np.minimum(exposure, 0).sum(axis=0))
    return Curve(dates, compounded(gains))


def compounded(gains: Floats) -> Floats:
    equity = np.ones((len(gains) + 1, gains.shape[1]))
    np.cumprod(np.maximum(1 + gains, 0), axis=0, out=equity[1:])
    return equity


def pooled(sleeves: Book) -> Book:
    """The sleeves as one account, for a strategy that moves money between its symbols."""
    panel, accounts = sleeves.panel, list(sleeves)
    dates, cash = panel.dates, panel.cash(panel.dates)
    own_steps, close, fills, rates, sides, shares, placed = ([] for _ in range(7))
    for own in accounts:
        places = dates.searchsorted(own.dates)
        latest = np.maximum(places.searchsorted(np.arange(len(dates)), side="right") - 1, 0)
        steps, scale = places[1:] - 1, cash[places[0]] / len(accounts)
        own_steps.append(steps)
        close.append(own.close[0, latest])
        sides.append(own.sides[0, latest])
        shares.append(own.shares[0, latest] * scale)
        # On its holidays a symbol stands still.
        fills.append(close[-1][:-1].copy())
        rates.append(np.zeros(fills[-1].shape))
        placed.append(shares[-1][:-1].copy())
        fills[-1][steps], rates[-1][steps] = own.fills[0], own.rates[0]
        placed[-1][steps] = own.placed[0] * scale
    account = Account(
        symbols=list(panel.frames),
        dates=dates,
        own_steps=own_steps,
        close=np.array(close),
        fills=np.array(fills),
        rates=np.array(rates),
        equity=sleeves.equity,
        growth=np.concatenate([own.growth for own in accounts]),
        sides=np.array(sides),
        shares=np.array(shares),
        placed=np.array(placed),
    )
    return Book.of(panel, [account])
