"""Changing all the prices after a moment, the cut, and comparing the orders up to it."""

import math
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import has_opens
from gc_backtrader.cerebro.feeds.clock import date_numbers
from gc_backtrader.cerebro.recording.order_log import Decision
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.read import Frames

PRICES = ["open", "high", "low", "close"]

# What becomes of later prices: turned upside down, or moved by a factor.
_MIRROR, _FALL, _RISE = None, 0.7, 1.4
_AT_ORDERS = (_MIRROR, _FALL, _MIRROR, _RISE, _MIRROR)
_BETWEEN_ORDERS = (_FALL, _RISE)


class Cut(NamedTuple):
    when: float  # a date number
    is_at_close: bool
    factor: float | None


def cuts_for(decisions: list[Decision], moments: Floats) -> list[Cut]:
    """At some buys and sells, where a peek would have decided; and while it waits after them."""
    order_moments = np.unique([decision.when for decision in decisions] + [moments[-1]])
    cuts = []
    for action in ("buy", "sell"):
        orders = sorted(d for d in decisions if d.action == action and d.when < moments[-1])
        if not orders:
            orders = [Decision(when, True, "", action) for when in moments[:-1]]
        places = np.linspace(0, len(orders) - 1, len(_AT_ORDERS)).astype(int)
        for place, factor in zip(places, _AT_ORDERS, strict=True):
            cuts.append(Cut(orders[place].when, orders[place].is_at_close, factor))
        for place, factor in zip(places[1::2], _BETWEEN_ORDERS, strict=True):
            when = orders[place].when
            following = order_moments[order_moments.searchsorted(when, side="right")]
            midway = moments.searchsorted((when + following) / 2, side="right") - 1
            cuts.append(Cut(moments[max(int(midway), 0)], True, factor))
    return list(dict.fromkeys(_at_a_source_bar(cut, moments) for cut in cuts))


def _at_a_source_bar(cut: Cut, moments: Floats) -> Cut:
    """A filter may stamp a bar earlier than the bar that it was made from."""
    later = moments[min(int(moments.searchsorted(cut.when)), len(moments) - 1)]
    return cut if later == cut.when else Cut(later, True, cut.factor)


def numbers_of(frame: pd.DataFrame) -> Floats:
    """Backtrader's date number of each row. The bars of a user's feed bring their own."""
    return frame["datetime"].to_numpy() if "datetime" in frame else date_numbers(frame.index)


def moments_of(frames: Frames) -> Floats:
    return np.unique(np.concatenate([numbers_of(frame) for frame in frames.values()]))


def changed_after(cut: Cut, name: str, frame: pd.DataFrame) -> pd.DataFrame:
    numbers = numbers_of(frame)
    first = int(numbers.searchsorted(cut.when, side="right" if cut.is_at_close else "left"))
    if first == len(frame):
        return frame
    real = frame.to_numpy(dtype=float)
    values = real.copy()
    # A further line is flipped within its range, so that a signal of 0 or 1 stays one.
    values[first:] = np.fmin.reduce(real) + np.fmax.reduce(real) - real[first:]
    if "datetime" in frame:
        values[:, frame.columns.get_loc("datetime")] = numbers
    columns, volume = frame.columns.get_indexer(PRICES), frame.columns.get_loc("volume")
    values[first:, volume] = real[first:, volume] * (1 / 3 if cut.factor is _MIRROR else 3)
    keeps_open = numbers[first] == cut.when and has_opens(frame)
    prices = real[:, columns]
    if not (prices <= 0).any():
        last_known = prices[first, 0] if keeps_open else prices[max(first - 1, 0), 3]
        if cut.factor is _MIRROR:
            values[first:, columns] = last_known**2 / prices[first:, [0, 2, 1, 3]]
        else:
            values[first:, columns] = prices[first:] * cut.factor
    if keeps_open:
        opening, (high, low) = prices[first, 0], values[first, columns[1:3]]
        values[first, columns[:3]] = opening, max(high, opening), min(low, opening)
    changed = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    changed.attrs = frame.attrs
    return changed


def first_difference(
    ones: list[Decision], others: list[Decision], cut: Cut | None = None
) -> float | None:
    """When two runs' orders first disagree, up to the cut."""
    end = (math.inf, True) if cut is None else cut[:2]
    lists = (sorted(d for d in decisions if d[:2] <= end) for decisions in (ones, others))
    for one, other in zip_longest(*lists):
        if one is None or other is None:
            return (one or other).when
        if one[:4] != other[:4] or not all(map(_is_same, one[4:], other[4:])):
            return min(one.when, other.when)
    return None


def _is_same(one: float, other: float) -> bool:
    return math.isclose(one, other) or (math.isnan(one) and math.isnan(other))


def date_of(when: float, frames: Frames) -> pd.Timestamp:
    """The date of the bar that is nearest to a date number."""
    frame = min(frames.values(), key=lambda frame: np.abs(numbers_of(frame) - when).min())
    return frame.index[np.abs(numbers_of(frame) - when).argmin()]
