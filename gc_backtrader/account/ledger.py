"""A symbol's account, and the tables made of several."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

CYCLE_TYPES = {
    "symbol": "str",
    "cycle": int,
    "side": "str",
    "buy_date": "datetime64[us]",
    "buy_price": float,
    "sell_date": "datetime64[us]",
    "sell_price": float,
    "net_return": float,
    "accumulated_return": float,
    "is_open": bool,
}


@dataclass(frozen=True, eq=False)
class Account:
    """One feed's sleeve. A bar's equity and position precede any order filled at its close."""

    symbol: str
    close: pd.Series
    equity: pd.Series
    position: pd.Series
    cycles: list[dict[str, Any]]
    pending: str | None  # "buy" or "sell": a signal that the last bar left unfilled


def cycle_frame(accounts: list[Account]) -> pd.DataFrame:
    rows = [row for account in accounts for row in account.cycles]
    return pd.DataFrame(rows, columns=list(CYCLE_TYPES)).astype(CYCLE_TYPES)


def pending_frame(accounts: list[Account]) -> pd.DataFrame:
    rows = [(a.symbol, a.close.index[-1], a.pending) for a in accounts if a.pending]
    return pd.DataFrame(rows, columns=["symbol", "date", "signal"])
