"""The cycle tables and the comparison, for backtests and for the analyzers."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from gc_backtrader.account.metric_table import METRICS
from gc_backtrader.common.formatting import date, percent, span
from gc_backtrader.report.documents.document import Table, table_of


def cycle_table(title: str, symbol: str, cycles: pd.DataFrame, pending: pd.DataFrame) -> Table:
    own = cycles[cycles["symbol"] == symbol]
    shown = own.drop(columns=["symbol", "is_open", "shares", "profit", "commission", "exit"])
    if (own["side"] == "long").all():
        shown = shown.drop(columns="side")
    notes = ["No trades."] if own.empty else []
    if own["is_open"].any():
        shown["note"] = ["open" if is_open else "" for is_open in own["is_open"]]
        notes.append("The open cycle is valued at the last close.")
    notes += [
        f"Pending: the {row.signal} signal of {date(row.date)} has no later bar to fill on."
        for row in pending[pending["symbol"] == symbol].itertuples()
    ]
    return replace(table_of(title, shown, note=" ".join(notes)), is_fallback=True)


def comparison_table(
    comparisons: Mapping[str, pd.DataFrame], index_name: str | None, limit: int | None
) -> Table:
    """Each strategy's rows, then buy-and-hold's, and the index's wherever its dates differ."""
    first = next(iter(comparisons.values()))
    symbols = list(first["symbol"].unique())
    last_row = first.iloc[-1]
    notes = []
    if len(symbols) == 2:  # a portfolio of one says nothing new
        symbols = symbols[:1]
    elif limit is not None and len(symbols) > limit + 1:
        symbols = symbols[-1:]
        notes.append("Each symbol's rows are in comparison.csv.")
    rows = []
    for symbol in symbols:
        named = [(name, own[own["symbol"] == symbol].iloc[0]) for name, own in comparisons.items()]
        for _, row in first[first["symbol"] == symbol].iloc[1:].iterrows():
            if row["series"] == "buy_and_hold":
                named.append(("Buy and hold", row))
                continue
            dates, own_dates = (list(own[["start", "end"]]) for own in (row, named[0][1]))
            if symbol == symbols[-1] or dates != list(last_row[["start", "end"]]):
                mark = "" if dates == own_dates else "*"
                named.append((f"{index_name}{mark}", row))
                if dates != own_dates and symbol == symbols[-1]:
                    notes.append(f"* For the dates that it has: {span(*dates)}.")
        for number, (name, row) in enumerate(named):
            blanks = {} if row["series"] == "strategy" else {"cycles": "", "win_rate": ""}
            rows.append(
                row.to_dict() | {"symbol": "" if number else symbol, "series": name} | blanks
            )
    metrics = [name for name in METRICS if index_name or name not in ("alpha", "beta")]
    metrics = metrics[:-2]
    frame = pd.DataFrame(rows)[["symbol", "series", *metrics]]
    return table_of("Comparison", frame, note=" ".join(notes), keys=2)


def returns_table(metrics: Mapping[str, pd.DataFrame], index_name: str | None) -> Table:
    first = next(iter(metrics.values()))
    frame = pd.DataFrame({i: own["total_return"] for i, own in enumerate(metrics.values())})
    frame["buy_and_hold"] = first["buy_and_hold"]
    headings = {str(i): (name, percent) for i, name in enumerate(metrics)}
    if first["index_return"].notna().any():
        frame["index"], headings["index"] = first["index_return"], (str(index_name), percent)
    return table_of("Total return", frame.rename(columns=str).reset_index(), headings)
