"""A strategy beside buy-and-hold and an index, over the same dates."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.account import benchmark
from gc_backtrader.account.benchmark import HOLIDAYS
from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.ledger import Ledger, Sleeve
from gc_backtrader.account.metrics import METRICS, NOISE, alpha_and_beta, curve_metrics
from gc_backtrader.account.tables import typed_frame
from gc_backtrader.prices.attrs import ZONE

PORTFOLIO = "Portfolio"
TABLE_COLUMNS = ["symbol", "series", "start", "end", *METRICS]
_TYPES = dict.fromkeys(TABLE_COLUMNS) | dict.fromkeys(METRICS, float) | {"cycles": "Int64"}

Curves = dict[str, pd.Series]  # by series, each on its own dates and scale


@dataclass(frozen=True, eq=False)
class Comparison:
    table: pd.DataFrame  # a row for each symbol and series, the portfolio last
    metrics: pd.DataFrame  # the strategy's rows by symbol, with buy_and_hold and index_return
    curves: pd.DataFrame  # the portfolio's growth from 1, a column for each series
    index_name: str | None
    symbol_curves: dict[str, Curves]  # what each symbol's rows were measured on


def portfolio_name(ledger: Ledger) -> str:
    name = PORTFOLIO
    while any(holding.symbol == name for holding in ledger.holdings):
        name += "*"
    return name


def compare(
    ledger: Ledger, index: pd.Series | None, cash_rate: CashRate | None = None
) -> Comparison:
    rows, symbol_curves = [], {}
    for sleeve in ledger.sleeves:
        close = sleeve.holding.close
        curves = _curves(sleeve.growth, close, benchmark.in_zone(index, close.attrs.get(ZONE)))
        rows += _rows(sleeve.holding.symbol, curves, _trading([sleeve], [1.0]), cash_rate)
        symbol_curves[sleeve.holding.symbol] = curves
    index = benchmark.in_zone(index, ledger.holdings[0].close.attrs.get(ZONE))
    curves = _curves(ledger.growth, ledger.buy_and_hold, index)
    trading = _trading(ledger.sleeves, [sleeve.listed for sleeve in ledger.sleeves])
    rows += _rows(portfolio_name(ledger), curves, trading, cash_rate)
    metrics, dates = _by_symbol(rows), ledger.growth.index
    if index is not None:
        if metrics["index_return"].isna().any():
            benchmark.warn_if_uncovered(index, dates)
        benchmark.warn_if_a_day_apart(index, dates)
    growth = pd.DataFrame({series: curve / curve.iloc[0] for series, curve in curves.items()})
    growth = growth.ffill(limit_area="inside").reindex(dates)
    return Comparison(
        table=typed_frame(rows, _TYPES),
        metrics=metrics,
        curves=growth,
        index_name=None if index is None else str(index.name),
        symbol_curves=symbol_curves,
    )


def _by_symbol(rows: list[dict[str, Any]]) -> pd.DataFrame:
    found = {row["symbol"]: dict(row) for row in rows if row["series"] == "strategy"}
    columns = {"buy_and_hold": "buy_and_hold", "index": "index_return"}
    for row in rows:
        own = found[row["symbol"]]
        # An index that misses part of the dates has its row in the table, but no figure here.
        if row["series"] in columns and _covers(row, own):
            own[columns[row["series"]]] = row["total_return"]
    types = _TYPES | {"cycles": int} | dict.fromkeys(columns.values(), float)
    del types["series"]
    return typed_frame(list(found.values()), types).set_index("symbol")


def _covers(other: dict[str, Any], own: dict[str, Any]) -> bool:
    return other["start"] <= own["start"] + HOLIDAYS and other["end"] >= own["end"] - HOLIDAYS


def _curves(growth: pd.Series, held: pd.Series, index: pd.Series | None) -> Curves:
    curves = {"strategy": growth, "buy_and_hold": held}
    if (within := benchmark.index_over(index, growth.index)) is not None:
        curves["index"] = within
    return curves


def _trading(sleeves: list[Sleeve], listed: list[float]) -> dict[str, dict[str, float]]:
    """By series, the figures that come from positions. A symbol counts only while ``listed``."""
    cycles = [cycle for sleeve in sleeves for cycle in sleeve.holding.cycles]
    wins = [cycle["net_return"] > NOISE for cycle in cycles if not cycle["is_open"]]
    is_held = [sleeve.position.to_numpy()[1:] != 0 for sleeve in sleeves]
    exposures = [own.sum() / max(len(own), 1) for own in is_held]
    return {
        "strategy": {
            "exposure": float(np.mean(np.multiply(exposures, listed))),
            "cycles": len(cycles),
            "win_rate": float(np.mean(wins)) if wins else np.nan,
        },
        "buy_and_hold": {"exposure": float(np.mean(listed))},
        "index": {"exposure": 1.0},
    }


def _rows(
    symbol: str,
    curves: Curves,
    trading: dict[str, dict[str, float]],
    cash_rate: CashRate | None,
) -> list[dict[str, Any]]:
    return [
        {"symbol": symbol, "series": series, "start": curve.index[0], "end": curve.index[-1]}
        | curve_metrics(curve, cash_rate)
        | trading[series]
        | (alpha_and_beta(curve, curves["index"], cash_rate) if "index" in curves else {})
        for series, curve in curves.items()
    ]
