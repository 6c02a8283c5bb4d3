"""Prices below zero, which come from adjusting by subtraction, or mark a day without trades."""

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import count, date, span
from gc_backtrader.errors import option
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.findings import DOUBTFUL, Findings
from gc_backtrader.prices.options import ReadOptions

_NEAR = 12  # usual daily changes


def _usual_changes(prices: Floats) -> Floats:
    changes = pd.Series(np.abs(prices)).diff().abs()
    return changes.where(changes > 0).rolling(41, center=True, min_periods=1).median().to_numpy()


def near_zero(close: Floats) -> np.ndarray:
    """Whether a bar or the one before is within a few daily changes of zero."""
    return np.minimum(close, np.append(close[0], close[:-1])) < _NEAR * _usual_changes(close)


def doubt_negatives(
    raw: pd.DataFrame, kept: pd.DatetimeIndex, options: ReadOptions, findings: Findings
) -> bool:
    """Name the negative prices that were dropped. Returns whether the prices pass through zero."""
    name = "adj_close" if "adj_close" in raw else "close"
    names = [name, "low"] if name == "close" and "low" in raw else [name]
    if not any((raw[column].to_numpy() < 0).any() for column in names):
        return False
    raw = raw[np.isfinite(raw[name])].sort_index(kind="stable")
    close, lowest = raw[name].to_numpy(), raw[names].min(axis=1).to_numpy()
    is_dropped = (close < 0) & ~raw.index.isin(kept)  # the others have been mended
    is_negative = is_dropped | ((lowest < 0) & (close > 0))
    positive = pd.Series(np.where(close > 0, close, np.nan))
    nearest = np.fmin(positive.ffill(), positive.bfill()).to_numpy()
    # A code for "no price", such as -1 or the price with a minus sign, is a leap from the others.
    if (nearest - lowest < _NEAR / 2 * _usual_changes(close))[is_negative].any():
        days = raw.index[is_negative]
        when = f"from {span(days[0], days[-1])}" if len(days) > 1 else f"on {date(days[0])}"
        cure = "get prices that are unadjusted, or adjusted by ratio"
        has_plain = (
            name == "adj_close" and "close" in raw and is_price(raw["close"].to_numpy()).all()
        )
        if has_plain and not options.in_memory:
            cure += f", or name the plain close, as in {option('column', 'close')}"
        findings.doubt(
            f"has negative prices on {count(len(days), 'bar')} {when}, as when dividends or "
            "futures rolls are subtracted from earlier prices; negative closes were dropped, and "
            f"the other returns are too large as well, so {cure}",
            size=10,
        )
        return True
    days = raw.index[is_dropped & options.span.covers(raw.index)]
    if len(days):
        findings.at(DOUBTFUL, "dropped negative closes", days, count(len(days), "bar"), 0.05)
    return False
