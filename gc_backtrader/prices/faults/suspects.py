"""The steps of an adjusted close that may be wrong, each with the payout that would be right."""

from collections.abc import Iterator
from math import inf
from typing import NamedTuple

import numpy as np

from gc_backtrader.prices.faults.hundredths import hundredths
from gc_backtrader.prices.faults.payouts import LARGE, TINY, Payouts, fall


class Fault(NamedTuple):
    """A kind of fault, with two thresholds for the log-odds that the plain closes give it.

    Above ``certain_above`` a case is mended, below ``sound_below`` it is passed, and between them
    it is doubted. The thresholds are low where the listed dividend already contradicts the
    adjusted close, and high where the two agree.
    """

    text: str
    certain_above: float
    sound_below: float
    is_habit: bool = False  # all cases in a history have one cause, so their odds add up


_LEFT_OUT = "the adjusted close leaves out a dividend"
_WRONG_UNIT = "the adjusted close takes a dividend in the wrong unit"
_LISTED_TWICE = "a dividend is listed and taken twice"
_WRONG_DAY = "the adjusted close takes a dividend on another day than the price"
_TOO_LARGE = "a dividend is far larger than the fall in the price"

LEFT_OUT = Fault(_LEFT_OUT, -6, -inf, is_habit=True)
# If all are left out, the plain close may be adjusted already, and a mend would count them twice.
ALL_LEFT_OUT = Fault(_LEFT_OUT, 4, -6, is_habit=True)
STEP_TOO_SMALL = Fault(_WRONG_UNIT, -3, -6, is_habit=True)
# The dividends before and after are alike and correctly adjusted, so the listed one is right.
LONE_STEP_TOO_SMALL = Fault(_WRONG_UNIT, -6, -inf, is_habit=True)
STEP_TOO_LARGE = Fault(_WRONG_UNIT, -1, -4, is_habit=True)
# The step is an ordinary dividend, so it is more likely the list that is in the wrong unit.
STEP_MAY_BE_RIGHT = Fault(_WRONG_UNIT, 6, 2, is_habit=True)
TAKEN_TWICE = Fault("the adjusted close takes a dividend twice", -1, -4, is_habit=True)
GAIN_LEFT_OUT = Fault("the adjusted close leaves out a capital gain", -1, -inf, is_habit=True)
GAIN_TWICE = Fault("the adjusted close takes a capital gain twice", 2, 0, is_habit=True)
LISTED_TWICE = Fault(_LISTED_TWICE, 0, -3)
LISTED_AGAIN_LATER = Fault(_LISTED_TWICE, 2, -2)
LISTED_IN_BOTH_UNITS = Fault("a dividend is listed a second time, in the wrong unit", -2, -5)
DAY_UNCLEAR = Fault("a dividend is listed on two days, in two units, so its day is unsure", inf, -2)
MOVED = Fault(_WRONG_DAY, 3, -3)
EARLY_OR_LATE = Fault(_WRONG_DAY, inf, 5)
BEFORE_SPLIT = Fault("a dividend is not scaled for a split", 2, 1)
HUNDREDFOLD = Fault(f"{_TOO_LARGE}, as if in the wrong unit", 7, 5)
HUNDRED_TIMES_OTHERS = Fault("a dividend is 100 times the others, as if in the wrong unit", 2, -1)
TOO_LARGE = Fault(_TOO_LARGE, inf, 5)
# hundredths() has weighed the evidence for these two, so their thresholds just pass on its verdict.
HUNDREDTH = Fault("a dividend is 100 times too small, as if in the wrong unit", -inf, -inf)
MAY_BE_HUNDREDTH = Fault(
    "a dividend may be 100 times too small, as if in the wrong unit, which would make the "
    "returns too low; check its amount",
    inf,
    -inf,
)
MISMATCH = Fault("the adjusted close does not match a dividend", 4, -3)
NO_EVENT = Fault("the adjusted close steps with no dividend or split", 8, -4)


class Suspect(NamedTuple):
    fault: Fault
    bar: int
    right: float  # the share of the close before that was paid, if this is a fault
    odds: float


def suspects(payouts: Payouts, in_cents: bool) -> Iterator[Suspect]:
    def suspect(fault: Fault, bar: int, right: float) -> Suspect:
        return Suspect(fault, bar, right, payouts.odds(bar, right, payouts.steps[bar]))

    steps, listed = payouts.steps, payouts.listed
    strays = set(np.flatnonzero((listed == 0) & (np.abs(steps) > 2 * payouts.noise)).tolist())
    phantoms = _phantoms(payouts)
    too_small = hundredths(payouts, set(phantoms), in_cents)
    for bar in payouts.days:
        near = [day for day in range(bar - 5, bar + 6) if day in strays]
        moved = [day for day in near if abs(steps[day] / listed[bar] - 1) < 0.15]
        if bar in phantoms:
            if phantoms[bar] is LISTED_IN_BOTH_UNITS and listed[bar] < TINY:
                # The small one does no harm, unless it marks the true day of the large one.
                twin = min(set(payouts.days) - {bar}, key=lambda day: abs(day - bar))
                yield suspect(DAY_UNCLEAR, twin, 0)
            elif not payouts.is_step(bar, 0):
                yield suspect(phantoms[bar], bar, 0)
        elif bar in too_small and steps[bar] < 2 * listed[bar] + payouts.noise[bar]:
            fault = HUNDREDTH if too_small[bar] else MAY_BE_HUNDREDTH
            yield suspect(fault, bar, 100 * listed[bar])
        elif moved and payouts.is_step(bar, 0):
            strays.remove(moved[0])
            pair = suspect(MOVED, bar, listed[bar]), suspect(MOVED, moved[0], 0)
            yield from (half._replace(odds=pair[0].odds + pair[1].odds) for half in pair)
        elif not payouts.is_step(bar, listed[bar]):
            if found := _against_the_list(payouts, bar):
                yield suspect(found[0], bar, found[1])
        elif found := _against_the_price(payouts, bar):
            case = suspect(found[0], bar, found[1])
            # No company pays more than its price, whether or not its shares trade.
            yield case._replace(odds=inf) if listed[bar] >= 1 else case
    yield from (suspect(NO_EVENT, bar, 0) for bar in sorted(strays))


