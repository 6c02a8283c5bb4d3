"""The roles of the columns in a file with no header."""

import numpy as np

from gc_backtrader.errors import PriceError
from gc_backtrader.prices.files.layout import Fields


def guess_fields(values: dict[int, np.ndarray]) -> Fields:
    """The roles of unnamed columns, oldest row first, from how their numbers behave."""
    columns = list(values)
    if len(columns) == 1:
        return {"close": columns[0]}
    with np.errstate(all="ignore"):
        logs = {i: np.log(values[i]) for i in columns}
        first = logs[columns[0]]
        if len(columns) == 2 and _typical(logs[columns[1]] - first) > np.log(100):
            return {"close": columns[0], "volume": columns[1]}
        near = [[j for j in columns if _typical(logs[j] - logs[i]) < 0.3] for i in columns]
        bar = max(near, key=len)[:4] or columns
        prices = np.array([logs[i] for i in bar])
        highs = [i for i in bar if np.mean(logs[i] < prices.max(axis=0)) < 0.05]
        lows = [i for i in bar if np.mean(logs[i] > prices.min(axis=0)) < 0.05]
        if len(bar) < 4 or len(highs) != 1 or len(lows) != 1 or highs == lows:
            raise PriceError("has no header; give the close's column number with --column")
        open_, close = (i for i in bar if i not in highs + lows)
        # An open lies nearer to the close before it than a close does to the open before it.
        if _typical(logs[open_][1:] - logs[close][:-1]) > _typical(
            logs[close][1:] - logs[open_][:-1]
        ):
            open_, close = close, open_
        fields = {"open": open_, "high": highs[0], "low": lows[0], "close": close}
        for i in (i for i in columns if i not in bar):
            apart = _typical(np.diff(logs[i] - logs[close]))
            moves_with_close = apart < 0.3 * _typical(np.diff(logs[close]))
            fields.setdefault("adj_close" if moves_with_close else "volume", i)
    return fields


def _typical(differences: np.ndarray) -> float:
    sizes = np.abs(differences[np.isfinite(differences)])
    return float(np.median(sizes)) if sizes.size else np.inf
