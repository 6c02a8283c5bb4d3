"""Runs of a strategy on all the symbols: their accounts, and the portfolio that these make."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from gc_backtrader.account.years import YEAR
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.research.checks.runs.accounts import Account, Flags, gains_of
from gc_backtrader.research.checks.runs.panel import Panel

_TWIN_DIGITS = 13
_MOST_KEPT = 5_000_000  # bars times runs; more accounts than that are made afresh when needed


class Curve(NamedTuple):
    dates: pd.DatetimeIndex
    equity: Floats  # by bar and run, from 1
    is_invested: Flags | None = None  # where it is not, it earns interest between its bars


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

        if sum(wanted.size for wanted in sides.values()) > _MOST_KEPT:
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
        curves = (Curve(a.dates, a.equity, np.count_nonzero(a.shares, axis=0) > 0) for a in self)
        return combined(self.panel, self.panel.dates, curves)

    @cached_property
    def gains(self) -> Floats:
        return gains_of(self.equity)

    @cached_property
    def same_exposure(self) -> Floats:
        """The equity of holding, all the time, each run's mean exposure to each symbol."""
        curves = (steady(self.panel, a, a.exposure.mean(axis=1)) for a in self)
        return combined(self.panel, self.panel.dates, curves)

    @cached_property
    def first_twins(self) -> Ints:
        """For each run, the number of the first that has the same equity on every date."""
        firsts: dict[bytes, int] = {}
        curves = (self.equity.round(_TWIN_DIGITS) + 0.0).T
        return np.array([firsts.setdefault(curve.tobytes(), n) for n, curve in enumerate(curves)])

    @cached_property
    def is_ruined(self) -> Flags:
        """By run, whether any of its accounts ever reaches zero."""
        return np.any([(account.equity <= 0).any(axis=0) for account in self], axis=0)

    @property
    def symbols_held(self) -> list[str]:
        """Those in which any of the runs takes a position."""
        return [
            symbol
            for account in self
            for place, symbol in enumerate(account.symbols)
            if account.shares[place].any() or account.placed[place].any()
        ]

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
            if curve.is_invested is not None:
                is_idle = is_idle | ~curve.is_invested[latest]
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
