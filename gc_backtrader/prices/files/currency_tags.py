"""The currencies that a file gives for its dividends, as yfinance does when they differ."""

import re

import numpy as np
import pandas as pd

from gc_backtrader.prices.faults.currencies import doubt_currencies
from gc_backtrader.prices.files.fields import Fields
from gc_backtrader.prices.files.names import name_key
from gc_backtrader.prices.files.stamps import Rows
from gc_backtrader.prices.files.table import SourceTable, is_text
from gc_backtrader.prices.findings import Findings

_TAG_COLUMNS = ("dividendsfx", "dividendcurrency", "dividendscurrency")


def doubt_tagged_dividends(
    table: SourceTable, fields: Fields, rows: Rows, raw: pd.DataFrame, findings: Findings
) -> None:
    """A tag stands in a separate column, or after the amount, as in "0.31 USD"."""
    keys = list(map(name_key, table.names))
    column = next((i for i, key in enumerate(keys) if key in _TAG_COLUMNS), fields["dividends"])
    lines = np.arange(len(table.lines))[rows]
    paid = np.flatnonzero(raw["dividends"].to_numpy() != 0)[:5000]
    tags = zip(raw.index[paid], _codes(table, column, lines[paid]), strict=True)
    priced_in = keys.index("currency") if "currency" in keys else fields.get("close")
    currency = None if priced_in is None else _codes(table, priced_in, lines[:1])[0]
    doubt_currencies({day: tag for day, tag in tags if tag}, currency, findings)


def _codes(table: SourceTable, column: int, lines: np.ndarray) -> list[str | None]:
    if not is_text(table.columns[column]):
        return [None] * len(lines)
    cells = table.columns[column].take(lines).to_pylist()
    return [(code := re.search(r"\b(?!NAN)[A-Z]{2}[A-Zpc]\b", cell)) and code[0] for cell in cells]
