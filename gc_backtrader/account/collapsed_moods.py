"""Trades that rest on a mood of nearly nothing.

After a run of unchanged closes, gc2's estimates can shrink to 1e-13 or so. Their sign still trades,
though it is then decided by the prices' last digits.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gc_backtrader.account.result import BacktestResult

COLLAPSED = 1e-6  # an ordinary mood is of the order of 0.1


def fills_on_collapsed_moods(result: BacktestResult) -> int:
    """The fills on, or one bar after, a change of sign in ``mood_ma`` to nearly zero."""
    found = 0
    moods = dict(_moods(result))
    if not moods:
        return 0
    for symbol, dates in result.fills.groupby("symbol", observed=True)["date"]:
        if symbol not in moods:
            continue
        mood = moods[symbol].to_numpy()
        turns = np.append(False, np.sign(mood[1:]) * np.sign(mood[:-1]) < 0)
        is_faint = turns & (np.abs(mood) < COLLAPSED)
        is_faint[1:] |= is_faint[:-1] & ~turns[1:]
        found += int(dates.isin(moods[symbol].index[is_faint]).sum())
    return found


def _moods(result: BacktestResult) -> Iterator[tuple[str, pd.Series]]:
    for symbol, indicators in result.indicators.items():
        yield from (
            (symbol, each.lines["mood_ma"]) for each in indicators if "mood_ma" in each.lines
        )
    yield from ((symbol, lines["mood_ma"]) for symbol, lines in result.moods.items())
