"""Whether a strategy's orders depend on prices that come after them."""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import has_opens
from gc_backtrader.cerebro.feeds.clock import date_numbers
from gc_backtrader.cerebro.recording.order_log import Decision
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.read import shared_calendar
from gc_backtrader.research.checks.runs.trader import Params, Rerun, Trader

# What becomes of later prices: turned upside down, or moved by a factor.
_MIRROR, _FALL, _RISE = None, 0.7, 1.4
_AT_ORDERS = (_MIRROR, _FALL, _MIRROR, _RISE, _MIRROR)
_BETWEEN_ORDERS = (_FALL, _RISE)


@dataclass(frozen=True)
class LookAhead:
    cuts: int = 0  # how many were tried
    first_date: pd.Timestamp | None = None  # of an order that depends on later prices
    settings: Params | None = None  # with which it does
    is_random: bool = False
    is_repeatable: bool = True  # if not, nothing can be told

    @property
    def is_found(self) -> bool:
        return self.first_date is not None


class _Cut(NamedTuple):
    when: float
    is_at_close: bool
    factor: float | None


def look_ahead(trader: Trader, candidates: list[Params]) -> LookAhead:
    """Rerun with the prices after several dates changed, and compare the orders up to each."""
    found = LookAhead()
    for params in candidates:
        own = _checked(trader, params)
        found = replace(own, cuts=found.cuts + own.cuts, is_random=found.is_random or own.is_random)
        if found.is_found or not found.is_repeatable:
            break
    return found


def _checked(trader: Trader, params: Params) -> LookAhead:
    unrepeatable = LookAhead(is_random=True, is_repeatable=False)
    real, again, reseeded = trader.decisions(params, [Rerun(), Rerun(), Rerun(reseeded=True)])
    if _first_difference(real, again) is not None:
        return unrepeatable
    dates = shared_calendar(trader.frames)
    numbers = date_numbers(dates)
    cuts = _cuts(real, numbers)
    passed = LookAhead(len(cuts), is_random=_first_difference(real, reseeded) is not None)
    reruns = [Rerun(partial(_changed_after, cut)) for cut in cuts]
    suspects = []
    for cut, rerun, orders in zip(cuts, reruns, trader.decisions(params, reruns), strict=True):
        if (when := _first_difference(real, orders, cut)) is not None:
            suspects.append((when, rerun, orders))
    if not suspects:
        return passed
    when, rerun, orders = min(suspects, key=lambda suspect: suspect[0])
    # A strategy that is only now and then random could have got this far.
    for own, expected in ((rerun, orders), (Rerun(), real), (rerun, orders)):
        if _first_difference(trader.decisions(params, [own])[0], expected) is not None:
            return unrepeatable
    return replace(passed, first_date=dates[np.abs(numbers - when).argmin()], settings=params)


def _cuts(decisions: list[Decision], numbers: Floats) -> list[_Cut]:
    """At some buys and sells, where a peek would have decided; and while it waits after them."""
    moments = np.unique([own.when for own in decisions] + [numbers[-1]])
    cuts = []
    for action in ("buy", "sell"):
        orders = sorted(own for own in decisions if own.action == action and own.when < numbers[-1])
        if not orders:
            orders = [Decision(when, True, "", action) for when in numbers[:-1]]
        places = np.linspace(0, len(orders) - 1, len(_AT_ORDERS)).astype(int)
        for place, factor in zip(places, _AT_ORDERS, strict=True):
            cuts.append(_Cut(orders[place].when, orders[place].is_at_close, factor))
        for place, factor in zip(places[1::2], _BETWEEN_ORDERS, strict=True):
            when = orders[place].when
            following = moments[moments.searchsorted(when, side="right")]
            midway = numbers.searchsorted((when + following) / 2, side="right") - 1
            cuts.append(_Cut(numbers[midway], True, factor))
    return list(dict.fromkeys(cuts))


def _changed_after(cut: _Cut, symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    numbers = date_numbers(frame.index)
    first = int(numbers.searchsorted(cut.when, side="right" if cut.is_at_close else "left"))
    if first == len(frame):
        return frame
    names = ["open", "high", "low", "close", "volume"]
    bars = frame[names].to_numpy(dtype=float, copy=True)
    keeps_open = numbers[first] == cut.when and has_opens(frame)
    last_known = bars[first, 0] if keeps_open else bars[max(first - 1, 0), 3]
    later = bars[first:]
    if cut.factor is _MIRROR:
        later[:, :4] = last_known**2 / later[:, [0, 2, 1, 3]]
        later[:, 4] /= 3
    else:
        later[:, :4] *= cut.factor
        later[:, 4] *= 3
    if keeps_open:
        later[0, :3] = last_known, max(later[0, 1], last_known), min(later[0, 2], last_known)
    return frame.assign(**dict(zip(names, bars.T, strict=True)))


def _first_difference(
    ones: list[Decision], others: list[Decision], cut: _Cut | None = None
) -> float | None:
    """When the two first disagree, up to the cut."""
    end = (math.inf, True) if cut is None else cut[:2]
    lists = (sorted(own for own in decisions if own[:2] <= end) for decisions in (ones, others))
    for one, other in zip_longest(*lists):
        if one is None or other is None:
            return (one or other).when
        if one[:4] != other[:4] or not all(map(_is_same, one[4:], other[4:])):
            return min(one.when, other.when)
    return None


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other) or (math.isnan(one) and math.isnan(other))
