"""Interest on idle cash, and the fee for borrowing shares."""

from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from gc_backtrader.account.years import YEAR
from gc_backtrader.common.formatting import date, rate
from gc_backtrader.errors import SettingsError, warn
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import check_number, spelt_rate

YearlyRates: TypeAlias = float | str | pd.Series | None
_LEAST, _MOST = -0.1, 1.0
_STALE = pd.Timedelta(days=400)


def check_yearly_rate(name: str, value: object, least: float = 0.0) -> float:
    allowed = f"a yearly rate from {least:.0%} to {_MOST:.0%}, as in 0.03 or 3%"
    return check_number(name, spelt_rate(value), allowed, lambda x: least <= x <= _MOST)


@dataclass(frozen=True, eq=False)
class CashRate:
    """A yearly rate that compounds by calendar time. Each of a series holds until the next."""

    rates: float | pd.Series

    @classmethod
    def of(cls, given: YearlyRates | pd.DataFrame) -> Self | None:
        """None where cash earns nothing."""
        if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
            given = given.iloc[:, 0]
        if isinstance(given, pd.Series):
            return cls(_checked_series(given))
        if isinstance(given, pd.DataFrame):
            raise SettingsError("cash_rate takes one column of rates; pick it from the frame")
        steady = 0.0 if given is None else check_yearly_rate("cash_rate", given, _LEAST)
        return cls(steady) if steady else None

    def growth(self, dates: pd.DatetimeIndex) -> Floats:
        """What 1 on the first of the dates has grown to on each."""
        years = np.asarray((dates - dates[0]) / YEAR)
        if isinstance(self.rates, float):
            return np.exp(np.log1p(self.rates) * years)
        starts = np.asarray((self.rates.index - dates[0]) / YEAR)
        speeds = np.log1p(self.rates.to_numpy())
        at_starts = np.concatenate([[0.0], np.cumsum(speeds[:-1] * np.diff(starts))])
        latest = np.maximum(np.searchsorted(starts, years, side="right") - 1, 0)
        logs = at_starts[latest] + speeds[latest] * np.maximum(years - starts[latest], 0)
        return np.exp(logs - logs[0])

    def warn_if_short(self, first: pd.Timestamp, last: pd.Timestamp) -> None:
        if isinstance(self.rates, float):
            return
        start, end = self.rates.index[[0, -1]]
        if start.normalize() > first:
            warn(f"cash_rate starts on {date(start)}, so cash earns nothing before then")
        if last - end > _STALE:
            warn(f"cash_rate ends on {date(end)}, and its last rate is used from then on")

    def __str__(self) -> str:
        if isinstance(self.rates, float):
            return f"{rate(self.rates)} a year"
        return f"a dated rate, from {rate(self.rates.min())} to {rate(self.rates.max())} a year"

    def plain(self) -> float | dict[str, float]:
        if isinstance(self.rates, float):
            return self.rates
        changes = self.rates[self.rates.diff() != 0]
        return {date(day): value for day, value in changes.items()}


def _checked_series(given: pd.Series) -> pd.Series:
    given = given.dropna()
    if isinstance(given.index, pd.PeriodIndex):
        given = given.to_timestamp()
    try:
        if given.empty or pd.api.types.is_numeric_dtype(given.index):
            raise ValueError
        dates = pd.DatetimeIndex(pd.to_datetime(given.index, format="ISO8601")).tz_localize(None)
    except (TypeError, ValueError):
        raise SettingsError("a series for cash_rate needs rates by date, year first") from None
    if dates.hasnans or not dates.is_unique:
        raise SettingsError("a series for cash_rate needs a date for each rate, and no date twice")
    values = [
        check_yearly_rate(f"cash_rate on {date(day)}", value, _LEAST)
        for day, value in zip(dates, given, strict=True)
    ]
    return pd.Series(values, dates).sort_index()
