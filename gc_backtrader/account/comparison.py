"""A strategy beside buy-and-hold and an index, over the same dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.account.ledger import Account
from gc_backtrader.account.metrics import (
    METRICS,
    NOISE,
    alpha_and_beta,
    curve_metrics,
    equal_sleeves,
)
from gc_backtrader.common.formatting import span
from gc_backtrader.errors import PriceWarning, warn

PORTFOLIO = "Portfolio"
HOLIDAYS = pd.Timedelta(days=7)  # an index may be shut this long at either end


@dataclass(frozen=True, eq=False)
class Comparison:
    table: pd.DataFrame  # a row for each symbol and series, the portfolio last
    metrics: pd.DataFrame  # the strategy's rows by symbol, with buy_and_hold and index_return
    curves: pd.DataFrame  # the portfolio's growth from 1, a column for each series
    index_name: str | None


def compare(accounts: list[Account], index: pd.Series | None) -> Comparison:
    name = PORTFOLIO
    while any(account.symbol == name for account in accounts):
        name += "*"
    rows = []
    for account in accounts:
        curves = _curves(account.equity, account.close, index)
        rows += _rows(account.symbol, curves, [account])
    curves = _curves(
        equal_sleeves([account.equity for account in accounts]),
        equal_sleeves([account.close for account in accounts]),
        index,
    )
    rows += _rows(name, curves, accounts)
    table = pd.DataFrame(rows, columns=["symbol", "series", "start", "end", *METRICS])
    table = table.astype(dict.fromkeys(METRICS, float) | {"cycles": "Int64"})
    metrics = table[table["series"] == "strategy"].set_index("symbol").drop(columns="series")
    metrics = metrics.astype({"cycles": int})
    for series, column in (("buy_and_hold", "buy_and_hold"), ("index", "index_return")):
        others = table[table["series"] == series].set_index("symbol").reindex(metrics.index)
        # An index that misses part of the dates has its row in the table, but no figure here.
        metrics[column] = others["total_return"].where(_covers(others, metrics))
    if index is not None and metrics["index_return"].isna().any():
        dates = curves["strategy"].index
        warn(
            f"the benchmark {index.name} runs from {span(index.index[0], index.index[-1])} and "
            f"doesn't cover {span(dates[0], dates[-1])}; its figures, alpha and beta are for the "
            "dates that it has",
            PriceWarning,
        )
    growth = pd.DataFrame({series: curve / curve.iloc[0] for series, curve in curves.items()})
    growth = growth.ffill(limit_area="inside").reindex(curves["strategy"].index)
    return Comparison(table, metrics, growth, None if index is None else str(index.name))


def _covers(others: pd.DataFrame, own: pd.DataFrame) -> pd.Series:
    return (others["start"] <= own["start"] + HOLIDAYS) & (others["end"] >= own["end"] - HOLIDAYS)


def _curves(equity: pd.Series, close: pd.Series, index: pd.Series | None) -> dict[str, pd.Series]:
    within = index_over(index, equity.index)
    return {"strategy": equity, "buy_and_hold": close} | (
        {} if within is None else {"index": within}
    )


def index_over(index: pd.Series | None, dates: pd.DatetimeIndex) -> pd.Series | None:
    """The index from the first of the dates to the last, or None if it has nothing there."""
    if index is None:
        return None
    start, index = dates[0], _in_step(index, dates)
    within, before = index.loc[start : dates[-1]], index.loc[start - HOLIDAYS : start]
    if len(before) and before.index[-1] != start:  # its holiday: it starts at its last close
        within = pd.concat([before.iloc[-1:].set_axis([start]), within])
    return within if len(within) > 1 else None


def _in_step(index: pd.Series, dates: pd.DatetimeIndex) -> pd.Series:
    """The index with each day's close at the time when ``dates`` have theirs."""
    days, own_days = index.index.normalize(), dates.normalize()
    if days.is_unique == own_days.is_unique:
        return index
    daily = index.groupby(days).last()
    last_bars = dates.to_series().groupby(own_days).last().reindex(daily.index)
    return daily.set_axis(pd.DatetimeIndex(last_bars.fillna(daily.index.to_series())))


def _rows(
    symbol: str, curves: dict[str, pd.Series], accounts: list[Account]
) -> list[dict[str, Any]]:
    cycles = [cycle for account in accounts for cycle in account.cycles]
    wins = [cycle["net_return"] > NOISE for cycle in cycles if not cycle["is_open"]]
    held = [(a.position.iloc[1:] != 0).sum() / max(len(a.position) - 1, 1) for a in accounts]
    trading = {
        "exposure": np.mean(held),
        "cycles": len(cycles),
        "win_rate": np.mean(wins) if wins else np.nan,
    }
    return [
        {"symbol": symbol, "series": series, "start": curve.index[0], "end": curve.index[-1]}
        | curve_metrics(curve)
        | (trading if series == "strategy" else {"exposure": 1.0})
        | (alpha_and_beta(curve, curves["index"]) if "index" in curves else {})
        for series, curve in curves.items()
    ]
