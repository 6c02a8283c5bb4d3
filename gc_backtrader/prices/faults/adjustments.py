"""Checking an adjusted close against the dividends, capital gains and splits beside it."""

from collections import defaultdict

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import percent
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.faults.payouts import Payouts, fall
from gc_backtrader.prices.faults.splits import with_splits_applied
from gc_backtrader.prices.faults.suspects import Fault, Suspect, suspects
from gc_backtrader.prices.findings import DOUBTFUL, MENDED, Findings
from gc_backtrader.prices.options import EVENT_ROLES

_WORTH_A_DOUBT = 0.003  # of a day's return
_CLEAR = 4.0  # log-odds at which one case speaks for itself
_OVERRULING = 6.0  # and against all the other cases of its history
_LARGE = 0.2  # a payout is believed beyond this share only where the price shows it


def with_sound_adjustments(
    bars: pd.DataFrame, raw: pd.DataFrame, findings: Findings, repair: bool
) -> pd.DataFrame:
    """``bars`` are the usable rows of ``raw``, in order. Its other rows may hold events too."""
    names = [name for name in EVENT_ROLES if name in raw]
    if not names or not _is_daily(bars.index):
        return bars
    if "close" in bars and not is_price(bars["close"].to_numpy()).all():
        known = is_price(bars["close"].to_numpy())
        return _with_rows_between(bars, known, raw, findings, repair)
    checked = bars.assign(**{name: _on_bars(raw[name], bars.index) for name in names})
    if "splits" in names:
        checked = with_splits_applied(checked, findings, repair)
    # A column with an amount on most rows is a yearly rate, not the days of payment.
    if "dividends" in names and (checked["dividends"] > 0).sum() <= max(len(bars) / 2, 2):
        if "close" in bars and "adj_close" in bars:
            checked = _with_sound_steps(checked, findings, repair)
        else:
            _doubt_lone_close(Payouts(checked.rename(columns={"adj_close": "close"})), findings)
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
    bars: pd.DataFrame, known: np.ndarray, raw: pd.DataFrame, findings: Findings, repair: bool
) -> pd.DataFrame:
    """Rows with only an adjusted close can't be checked, and follow the next row that can."""
    checked = with_sound_adjustments(bars[known], raw, findings, repair)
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


def _with_sound_steps(bars: pd.DataFrame, findings: Findings, repair: bool) -> pd.DataFrame:
    payouts = Payouts(bars)
    found = list(suspects(payouts))
    totals: defaultdict[Fault, float] = defaultdict(float)
    for suspect in found:
        totals[suspect.fault] += suspect.odds
    factors = np.ones(len(bars))
    for suspect in found:
        fault, bar, right = suspect.fault, suspect.bar, suspect.right
        odds, step = _pooled(suspect, totals[fault]), payouts.steps[bar]
        is_believable = right < _LARGE or (right < 1 and suspect.odds > _CLEAR)
        is_certain = odds > fault.certain_above and is_believable
        ratio = np.exp(payouts.moves[bar])
        shown, day = percent(ratio / (1 - step) - 1, 1), bars.index[bar : bar + 1]
        size = fall(right) - fall(step)
        is_material = abs(size) > _WORTH_A_DOUBT
        is_untested = step > _LARGE and suspect.odds == 0  # nothing traded to confirm it
        if is_certain and repair:
            factors[:bar] *= (1 - right) / (1 - step)
            what = f"{shown} to {percent(ratio / (1 - right) - 1, 1)}"
            findings.at(MENDED, f"mended where {fault.text}", day, what, size)
        elif is_certain or is_untested or (odds >= fault.sound_below and is_material):
            findings.at(DOUBTFUL, fault.text, day, f"a return of {shown}", size)
    return bars.assign(adj_close=bars["adj_close"] * factors)


def _pooled(suspect: Suspect, total: float) -> float:
    if not suspect.fault.is_habit:
        return suspect.odds
    if suspect.odds > _OVERRULING and suspect.fault.certain_above < _CLEAR:
        return max(suspect.odds, total)
    return min(suspect.odds, total) if suspect.odds < -_CLEAR else total


def _doubt_lone_close(payouts: Payouts, findings: Findings) -> None:
    """With no plain close to compare, only a move by the dividend itself shows a fault."""

    def doubt(kind: str, bar: int) -> None:
        what = f"a return of {percent(np.expm1(payouts.moves[bar]), 1)}"
        findings.at(DOUBTFUL, kind, payouts.bars.index[bar : bar + 1], what, payouts.listed[bar])

    shares = np.maximum(payouts.dividends, payouts.gains)
    falls = {bar: payouts.odds(bar, shares[bar], 0) for bar in payouts.days}
    is_plain = sum(falls.values()) > _CLEAR
    for bar, odds in falls.items():
        if odds > _CLEAR or (is_plain and odds > 0):
            doubt("the close falls by a dividend, so it seems not to be adjusted for it", bar)
        elif shares[bar] < 1 and payouts.odds(bar, 1 - 1 / (1 - shares[bar]), 0) > _CLEAR:
            doubt("the close rises by a dividend, as if adjusted for it twice", bar)
    for _, second in payouts.repeats():
        doubt("a dividend is listed twice", second)
