"""The roles of the columns in a file with no header."""

import numpy as np

from gc_backtrader.errors import PriceError, option
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.files.behaviour import moves_with, typical
from gc_backtrader.prices.files.fields import Fields
from gc_backtrader.prices.findings import Findings


def guess_fields(values: dict[int, Floats], findings: Findings) -> Fields:
    """The roles of unnamed columns, oldest row first, from how their numbers behave."""
    columns = list(values)
    if len(columns) == 1:
        return {"close": columns[0]}
    with np.errstate(all="ignore"):
        logs = {i: np.log(values[i]) for i in columns}
        first = logs[columns[0]]
        if len(columns) == 2 and typical(logs[columns[1]] - first) > np.log(100):
            return {"close": columns[0], "volume": columns[1]}
        near = [[j for j in columns if typical(logs[j] - logs[i]) < 0.3] for i in columns[:20]]
        bar = max(near, key=len)[:4] or columns
        prices = np.array([logs[i] for i in bar])
        highs = [i for i in bar if np.mean(logs[i] < prices.max(axis=0)) < 0.05]
        lows = [i for i in bar if np.mean(logs[i] > prices.min(axis=0)) < 0.05]
        if len(bar) < 4 or len(highs) != 1 or len(lows) != 1 or highs == lows:
            naming = option("columns", {"close": "N"})
            raise PriceError(f"has no header; give the close's column number with {naming}")
        open_, close = (i for i in bar if i not in highs + lows)
        fields = {"open": open_, "high": highs[0], "low": lows[0], "close": close}
        if _closes_first(logs, fields, findings):
            fields |= {"open": close, "close": open_}
        for i in (i for i in columns if i not in bar):
            role = "adj_close" if moves_with(logs[i], logs[fields["close"]]) else "volume"
            fields.setdefault(role, i)
    return fields


def _closes_first(logs: dict[int, Floats], fields: Fields, findings: Findings) -> bool:
    """Whether the numbers rule out the convention, by which the open comes before the close.

    An open lies nearer to the close before it than a close does to the open before it.
    """
    first, second = logs[fields["open"]], logs[fields["close"]]
    usual, swapped = np.abs(first[1:] - second[:-1]), np.abs(second[1:] - first[:-1])
    leanings = np.nan_to_num((usual - swapped) / (usual + swapped))
    score = leanings.sum() / np.sqrt(max(np.sum(leanings**2), 1e-12))  # normal, if by chance
    is_ohlc = list(fields.values()) == sorted(fields.values())
    if score > (3 if is_ohlc else 2) and typical(usual) > 1.2 * typical(swapped):
        return True
    numbers = {role: i + 1 for role, i in fields.items()}
    other = option("columns", numbers | {"open": numbers["close"], "close": numbers["open"]})
    if score > 0 and not is_ohlc:
        raise PriceError(
            "has no header, and its numbers don't show which column is the open and which the "
            f"close; give {option('columns', numbers)} or {other}"
        )
    if score > 1:
        findings.doubt(
            f"took the open to come before the close, as usual, though the numbers lean the other "
            f"way; if the close is first, give {other}",
            size=0.02,
        )
    return False
