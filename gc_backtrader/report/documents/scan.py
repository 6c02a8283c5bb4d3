"""What is said about a scan."""

from dataclasses import replace

import pandas as pd

from gc_backtrader.common.formatting import assignments, count, date, number, price, some
from gc_backtrader.report.documents.document import Document, Format, table_of
from gc_backtrader.report.documents.steadiness import (
    steadiness_method,
    steady_mark,
    unsteady_findings,
)
from gc_backtrader.research.scan import STALE_AFTER, ScanResult


def _strength(value: float) -> str:
    """After unchanged closes gc2's estimates can be tiny, and their sign still trades."""
    return f"{value:.0e}" if 0 < abs(value) < 0.005 else number(value)


_COLUMNS: dict[str, tuple[str, Format]] = {
    "date": ("Data to", date),
    "close": ("Close", price),
    **{name: (name, _strength) for name in ("a1", "a2", "mood", "mood_ma")},
    "upper_hand": ("Upper hand", str),
    "position": ("Position", str),
    "signal": ("Signal", str),
    "signal_date": ("On", date),
    "is_steady": ("Steady", steady_mark),
}


def describe_scan(result: ScanResult, limit: int | None) -> Document:
    table = result.table
    latest, new = table["date"].max(), table[table["is_new"]]
    signals = [f"{signal} {some(rows['symbol'])}" for signal, rows in new.groupby("signal")]
    longs = (table["position"] == "long").sum()
    shorts = (table["position"] == "short").sum()
    sides = f"long in {longs} and short in {shorts}" if shorts else f"long in {longs}"
    findings = [
        f"New signals as of {date(latest)}: {'; '.join(signals) or 'none'}.",
        f"{result.strategy} is {sides} of {count(len(table), 'symbol')}.",
    ]
    findings += unsteady_findings(result.steadiness, "position or signal", table["symbol"].tolist())
    if (age := pd.Timestamp.now() - latest) > STALE_AFTER:
        findings.append(f"The latest prices are {count(age.days, 'day')} old.")
    if len(stale := table.loc[table["date"] < latest - STALE_AFTER, "symbol"]):
        findings.append(f"The prices end earlier for {some(stale)}.")
    shown = table[["symbol", "position", "signal", "signal_date", "is_steady", "upper_hand"]].copy()
    shown.loc[table["is_new"], "signal"] += " (new)"
    shown = shown.join(table[["a1", "a2", "mood", "mood_ma", "date"]])
    recent = [result.recent[symbol].tolist() for symbol in table["symbol"]]
    return Document(
        kind="scan",
        title=f"Big buyers and sellers in {count(len(table), 'symbol')}",
        findings=findings,
        assumptions=[
            f"Settings: {assignments(result.settings)}.",
            f"The upper hand is the sign of the latest mood; the position is {result.strategy}'s.",
            *steadiness_method(result.steadiness),
        ],
        tables=[replace(table_of("Latest signals first", shown, _COLUMNS), sparks=recent)],
        files={"scan": table},
        data={"as_of": latest, "symbols": table},
        settings=result.settings,
        prices=result.prices,
    )
