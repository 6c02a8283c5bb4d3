"""Prices in the wrong unit, such as pence among pounds."""

import math

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.faults.moves import log_moves, runs
from gc_backtrader.prices.findings import MENDED, Findings

_FACTORS = (100, 1000)
_TOLERANCE = 0.25  # in log terms; leaves room for the day's real move


def unit_changes(moves: Floats) -> Floats:
    """The power of ten by which each move changes the unit, or 0."""
    powers = np.zeros(len(moves))
    for factor in _FACTORS:
        is_near = np.abs(np.abs(moves) - math.log(factor)) < _TOLERANCE
        powers[is_near] = np.sign(moves[is_near]) * round(math.log10(factor))
    return powers


def with_one_unit(bars: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Where the unit changes and later changes back, convert all bars to the commonest unit."""
    mended, errors = {}, np.zeros(len(bars))
    for name in ("close", "adj_close"):
        if name in bars and (powers := _wrong_powers(bars, name)).any():
            mended[name] = _rescaled(bars[name].to_numpy(), powers)
            errors = np.where(powers != 0, powers, errors)
    if not mended:
        return bars
    close = mended.get("close", mended.get("adj_close"))
    for name in ("open", "high", "low"):
        if name in bars and ("close" in mended or "close" not in bars):
            with np.errstate(all="ignore"):
                apart = np.log10(bars[name].to_numpy() / close)
            shares_it = np.abs(apart - errors) < 0.5
            mended[name] = _rescaled(bars[name].to_numpy(), np.where(shares_it, errors, 0))
    for power in np.unique(errors[errors != 0]):
        what = f"{10 ** abs(power):.0f} times too {'high' if power > 0 else 'low'}"
        for run in runs(errors == power):
            kind = "mended a spike of prices in another unit"
            findings.at(MENDED, kind, bars.index[run], what, power * math.log(10))
    return bars.assign(**mended)


def _wrong_powers(bars: pd.DataFrame, name: str) -> Floats:
    prices = bars[name].to_numpy()
    known, wrong = is_price(prices), np.zeros(len(bars))
    if not known.any() or prices[known].max() / 50 < prices[known].min():
        return wrong
    changes = unit_changes(log_moves(prices[known]))
    # A change that is never undone may be a real collapse, or a consolidation of shares.
    for power in np.unique(changes):
        if -power not in changes:
            changes[changes == power] = 0
    levels = np.cumsum(changes)
    traded = bars["volume"].to_numpy()[known] > 0 if "volume" in bars else np.zeros(0, dtype=bool)
    choices, votes = np.unique(levels[traded] if traded.any() else levels, return_counts=True)
    wrong[known] = levels - choices[votes.argmax()]
    return wrong


def _rescaled(prices: Floats, powers: Floats) -> Floats:
    # 0.01 is inexact, so divide by 100 or multiply by it.
    return np.where(powers > 0, prices / 10 ** np.abs(powers), prices * 10 ** np.abs(powers))
