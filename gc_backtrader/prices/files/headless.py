"""The roles of the columns in a file with no header."""

import numpy as np

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, option
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.files.fields import Fields
from gc_backtrader.prices.files.likeness import (
    lasting_step,
    moves_like_a_volume,
    moves_with,
    typical,
)
from gc_backtrader.prices.findings import Findings


def guess_fields(values: dict[int, Floats], findings: Findings) -> Fields | None:
    """The roles of unnamed columns, oldest row first, from how their numbers behave.

    None if they don't show which is the close.
    """
    columns = list(values)
    if len(columns) == 1:
        return {"close": columns[0]}
    with np.errstate(all="ignore"):
        logs = {i: np.log(values[i]) for i in columns}
        first = logs[columns[0]]
        if len(columns) == 2 and typical(logs[columns[1]] - first) > np.log(100):
            return {"close": columns[0], "volume": columns[1]}
        near = [[j for j in columns if typical(logs[j] - logs[i]) < 0.3] for i in columns[:20]]
        quotes = max(near, key=len)
        bar = quotes[:4] or columns
        prices = np.array([logs[i] for i in bar])
        highs = [i for i in bar if np.mean(logs[i] < prices.max(axis=0)) < 0.05]
        lows = [i for i in bar if np.mean(logs[i] > prices.min(axis=0)) < 0.05]
        if len(bar) < 4 or len(highs) != 1 or len(lows) != 1 or highs == lows:
            return None
        open_, close = (i for i in bar if i not in highs + lows)
        fields = {"open": open_, "high": highs[0], "low": lows[0], "close": close}
        is_paired = moves_with(logs[bar[0]], logs[bar[1]]) and moves_with(
            logs[bar[2]], logs[bar[3]]
        )
        if len(quotes) >= 8 and is_paired:  # bid open, ask open, bid high, ask high
            return None
        if _closes_first(logs, fields, findings):
            fields |= {"open": close, "close": open_}
        rest = [i for i in columns if i not in bar]
        prices_too = [i for i in rest if i in quotes or moves_with(logs[i], logs[fields["close"]])]
        adjusted = [
            i
            for i in prices_too
            if _is_adjusted(values[i], values[fields["close"]], len(prices_too) > 2)
        ]
        if adjusted:
            fields["adj_close"] = min(
                adjusted, key=lambda i: typical(np.diff(logs[i] - logs[fields["close"]]))
            )
        elif len(prices_too) > 2:
            findings.remark(
                f"did not use columns {some(i + 1 for i in prices_too)}, a second set of prices "
                "that may be the other side of the quote"
            )
        if sizes := [i for i in rest if i not in prices_too]:
            is_empty = not (values[sizes[0]] > 0).any()
            volumes = [i for i in sizes if is_empty and moves_like_a_volume(values[i])]
            fields["volume"] = (volumes or sizes)[0]
    return fields


def _is_adjusted(prices: Floats, close: Floats, is_in_a_block: bool) -> bool:
    """An adjusted close steps away from the close at dividends. An ask keeps a spread from it."""
    logs, log_close = np.log(prices), np.log(close)
    if not moves_with(logs, log_close):
        return False
    spread = (prices - close)[np.isfinite(prices - close)]
    if np.ptp(spread) < 0.01 * np.abs(spread).max():
        return False
    if lasting_step(logs, log_close) or typical(logs - log_close) > 0.05:
        return True
    return not is_in_a_block and bool(spread.max() <= 0)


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
