"""A strategy beside buy-and-hold and an index, over the same dates."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gc_backtrader.account import benchmark
from gc_backtrader.account.benchmark import HOLIDAYS
from gc_backtrader.account.cycles import win_rate
from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.account.metric_table import METRIC_TABLE, METRICS, column_order
from gc_backtrader.account.metrics import alpha_and_beta, curve_metrics, is_ruin
from gc_backtrader.account.rows import portfolio_metrics
from gc_backtrader.account.tables import typed_frame
from gc_backtrader.prices.attrs import ZONE

PORTFOLIO = "Portfolio"
TABLE_COLUMNS = ["symbol", "series", "start", "end", *METRICS]
_METRIC_TYPES = {name: metric.dtype for name, metric in METRIC_TABLE.items()}
_TYPES = dict.fromkeys(TABLE_COLUMNS) | _METRIC_TYPES | {"cycles": "Int64"}
_RIVALS = {"buy_and_hold": "buy_and_hold", "index": "index_return"}  # their columns in metrics
_FULLY_INVESTED = {"exposure": 1.0, "invested": 1.0}

Curves = dict[str, pd.Series]  # by series, each on its own dates and scale


@dataclass(frozen=True, eq=False)
class Comparison:
    table: pd.DataFrame  # a row for each symbol and series, the portfolio last
    metrics: pd.DataFrame  # the strategy's rows by symbol, with buy_and_hold and index_return
    curves: pd.DataFrame  # the portfolio's growth from 1, a column for each series
    index_name: str | None
    symbol_curves: dict[str, Curves]  # what each symbol's and the portfolio's rows were measured on


def portfolio_name(ledger: Ledger) -> str:
    name = PORTFOLIO
    while any(holding.symbol == name for holding in ledger.holdings):
        name += "*"
    return name


def compare(
    ledger: Ledger, index: pd.Series | None, cash_rate: CashRate | None = None
) -> Comparison:
    rows, symbol_curves = [], {}
    for sleeve, exposure in zip(ledger.sleeves, ledger.exposures, strict=True):
        close = sleeve.holding.close
        curves = _curves(sleeve.growth, close, benchmark.in_zone(index, close.attrs.get(ZONE)))
        strategy = curve_metrics(sleeve.growth, cash_rate, opening=1.0) | {
            "exposure": exposure,
            "cycles": len(sleeve.holding.cycles),
            "win_rate": win_rate(sleeve.holding.cycles),
            "invested": sleeve.invested,
        }
        rows += _rows(sleeve.holding.symbol, curves, strategy, _FULLY_INVESTED, cash_rate)
        charted = {"profit": sleeve.profits, "weight": sleeve.weight}
        symbol_curves[sleeve.holding.symbol] = curves | charted
    index = benchmark.in_zone(index, ledger.holdings[0].close.attrs.get(ZONE))
    curves = _curves(ledger.growth, ledger.buy_and_hold, index)
    symbol_curves[portfolio_name(ledger)] = curves
    cycles = [cycle for holding in ledger.holdings for cycle in holding.cycles]
    strategy = portfolio_metrics(ledger, cash_rate) | {"win_rate": win_rate(cycles)}
    held = {"exposure": float(ledger.listed.mean()), "invested": ledger.buy_and_hold_invested}
    rows += _rows(portfolio_name(ledger), curves, strategy, held, cash_rate)
    metrics, dates = _by_symbol(rows), ledger.growth.index
    if index is not None:
        if metrics["index_return"].isna().any():
            benchmark.warn_if_uncovered(index, dates)
        benchmark.warn_if_a_day_apart(index, dates)
    from_one = {series: curve / curve.iloc[0] for series, curve in curves.items()}
    growth = pd.DataFrame(from_one | {"strategy": ledger.growth})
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
    for row in rows:
        strategy = found[row["symbol"]]
        # An index that misses part of the dates has its row in the table, but no figure here.
        if row["series"] in _RIVALS and _covers(row, strategy):
            strategy[_RIVALS[row["series"]]] = row["total_return"]
    types: dict[str, Any] = dict.fromkeys(["symbol", "start", "end"])
    for name in column_order(METRICS, *_RIVALS.values()):
        types[name] = _METRIC_TYPES.get(name, float)
    return typed_frame(list(found.values()), types).set_index("symbol")


def _covers(rival: dict[str, Any], strategy: dict[str, Any]) -> bool:
    starts_in_time = rival["start"] <= strategy["start"] + HOLIDAYS
    return starts_in_time and rival["end"] >= strategy["end"] - HOLIDAYS


def _curves(growth: pd.Series, held: pd.Series, index: pd.Series | None) -> Curves:
    curves = {"strategy": growth, "buy_and_hold": held}
    if (within := benchmark.index_over(index, growth.index)) is not None:
        curves["index"] = within
    return curves


def _rows(
    symbol: str,
    curves: Curves,
    strategy: dict[str, float],
    held: dict[str, float],
    cash_rate: CashRate | None,
) -> list[dict[str, Any]]:
    """``strategy`` has that series' metrics, and ``held`` those of buy-and-hold's positions."""
    rows = []
    for series, curve in curves.items():
        metrics = strategy
        if series != "strategy":
            positions = held if series == "buy_and_hold" else _FULLY_INVESTED
            metrics = curve_metrics(curve, cash_rate) | positions
        rows.append(
            {"symbol": symbol, "series": series, "start": curve.index[0], "end": curve.index[-1]}
            | metrics
            | {"is_ruined": is_ruin(metrics["max_drawdown"])}
            | (alpha_and_beta(curve, curves["index"], cash_rate) if "index" in curves else {})
        )
    return rows