def _phantoms(payouts: Payouts) -> dict[int, Fault]:
    """Of each dividend that is listed twice, the day on which it is less likely to be real."""
    phantoms = {}
    for first, second in payouts.repeats():
        unused = [bar for bar in (second, first) if payouts.is_step(bar, 0)]
        bar = max(unused or (second, first), key=lambda day: payouts.moves[day])
        phantoms[bar] = LISTED_TWICE if second - first <= 5 else LISTED_AGAIN_LATER
    for pair in payouts.repeats_in_another_unit():
        phantoms[less_likely_day(payouts, pair)] = LISTED_IN_BOTH_UNITS
    return phantoms


def less_likely_day(payouts: Payouts, pair: tuple[int, int]) -> int:
    """The real one of a pair is in the unit of the other dividends, and its price falls."""
    share = max(payouts.listed[list(pair)])
    share = share if share < LARGE else share / 100
    others = [day for day in payouts.days if day not in pair]

    def merit(bar: int) -> float:
        is_usual = any(payouts.distances(bar, 1, payouts.neighbours(bar, others)) < np.log(10))
        return payouts.odds(bar, share, 0) + 4 * is_usual - 8 * (payouts.listed[bar] >= LARGE)

    return min(pair, key=merit)


def _is_vouched_for(payouts: Payouts, bar: int) -> bool:
    """Whether a dividend is like one nearby on which the list and the adjusted close agree."""
    near = payouts.neighbours(bar, payouts.days)
    agreed = [day for day in near if payouts.is_step(day, payouts.listed[day])]
    return any(payouts.distances(bar, 1, agreed) < np.log(3))


def _against_the_list(payouts: Payouts, bar: int) -> tuple[Fault, float] | None:
    """What is wrong with a step that differs from the listed payout."""
    listed, dividend, gain = payouts.listed[bar], payouts.dividends[bar], payouts.gains[bar]
    if gain and payouts.is_step(bar, dividend):
        return None if dividend >= gain else (GAIN_LEFT_OUT, listed)
    if dividend >= gain and payouts.odds(bar, dividend, listed) > 0:
        listed = dividend
    if payouts.takes_a_hundredth(bar, listed):
        return LONE_STEP_TOO_SMALL if _is_vouched_for(payouts, bar) else STEP_TOO_SMALL, listed
    if payouts.is_step(bar, 0):
        is_flat = len(payouts.days) > 2 and (np.abs(payouts.steps) <= payouts.noise).all()
        return ALL_LEFT_OUT if is_flat else LEFT_OUT, listed
    if payouts.is_step(bar, 2 * listed) or payouts.is_step(bar, 1 - (1 - listed) ** 2):
        return TAKEN_TWICE, listed
    if payouts.is_step(bar, 100 * listed):
        is_list_right = listed >= TINY or _is_vouched_for(payouts, bar)
        return STEP_TOO_LARGE if is_list_right else STEP_MAY_BE_RIGHT, listed
    return MISMATCH, listed


def _against_the_price(payouts: Payouts, bar: int) -> tuple[Fault, float] | None:
    """What may be wrong with a listed payout that the adjusted close follows."""
    listed, dividend, gain = payouts.listed[bar], payouts.dividends[bar], payouts.gains[bar]
    if 0 < gain <= dividend:  # Yahoo's dividend may include the gain already
        return GAIN_TWICE, dividend
    if "splits" in payouts.bars:
        ratio = payouts.bars["splits"].to_numpy()[max(bar - 5, 0) : bar + 6].max()
        if ratio >= 1.5 and listed < 1:
            return BEFORE_SPLIT, listed / ratio
    if listed < 0.04:
        return None
    near = payouts.neighbours(bar, payouts.days)
    if sum(payouts.distances(bar, 0.01, near) < np.log(1.15)) > 1:
        return HUNDRED_TIMES_OTHERS, listed / 100
    others = np.delete(payouts.moves[max(bar - 5, 0) : bar + 30], min(bar, 5))
    if (np.abs(others / fall(listed) - 1) < 0.3).any():
        return EARLY_OR_LATE, 0
    return HUNDREDFOLD if listed > 0.15 else TOO_LARGE, listed / 100
