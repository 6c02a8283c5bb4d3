"""The tables of cycles, orders and symbols, for backtests and for the analyzers."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from gc_backtrader.account.metric_table import METRICS
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.account.sizing import Sizing
from gc_backtrader.common.formatting import count, date, percent, span
from gc_backtrader.report.documents.document import Table, table_of

_TRADE = ["cycle", "side", "buy_date", "buy_price", "sell_date", "sell_price"]
_BRIEF_METRICS = (
    "total_return",
    "annual_return",
    "sharpe",
    "max_drawdown",
    "exposure",
    "cycles",
    "win_rate",
)
_MOST_BRIEF_ROWS = 16
_MOST_REFUSALS = 50


def shared_sizing(runs: Mapping[str, BacktestResult]) -> Sizing:
    """The one whose tables are true of all the runs."""
    found = {run.sizing for run in runs.values()}
    return "pooled" if "pooled" in found else "sized" if "sized" in found else "all-in"


def market_metric(sizing: Sizing) -> str:
    """Time in the market misleads unless a position is all of its symbol's cash."""
    return "exposure" if sizing == "all-in" else "invested"


def cycle_table(
    title: str, symbol: str, cycles: pd.DataFrame, pending: pd.DataFrame, sizing: Sizing
) -> Table:
    """The paper's table for an all-in run. Other cycles' returns don't compound, so it has cash."""
    cycles = cycles[cycles["symbol"] == symbol]
    if sizing == "all-in":
        shown = cycles[[*_TRADE, "net_return", "accumulated_return"]]
        if cycles["is_open"].any():
            shown = shown.assign(note=cycles["is_open"].map({True: "open", False: ""}))
    else:
        shown = cycles[[*_TRADE, "shares", "net_return", "profit"]].assign(
            total_profit=cycles["profit"].cumsum(), exit=cycles["exit"].fillna("open")
        )
    if (cycles["side"] == "long").all():
        shown = shown.drop(columns="side")
    notes = ["No trades."] if cycles.empty else []
    if cycles["is_open"].any():
        notes.append("The open cycle is valued at the last close.")
    notes += [
        f"Pending: the {row.signal} signal of {date(row.date)} has no later bar to fill on."
        for row in pending[pending["symbol"] == symbol].itertuples()
    ]
    return replace(table_of(title, shown, note=" ".join(notes)), is_fallback=True)


def refusals_table(title: str, refused: pd.DataFrame, limit: int | None) -> Table:
    first = refused if limit is None else refused.iloc[:_MOST_REFUSALS]
    shown = first.assign(shares=first["shares"].abs())
    shown.insert(2, "Order", ["buy" if shares > 0 else "sell" for shares in first["shares"]])
    more = len(refused) - len(first)
    note = f"refused.csv has {count(more, 'more order')}." if more else ""
    return table_of(title, shown, {"date": ("Placed", date), "reason": ("Reason", str)}, note)


def contributions_table(title: str, contributions: pd.DataFrame) -> Table:
    best_first = contributions.sort_values("profit", ascending=False, kind="stable")
    traded = best_first[best_first["cycles"] > 0]
    note = "A contribution is the symbol's part of the account's return."
    if idle := len(best_first) - len(traded):
        note += f" {count(idle, 'symbol')} never traded."
    return replace(table_of(title, traded.reset_index(), note=note), is_fallback=True)


def comparison_table(
    comparisons: Mapping[str, pd.DataFrame],
    index_name: str | None,
    limit: int | None,
    sizing: Sizing = "all-in",
) -> Table:
    """Each strategy's rows, then buy-and-hold's, and the index's wherever its dates differ."""
    symbols = list(next(iter(comparisons.values()))["symbol"].unique())
    note = ""
    if len(symbols) == 2:  # a portfolio of one says nothing new
        symbols = symbols[:1]
    elif sizing == "pooled":
        symbols = symbols[-1:]
    elif limit is not None and len(symbols) > limit + 1:
        symbols, note = symbols[-1:], "Each symbol's rows are in comparison.csv."
    hidden = {"invested", "is_ruined", *(() if index_name else ("alpha", "beta"))}
    metrics = [name for name in METRICS if name not in hidden]
    return _compared("Comparison", comparisons, index_name, symbols, metrics, sizing, note)


def summary_table(runs: Mapping[str, BacktestResult]) -> Table:
    """For a terminal: the portfolio's main figures, and then its symbols' if they are few."""
    first, sizing = next(iter(runs.values())), shared_sizing(runs)
    *symbols, portfolio = first.metrics.index
    if len(symbols) > 1:
        fits = (len(symbols) + 1) * (len(runs) + 1) < _MOST_BRIEF_ROWS and sizing != "pooled"
        symbols = [portfolio, *(symbols if fits else ())]
    comparisons = {name: run.comparison for name, run in runs.items()}
    return _compared("", comparisons, first.index_name, symbols, _BRIEF_METRICS, sizing)


def _compared(
    title: str,
    comparisons: Mapping[str, pd.DataFrame],
    index_name: str | None,
    symbols: list[str],
    metrics: Sequence[str],
    sizing: Sizing,
    note: str = "",
) -> Table:
    first = next(iter(comparisons.values()))
    portfolio = first["symbol"].iloc[-1]
    main = portfolio if portfolio in symbols else symbols[0]
    rows = [
        row
        for symbol in symbols
        for row in _symbol_rows(comparisons, symbol, index_name, is_main=symbol == main)
    ]
    for row in rows:
        if row["is_partial"] and row["of"] == main:
            note += f" * For the dates that it has: {span(row['start'], row['end'])}."
    columns = [market_metric(sizing) if name == "exposure" else name for name in metrics]
    frame = pd.DataFrame(rows)[["symbol", "series", *columns]]
    return table_of(title, frame, note=note.strip(), keys=2)


def _symbol_rows(
    comparisons: Mapping[str, pd.DataFrame], symbol: str, index_name: str | None, is_main: bool
) -> Iterator[dict[str, Any]]:
    """Only the main symbol repeats an index's row that has the portfolio's dates."""
    first = next(iter(comparisons.values()))
    strategy, *rivals = first[first["symbol"] == symbol].to_dict("records")
    marks = {"symbol": "", "of": symbol, "is_partial": False}
    for number, (name, comparison) in enumerate(comparisons.items()):
        row = comparison[comparison["symbol"] == symbol].iloc[0].to_dict()
        yield row | marks | {"symbol": "" if number else symbol, "series": name}
    marks |= {"cycles": "", "win_rate": ""}
    for row in rivals:
        if row["series"] == "buy_and_hold":
            yield row | marks | {"series": "Buy and hold"}
        elif is_main or _dates(row) != _dates(first.iloc[-1]):
            is_partial = _dates(row) != _dates(strategy)
            name = f"{index_name}{'*' if is_partial else ''}"
            yield row | marks | {"series": name, "is_partial": is_partial}


def _dates(row: Mapping[str, Any]) -> tuple[pd.Timestamp, pd.Timestamp]:
    return row["start"], row["end"]


def returns_table(metrics: Mapping[str, pd.DataFrame], index_name: str | None) -> Table:
    first = next(iter(metrics.values()))
    frame = pd.DataFrame({i: run["total_return"] for i, run in enumerate(metrics.values())})
    frame["buy_and_hold"] = first["buy_and_hold"]
    headings = {str(i): (name, percent) for i, name in enumerate(metrics)}
    if first["index_return"].notna().any():
        frame["index"], headings["index"] = first["index_return"], (str(index_name), percent)
    return table_of("Total return", frame.rename(columns=str).reset_index(), headings)
