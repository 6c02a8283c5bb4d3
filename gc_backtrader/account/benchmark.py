"""An index's closes, lined up with an account's dates."""

import datetime as dt

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import span
from gc_backtrader.errors import PriceWarning, warn
from gc_backtrader.prices.attrs import ZONE

HOLIDAYS = pd.Timedelta(days=7)  # an index may be shut this long at either end
_FRIDAY, _SUNDAY = 4, 6


def in_utc(local: pd.DatetimeIndex, zone: dt.tzinfo | str) -> pd.DatetimeIndex:
    # Cleaning has moved a repeated hour to just after its first pass, which is in summer time.
    is_summer = np.ones(len(local), dtype=bool)
    return local.tz_localize(zone, is_summer, nonexistent="shift_forward").tz_convert(None)


def in_zone(index: pd.Series | None, zone: str | None) -> pd.Series | None:
    """Intraday closes on the clock of ``zone``, where both zones are known."""
    if index is None or zone is None or index.attrs.get(ZONE) in (None, zone):
        return index
    if index.index.normalize().is_unique:
        return index
    instants = in_utc(index.index, index.attrs[ZONE]).tz_localize("UTC")
    moved = index.set_axis(instants.tz_convert(zone).tz_localize(None))
    return moved[~moved.index.duplicated()].sort_index()


def index_over(index: pd.Series | None, dates: pd.DatetimeIndex) -> pd.Series | None:
    """The index from the first of the dates to the last, or None if it has nothing there."""
    if index is None:
        return None
    start, index = dates[0], _in_step(index, dates)
    within, before = index.loc[start : dates[-1]], index.loc[start - HOLIDAYS : start]
    if len(before) and before.index[-1] != start:  # its holiday: it starts at its last close
        within = pd.concat([before.iloc[-1:].set_axis([start]), within])
    return within if len(within) > 1 else None


def _in_step(index: pd.Series, dates: pd.DatetimeIndex) -> pd.Series:
    """The index with each day's close at the time when ``dates`` have theirs."""
    days, account_days = index.index.normalize(), dates.normalize()
    if days.is_unique == account_days.is_unique:
        return index
    daily = index.groupby(days).last()
    last_bars = dates.to_series().groupby(account_days).last().reindex(daily.index)
    return daily.set_axis(pd.DatetimeIndex(last_bars.fillna(daily.index.to_series())))


def warn_if_uncovered(index: pd.Series, dates: pd.DatetimeIndex) -> None:
    warn(
        f"the benchmark {index.name} runs from {span(index.index[0], index.index[-1])} and "
        f"doesn't cover {span(dates[0], dates[-1])}; its figures, alpha and beta are for the "
        "dates that it has",
        PriceWarning,
    )


def warn_if_a_day_apart(index: pd.Series, dates: pd.DatetimeIndex) -> None:
    """Local midnights east of Greenwich, once converted to UTC, run from Sunday to Thursday."""
    weeks = [set(days.day_of_week) & {_FRIDAY, _SUNDAY} for days in (dates, index.index)]
    if weeks in ([{_FRIDAY}, {_SUNDAY}], [{_SUNDAY}, {_FRIDAY}]):
        early = "the prices" if _SUNDAY in weeks[0] else f"the benchmark {index.name}"
        warn(
            f"the weeks of {early} run from Sunday to Thursday, and the other's to Friday; if "
            "a time zone was lost, the dates are a day apart and alpha and beta are wrong",
            PriceWarning,
        )
