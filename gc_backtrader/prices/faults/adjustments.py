"""Checking an adjusted close against the dividends, capital gains and splits beside it."""

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import percent
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.faults.hundredths import hundredths
from gc_backtrader.prices.faults.payouts import LARGE, TINY, Payouts, fall
from gc_backtrader.prices.faults.splits import with_splits_applied
from gc_backtrader.prices.faults.suspects import (
    LISTED_IN_BOTH_UNITS,
    MAY_BE_HUNDREDTH,
    Suspect,
    less_likely_day,
    suspects,
)
from gc_backtrader.prices.findings import DOUBTFUL, MENDED, Findings
from gc_backtrader.prices.options import EVENT_ROLES

_WORTH_A_DOUBT = 0.003  # a smaller error in a day's return is not reported
_CLEAR = 4.0  # log-odds at which one ex-day is enough evidence
_OVERRULING = 6.0  # log-odds at which it outweighs all the other ex-days
_SAME_UNIT = 20  # times; payouts further apart than this may be in different units


def with_sound_adjustments(
    bars: pd.DataFrame, raw: pd.DataFrame, findings: Findings, repair: bool, in_cents: bool
) -> pd.DataFrame:
    """Check and mend ``bars``, the sorted rows of ``raw`` that have prices.

    Events are taken from ``raw``, since a dividend may stand on a row without prices.
    """
    names = [name for name in EVENT_ROLES if name in raw]
    if not names or not _is_daily(bars.index):
        return bars
    if "close" in bars and not is_price(bars["close"].to_numpy()).all():
        known = is_price(bars["close"].to_numpy())
        return _with_rows_between(bars, known, raw, findings, repair, in_cents)
    checked = bars.assign(**{name: _on_bars(raw[name], bars.index) for name in names})
    if "splits" in names:
        checked = with_splits_applied(checked, findings, repair)
    # A column with an amount on most rows is a yearly rate, not the days of payment.
    if "dividends" in names and (checked["dividends"] > 0).sum() <= max(len(bars) / 2, 2):
        if "close" in bars and "adj_close" in bars:
            checked = _with_sound_steps(checked, in_cents, findings, repair)
        else:
            _doubt_lone_close(
                Payouts(checked.rename(columns={"adj_close": "close"})), in_cents, findings
            )
    if findings.dates.end is not None:
        last = int(bars.index.searchsorted(findings.dates.end, side="right")) - 1
        name = "adj_close" if "adj_close" in bars else "close"
        if 0 <= last < len(bars) - 1 and checked[name].iloc[last] != bars[name].iloc[last]:
            findings.remark("rescaled all prices alike for a mend after the last date")
    return checked


def _is_daily(stamps: pd.DatetimeIndex) -> bool:
    if len(stamps) < 2 or not stamps.is_normalized:
        return False
    return bool(np.median(np.diff(stamps.to_numpy())) < np.timedelta64(5, "D"))


def _with_rows_between(
    bars: pd.DataFrame,
    known: np.ndarray,
    raw: pd.DataFrame,
    findings: Findings,
    repair: bool,
    in_cents: bool,
) -> pd.DataFrame:
    """Rows without a plain close can't be checked. Each is rescaled like the next that has one."""
    checked = with_sound_adjustments(bars[known], raw, findings, repair, in_cents)
    factors = (checked["adj_close"] / bars["adj_close"]).bfill().fillna(1.0)
    others = bars[~known].assign(adj_close=(bars["adj_close"] * factors)[~known])
    return pd.concat([checked[bars.columns], others]).sort_index()


def _on_bars(events: pd.Series, stamps: pd.DatetimeIndex) -> np.ndarray:
    """An event on a day without prices belongs to the next bar."""
    events = events[is_price(events.to_numpy())].groupby(level=0).max()
    if events.name == "splits":
        events = events[events != 1]
    amounts = np.zeros(len(stamps) + 1)
    np.add.at(amounts, stamps.searchsorted(events.index), events.to_numpy())
    return amounts[:-1]


