"""Dividends that are listed 100 times too small, as when they are in pounds and prices in pence.

The adjusted close agrees with such a list, and one small dividend is lost in the day's noise. So
each is compared with its neighbours, and the ex-day moves of all like it are weighed together.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.faults.payouts import LARGE, TINY, Payouts, fall

_LIKE_YIELD = 4  # times
_SIGNIFICANT = 2.5  # standard errors
_REACH = 60  # bars on each side


class _Prior(NamedTuple):
    """The log-odds from the prices that it takes to mend a dividend, and to pass it as sound."""

    certain_above: float
    sound_below: float


_IN_PATTERN = _Prior(-1, -8)  # 100 times the dividend equals a neighbour
_IN_RANGE = _Prior(3, -4)
_AMONG_UNEVEN = _Prior(5, 0.5)
_IN_CENTS = _Prior(8, -3)  # the markets in which Yahoo makes this mistake
_UNSUPPORTED = _Prior(8, 2.5)


def hundredths(payouts: Payouts, phantoms: set[int], in_cents: bool) -> dict[int, bool]:
    """The ex-days whose dividend may be 100 times what is listed, and whether that is certain."""
    listed = payouts.listed
    found = dict(_among_tiny(payouts, phantoms, in_cents))
    days = [bar for bar in payouts.days if bar not in phantoms]
    is_habit = 2 * sum(found.values()) > max(len(days), 4)
    for bar in days:
        if bar in found or listed[bar] >= 0.009:
            continue
        if listed[bar] < TINY:
            # Too small for the prices to show, but most of the others are wrong.
            if 2 * len(found) > max(len(days), 4) and payouts.odds(bar, 100 * listed[bar], 0) > -3:
                found[bar] = is_habit
        elif abs(payouts.moves[bar] / fall(100 * listed[bar]) - 1) < 0.15:
            found[bar] = is_habit  # a special dividend, or a crash of just that size
    return found


def _among_tiny(payouts: Payouts, phantoms: set[int], in_cents: bool) -> Iterator[tuple[int, bool]]:
    listed = payouts.listed
    days = [bar for bar in payouts.days if listed[bar] < TINY and bar not in phantoms]
    if not days:
        return
    tiny = np.array(days)
    close_odds = np.array([payouts.odds(bar, 100 * listed[bar], listed[bar]) for bar in days])
    gap_odds = np.array([payouts.gap_odds(bar, 100 * listed[bar], listed[bar]) for bar in days])
    falls = [_ex_day_falls(payouts, moves, days) for moves in (payouts.moves, payouts.gaps)]
    for bar in days:
        alike = np.abs(np.log(listed[tiny] / listed[bar])) < math.log(_LIKE_YIELD)
        odds = close_odds[alike].sum()
        if odds > -2:  # the opens may add to what the closes allow, but not overrule them
            odds = max(odds, gap_odds[alike].sum())
        prior = _prior(payouts, bar, phantoms)
        if prior is _IN_PATTERN and alike.sum() > 3:  # so many may be a real cut
            prior = _IN_RANGE
        if prior is _UNSUPPORTED and in_cents:
            prior = _IN_CENTS
        shares = 100 * listed[tiny[alike]]
        if odds >= prior.sound_below or any(_is_significant(f[alike], shares) for f in falls):
            yield bar, bool(odds > prior.certain_above)


def _prior(payouts: Payouts, bar: int, phantoms: set[int]) -> _Prior:
    """How well 100 times a dividend would fit among the ordinary ones around it."""
    listed = payouts.listed
    ordinary = [day for day in payouts.days if 5 * listed[bar] < listed[day] < LARGE]
    regular = [day for day in ordinary if day not in phantoms]
    if payouts.gains[bar] or not ordinary or _is_extra(bar, regular):
        return _UNSUPPORTED
    distances = payouts.distances(bar, 100, payouts.neighbours(bar, ordinary))
    is_steady = distances.max() < math.log(4)  # an interim dividend may be a third of the final
    if distances.min() < (0.15 if is_steady else 0.02):
        return _IN_PATTERN
    if is_steady and len(distances) > 1:
        return _IN_RANGE
    return _AMONG_UNEVEN if distances.min() < math.log(5) else _UNSUPPORTED


def _is_extra(bar: int, regular: list[int]) -> bool:
    """Whether the regular dividends leave no place for this one. Funds pay such small extras."""
    if len(regular) < 3:
        return False
    intervals, place = np.diff(regular), np.searchsorted(regular, bar)
    if 0 < place < len(regular):
        return bool(intervals[place - 1] < 1.25 * np.median(intervals))
    return bool(min(abs(bar - day) for day in regular) < 0.3 * np.median(intervals))


def _ex_day_falls(payouts: Payouts, moves: Floats, days: list[int]) -> Floats:
    """For each ex-day, its fall and the variance of the other days around it."""
    others = np.where(payouts.listed > 0, np.nan, moves)
    rows = np.full((len(days), 2), np.nan)
    for i, bar in enumerate(days):
        near = others[max(bar - _REACH, 0) : bar + _REACH]
        near = near[np.abs(near) > 0]
        if (traded := payouts.first_trade(bar)) is not None and len(near) >= 10:
            rows[i] = near.mean() - moves[traded], np.mean(near**2)
    return rows


def _is_significant(falls: Floats, shares: Floats) -> bool:
    """A z-test of whether prices fall on the ex-days, and by a good part of ``shares``.

    Real prices fall by less than the dividend, and unevenly, which the log-odds hold against it.
    """
    known = np.isfinite(falls).all(axis=1)
    total, variance = falls[known].sum(axis=0)
    is_in_range = 0.3 * shares[known].sum() < total < 2 * shares[known].sum()
    return bool(known.sum() > 2 and is_in_range and total > _SIGNIFICANT * math.sqrt(variance))
