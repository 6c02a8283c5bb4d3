"""A run that ``runstop`` ended early, carried on to the end of its prices."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from gc_backtrader.account.history import History, Holding, Stairs


def held_to_end(history: History, closes: Mapping[str, pd.Series]) -> History:
    """The account keeps its last value, out of the market, on the dates that the run missed.

    ``closes`` has all of each holding's closes. A holding may have had no bar yet in ``history``.
    """
    missed = [_missed(holding, closes[holding.symbol]) for holding in history.holdings]
    if not any(map(len, missed)):
        return history
    count, last_date = len(history.values), history.calendar.index[-1]
    dates = pd.DatetimeIndex(np.unique(np.concatenate([close.index for close in missed])))
    dates = dates[dates > last_date].rename(history.calendar.index.name)
    calendar = pd.concat([history.calendar, pd.Series(count + np.arange(len(dates)), dates)])
    calendar.iloc[len(history.calendar) - 1] = count - 1
    return replace(
        history,
        holdings=[
            _extended(holding, close, dates, count)
            for holding, close in zip(history.holdings, missed, strict=True)
        ],
        calendar=calendar,
        values=np.append(history.values, np.full(len(dates), np.nan)),
        deposits=np.append(history.deposits, np.zeros(len(dates))),
        stopped=last_date,
    )


def _missed(holding: Holding, close: pd.Series) -> pd.Series:
    return close[close.index > holding.close.index[-1]] if len(holding.close) else close


def _extended(holding: Holding, missed: pd.Series, dates: pd.DatetimeIndex, count: int) -> Holding:
    """``dates`` are the portfolio's new ones, whose steps start at ``count``."""
    if missed.empty:
        return holding
    close = pd.concat([holding.close, missed]) if len(holding.close) else missed.copy()
    close.attrs = holding.close.attrs or missed.attrs
    steps = count - 1 + dates.searchsorted(missed.index, side="right")
    position = holding.position
    if len(dates):
        position = Stairs(np.append(position.steps, count), np.append(position.values, 0.0))
    return replace(
        holding,
        close=close.rename(holding.symbol),
        steps=np.append(holding.steps, steps).astype(np.int64),
        position=position,
        pending=None,
    )