def _with_sound_steps(
    bars: pd.DataFrame, in_cents: bool, findings: Findings, repair: bool
) -> pd.DataFrame:
    payouts = Payouts(bars)
    found = list(suspects(payouts, in_cents))
    factors = np.ones(len(bars))
    for suspect in found:
        fault, bar, right = suspect.fault, suspect.bar, suspect.right
        odds, step = _pooled(suspect, found), payouts.steps[bar]
        is_believable = right < LARGE or (right < 1 and suspect.odds > _CLEAR)
        is_certain = odds > fault.certain_above and is_believable
        ratio = np.exp(payouts.moves[bar])
        shown, day = percent(ratio / (1 - step) - 1, 1), bars.index[bar : bar + 1]
        size = fall(right) - fall(step)
        is_material = abs(size) > _WORTH_A_DOUBT or fault is MAY_BE_HUNDREDTH
        is_untested = step > LARGE and suspect.odds == 0  # nothing traded to confirm it
        if is_certain and repair:
            factors[:bar] *= (1 - right) / (1 - step)
            what = f"a return of {shown} became {percent(ratio / (1 - right) - 1, 1)}"
            findings.at(MENDED, f"mended where {fault.text}", day, what, size)
        elif is_certain or is_untested or (odds >= fault.sound_below and is_material):
            findings.at(DOUBTFUL, fault.text, day, f"a return of {shown}", size)
    return bars.assign(adj_close=bars["adj_close"] * factors)


def _pooled(suspect: Suspect, found: list[Suspect]) -> float:
    """The log-odds of a case, given all others of its fault that are in the same unit."""
    fault, odds = suspect.fault, suspect.odds
    if not fault.is_habit:
        return odds
    least, most = suspect.right / _SAME_UNIT, suspect.right * _SAME_UNIT
    total = sum(
        other.odds for other in found if other.fault == fault and least <= other.right <= most
    )
    if odds > _OVERRULING and fault.certain_above < _CLEAR:
        return max(odds, total)
    if odds >= -_CLEAR:
        return total
    # A case that goes against a clear habit is not mended, but neither is it passed in silence.
    return max(odds, fault.sound_below) if total > _CLEAR else min(odds, total)


def _doubt_lone_close(payouts: Payouts, in_cents: bool, findings: Findings) -> None:
    """Check a lone column of closes: if it is adjusted, it should not move by the dividends."""

    def doubt(kind: str, bar: int) -> None:
        what = f"a return of {percent(np.expm1(payouts.moves[bar]), 1)}"
        findings.at(DOUBTFUL, kind, payouts.bars.index[bar : bar + 1], what, payouts.listed[bar])

    shares = np.maximum(payouts.dividends, payouts.gains)
    falls = {bar: payouts.odds(bar, shares[bar], 0) for bar in payouts.days}
    gaps = {bar: payouts.gap_odds(bar, shares[bar], 0) for bar in payouts.days}
    believable = [bar for bar in payouts.days if shares[bar] < LARGE or falls[bar] > 0]
    by_closes, by_opens = (sum(odds[bar] for bar in believable) for odds in (falls, gaps))
    is_plain = by_closes > _CLEAR or (by_closes > -2 and by_opens > _OVERRULING)
    for bar, odds in falls.items():
        is_shown_at_the_open = odds > 1 and gaps[bar] > _OVERRULING
        if odds > _CLEAR or is_shown_at_the_open or (is_plain and max(odds, gaps[bar]) > 0):
            doubt("the close falls by a dividend, so it seems not to be adjusted for it", bar)
        elif shares[bar] < 1 and payouts.odds(bar, 1 - 1 / (1 - shares[bar]), 0) > _CLEAR:
            doubt("the close rises by a dividend, as if adjusted for it twice", bar)
    for _, second in payouts.repeats():
        doubt("a dividend is listed twice", second)
    phantoms = {less_likely_day(payouts, pair) for pair in payouts.repeats_in_another_unit()}
    for bar in sorted(phantoms):
        if payouts.listed[bar] >= TINY:
            doubt(LISTED_IN_BOTH_UNITS.text, bar)
    for bar in hundredths(payouts, phantoms, in_cents):
        doubt(MAY_BE_HUNDREDTH.text, bar)
