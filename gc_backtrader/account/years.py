"""How much of a year some bars cover."""

import numpy as np
import pandas as pd

YEAR = pd.Timedelta(days=365.25)
_LONG_ENOUGH = pd.Timedelta(days=180)  # for nights and weekends to average out
_WEEKDAY_SESSIONS = 252
_USUAL_SESSION = pd.Timedelta(hours=6.5)
_SHORTEST_SESSION = pd.Timedelta(hours=3)
_ROUND_THE_CLOCK = pd.Timedelta(hours=20)
_DAY = pd.Timedelta(days=1)


def years_of(dates: pd.DatetimeIndex) -> float:
    """Calendar time; but a short run of intraday bars is counted in sessions.

    The hours of one session are a 252nd of a year's trading, however few they are on the clock.
    """
    elapsed = dates[-1] - dates[0]
    if elapsed >= _LONG_ENOUGH or dates.normalize().is_unique:
        return elapsed / YEAR
    days = dates.to_series().groupby(dates.normalize())
    bars, longest = days.size().to_numpy(), (days.max() - days.min()).max()
    has_saturdays = bool((dates.day_of_week == 5).any())
    pause = pd.Timedelta(np.diff(dates.to_numpy()).max())
    if (longest >= _ROUND_THE_CLOCK or has_saturdays) and pause < _DAY / 6:
        return elapsed / YEAR  # a market that doesn't close
    # The first and the last session may be incomplete.
    per_session = bars[1:-1].mean() if len(bars) > 2 else bars.max()
    sessions = (len(dates) - 1) / per_session
    if len(bars) == 1 and longest < _SHORTEST_SESSION:
        sessions = longest / _USUAL_SESSION
    if len(bars) > 14:  # enough to show how many days a week it trades
        return sessions * _days_per_session(days.size().index) / (YEAR / _DAY)
    return sessions / (YEAR / _DAY if has_saturdays and pause < _DAY else _WEEKDAY_SESSIONS)


def _days_per_session(days: pd.DatetimeIndex) -> float:
    """Over whole weeks, so that a weekend at either end doesn't count."""
    weeks = (days[-1] - days[0]).days // 7
    return 7 * weeks / int((days < days[0] + pd.Timedelta(weeks=weeks)).sum())
