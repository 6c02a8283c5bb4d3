"""What is read off a finished account's curves: its worst falls, and growth from 1."""

import numpy as np
import pandas as pd

from gc_backtrader.account.metrics import NOISE, drawdowns, is_ruin
from gc_backtrader.model.filters import Floats


def worst_drawdowns(growth: pd.Series, most: int = 5) -> pd.DataFrame:
    """The deepest first: ``depth``, ``peak``, ``trough``, ``recovery`` and calendar ``days``.

    ``growth`` is that of 1 held before the first bar.
    One that is not over has no recovery, and its days run to the last bar.
    """
    falls, dates = drawdowns(growth.to_numpy(), opening=1.0), growth.index
    edges = np.diff((falls < -NOISE).astype(int), prepend=0, append=0)
    starts, ends = np.flatnonzero(edges == 1), np.flatnonzero(edges == -1)
    troughs = np.array(
        [start + falls[start:end].argmin() for start, end in zip(starts, ends, strict=True)],
        dtype=int,
    )
    worst = np.argsort(falls[troughs], kind="stable")[:most]
    peaks = dates[np.maximum(starts[worst] - 1, 0)]
    last_days = dates[np.minimum(ends[worst], len(dates) - 1)]
    return pd.DataFrame(
        {
            "depth": falls[troughs[worst]],
            "peak": peaks,
            "trough": dates[troughs[worst]],
            "recovery": last_days.where(ends[worst] < len(dates)),
            "days": (last_days - peaks) / pd.Timedelta(days=1),
        }
    )


def ruin_date(growth: pd.Series) -> pd.Timestamp | None:
    """The first date on which the account was worth nothing."""
    is_ruined = is_ruin(drawdowns(growth.to_numpy(), opening=1.0))
    return growth.index[is_ruined.argmax()] if is_ruined.any() else None


def from_one(levels: Floats) -> Floats:
    """Growth from the first known level, which is undefined unless that is above 0."""
    known = levels[np.isfinite(levels)]
    if known.size and known[0] > 0:
        return levels / known[0]
    return np.full(len(levels), np.nan)
