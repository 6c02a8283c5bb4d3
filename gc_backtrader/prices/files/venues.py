"""Rows of one date that a further column tells apart, such as a venue or a class of shares."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import option
from gc_backtrader.prices.files.layout import Layout
from gc_backtrader.prices.files.spellings import CLOCK
from gc_backtrader.prices.files.stamps import Rows
from gc_backtrader.prices.files.table import SourceTable, cell_text
from gc_backtrader.prices.options import ReadOptions

_MOST_LOOKED_AT = 100  # columns


def with_joined_symbols(
    table: SourceTable, named: dict[str, str]
) -> tuple[SourceTable, dict[str, str]]:
    """For a symbol named as "Ticker+Venue", the first column gets symbols such as INFY.NSE."""
    wanted = named.get("symbol", "")
    columns = [_column_called(table, part.strip()) for part in wanted.split("+")]
    found = [i for i in columns if i is not None]
    if len(columns) < 2 or len(found) < len(columns) or _column_called(table, wanted) is not None:
        return table, named
    joined = pc.binary_join_element_wise(*(_texts(table.columns[i]) for i in found), ".")
    cells = [*table.columns[: found[0]], pc.utf8_rtrim(joined, "."), *table.columns[found[0] + 1 :]]
    return replace(table, columns=cells), named | {"symbol": str(found[0] + 1)}


def _column_called(table: SourceTable, wanted: str) -> int | None:
    names = enumerate(table.names)
    return next(
        (i for i, name in names if wanted.casefold() in (name.casefold(), str(i + 1))), None
    )


def _texts(cells: pa.Array) -> pa.Array:
    encoded = cells.dictionary_encode(null_encoding="encode")
    words = [cell_text(value).strip("'=\"") for value in encoded.dictionary.to_pylist()]
    return pa.array(words, pa.string()).take(encoded.indices)


def cure_by_a_column(
    table: SourceTable,
    layout: Layout,
    used: Iterable[int],
    rows: Rows,
    raw: pd.DataFrame,
    options: ReadOptions,
) -> str | None:
    """How to name the column that tells a symbol's rows of one date apart, if there is one."""
    taken = {layout.date, layout.time, layout.symbol, *used}
    is_new = ~raw.reset_index().duplicated().to_numpy() & options.span.covers(raw.index)
    lines, stamps = np.arange(len(table.lines))[rows][is_new], raw.index[is_new]
    unused = [i for i in range(len(table.columns)) if i not in taken][:_MOST_LOOKED_AT]
    for i in sorted(unused, key=lambda i: i in layout.values):  # words before numeric codes
        cells = _texts(table.columns[i].take(lines)).to_pylist()
        if not pd.MultiIndex.from_arrays([stamps, cells]).is_unique:
            continue
        name, counts = _name_of(table, i), Counter(cells)
        if layout.time is None and all(re.fullmatch(CLOCK, cell) for cell in counts):
            cure = (
                "rename it to time"
                if options.in_memory
                else f"give {options.naming({'time': name})}"
            )
            return f"column {table.label(i)} has their times, so {cure}"
        is_code = i not in layout.values or all(cell.isdigit() for cell in counts)
        if is_code and len(counts) <= max(
            2, len(cells) / 2 if i not in layout.values else min(len(cells) / 4, 9)
        ):
            apart = f"column {table.label(i)} tells them apart ({some(map(repr, counts), 4)})"
            main = next(
                cell for cell, _ in counts.most_common() if cell or layout.symbol is not None
            )
            if options.in_memory:
                return f"{apart}, so keep only the rows of one, such as {main!r}"
            if layout.symbol is None and "" in counts:
                return f"{apart}, so keep only the rows of one"
            if layout.symbol is not None:
                first = options.named_columns().get("symbol", _name_of(table, layout.symbol))
                symbol = _texts(table.columns[layout.symbol].take(lines[:1]))[0].as_py()
                name, main = f"{first}+{name}", f"{symbol}.{main}".rstrip(".")
            return (
                f"{apart}, so give {options.naming({'symbol': name})}, and to take one of them "
                f"{option('symbol', main)}"
            )
    return None


def _name_of(table: SourceTable, column: int) -> str:
    name = table.names[column]
    return name if name and table.names.count(name) == 1 and "+" not in name else str(column + 1)
