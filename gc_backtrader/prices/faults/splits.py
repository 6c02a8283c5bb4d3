"""Splits that a source lists, but left out of its prices or applied twice."""

import math

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.faults.moves import evidence, log_moves, usual_move
from gc_backtrader.prices.findings import DOUBTFUL, MENDED, Findings

_PER_SHARE = ("open", "high", "low", "close")
_CERTAIN, _LIKELY = 5.0, 3.0  # log-odds


def with_splits_applied(bars: pd.DataFrame, findings: Findings, repair: bool) -> pd.DataFrame:
    ratios = bars["splits"].to_numpy()
    name = "adj_close" if "adj_close" in bars else "close"
    for day in np.flatnonzero((ratios > 0) & (ratios != 1)).tolist():
        ratio, moves = float(ratios[day]), log_moves(bars[name].to_numpy())
        for bar, factor, odds in _jumps_by(ratio, day, moves):
            is_mended = repair and odds > _CERTAIN
            kind = "the prices jump by the ratio of a listed split"
            what = f"{ratio:.4g} for 1" if ratio > 1 else f"1 for {1 / ratio:.4g}"
            if is_mended:
                bars, kind = _rescaled(bars, bar, factor), f"mended where {kind}"
            level = MENDED if is_mended else DOUBTFUL
            findings.at(level, kind, bars.index[bar : bar + 1], what, math.log(factor))
    return bars


def _jumps_by(ratio: float, day: int, moves: Floats) -> list[tuple[int, float, float]]:
    """The bars near a split that jump by its ratio, each with its factor and the log-odds."""
    size, scale = abs(math.log(ratio)), usual_move(moves, day)
    # Yahoo often adjusts only the last days before a split, so the jump may come early. A large
    # ratio is unlikely to be matched by chance, so it is looked for over more bars.
    reach = 30 if size > math.log(3.9) else 10 if size > math.log(1.9) else 0
    tolerance = min(max(8 * scale, 0.1 * size), 0.3 * size)
    found = []
    for bar in range(max(day - reach, 1), min(day + min(reach, 5) + 1, len(moves))):
        factor = math.exp(math.copysign(size, moves[bar]))
        odds = evidence(moves[bar], math.log(factor), 0, scale)
        if abs(abs(moves[bar]) - size) < tolerance and odds > _LIKELY:
            found.append((bar, factor, odds))
    if ratio < 1 and len(found) == 1 and found[0][1] < 1 and abs(found[0][0] - day) > 1:
        # Shares are consolidated after real crashes, so a lone fall beside one proves nothing.
        return [(found[0][0], found[0][1], _LIKELY)]
    return found


def _rescaled(bars: pd.DataFrame, bar: int, factor: float) -> pd.DataFrame:
    rows = np.arange(len(bars))
    factors = np.where(rows < bar, factor, 1.0)
    names = ["adj_close"]
    close = bars["close" if "close" in bars else "adj_close"].to_numpy()
    plain_jump = math.log(close[bar] / close[bar - 1])
    if abs(plain_jump - math.log(factor)) < abs(plain_jump):
        names += _PER_SHARE
        for name in {"dividends", "capital_gains"} & set(
            bars
        ):  # these are in the unit of the bar before
            bars = bars.assign(**{name: bars[name] * np.where(rows <= bar, factor, 1.0)})
    return bars.assign(**{name: bars[name] * factors for name in names if name in bars})
