"""A run's cycles, fills and orders as tables, whose columns keep their types when empty."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from gc_backtrader.account.cycles import CYCLE_TYPES, cycle_rows
from gc_backtrader.account.fills import Refusal
from gc_backtrader.account.history import Holding

_ORDER_TYPES = {"date": "datetime64[us]", "symbol": "str", "shares": float}
_FILL_TYPES = _ORDER_TYPES | {"price": float, "commission": float, "order": "str"}
_REFUSAL_TYPES = _ORDER_TYPES | {"reason": "str"}


def typed_frame(rows: Sequence[Mapping[str, Any]], types: Mapping[str, Any]) -> pd.DataFrame:
    """A column at a time, since ``astype`` on a frame would be much of a short backtest's time."""
    columns = {
        name: pd.Series([row.get(name) for row in rows], dtype=kind) for name, kind in types.items()
    }
    return pd.DataFrame(columns, copy=False)


def cycle_frame(holdings: list[Holding]) -> pd.DataFrame:
    rows = [row for holding in holdings for row in cycle_rows(holding.symbol, holding.cycles)]
    return typed_frame(rows, CYCLE_TYPES)


def fill_frame(holdings: list[Holding]) -> pd.DataFrame:
    """In the order of time."""
    fills = [
        (holding.symbol, fill)
        for holding in holdings
        for blotter in holding.blotters
        for fill in blotter.fills
    ]
    rows = [
        {
            "date": fill.date,
            "symbol": symbol,
            "shares": fill.size,
            "price": fill.price,
            "commission": fill.closing_cost + fill.opening_cost,
            "order": fill.order,
        }
        for symbol, fill in fills
    ]
    return typed_frame(rows, _FILL_TYPES).sort_values("date", kind="stable", ignore_index=True)


def refusal_frame(refusals: Sequence[Refusal]) -> pd.DataFrame:
    rows = [dict(zip(_REFUSAL_TYPES, refusal, strict=True)) for refusal in refusals]
    return typed_frame(rows, _REFUSAL_TYPES).sort_values("date", kind="stable", ignore_index=True)


def pending_frame(holdings: list[Holding]) -> pd.DataFrame:
    rows = [
        (holding.symbol, holding.close.index[-1], holding.pending)
        for holding in holdings
        if holding.pending
    ]
    return pd.DataFrame(rows, columns=["symbol", "date", "signal"])
