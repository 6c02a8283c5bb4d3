"""Which rows of a table are bars, and whose."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.errors import PriceError, option
from gc_backtrader.prices.files.dates import read_dates
from gc_backtrader.prices.files.layout import Layout, is_dated
from gc_backtrader.prices.files.numbers import looks_like_number
from gc_backtrader.prices.files.stamps import Rows, Stamps
from gc_backtrader.prices.files.table import SourceTable, cell_text, is_text
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import UnclearError


def dated_rows(
    table: SourceTable, layout: Layout, date_format: str | None, findings: Findings
) -> tuple[SourceTable, Stamps]:
    """Without blank lines, repeated headers and footers. A price with a bad date is an error."""
    stamps = read_dates(table, layout.date, layout.time, date_format)
    dated = stamps.values.notna()
    if dated.all():
        return table, stamps
    last = np.flatnonzero(dated)[-1] if dated.any() else len(dated)
    undated = np.flatnonzero(~dated)
    for start in range(0, len(undated), 1000):
        rows = undated[start : start + 1000]
        columns = [map(cell_text, column.take(rows).to_pylist()) for column in table.columns]
        for row, cells in zip(rows, zip(*columns, strict=True), strict=True):
            has_number = any(looks_like_number(cells[i]) for i in layout.values)
            is_footer = row > last and not cells[layout.date][:1].isdigit()
            if has_number and not is_footer and list(cells) != table.names:
                raise _bad_date(table, layout, row, date_format)
            if is_footer and has_number:
                findings.remark(f"skipped {table.row_word} {table.lines[row]}, which has no date")
            elif any(cells):
                findings.tally("skipped", 1, table.row_word, "with no date")
    if not dated.any():
        raise PriceError("has no rows with a date and a price")
    columns = [column.filter(pa.array(dated)) for column in table.columns]
    kept = replace(table, columns=columns, lines=table.lines[dated])
    return kept, stamps[dated]


def _bad_date(table: SourceTable, layout: Layout, row: int, date_format: str | None) -> PriceError:
    if layout.time is not None and pd.notna(
        read_dates(table, layout.date, None, date_format).values[row]
    ):
        return table.bad_cell(row, layout.time, "is not a time")
    form = f"of the form {date_format}" if date_format else "that fits the others"
    cure, columns = "correct it", {}
    if read_dates(table, layout.date, None, date_format).values.notna().mean() < 0.5:
        cure = f"give the dates' codes, as in {option('date_format', '%Y.%j')}"
        dated = [i + 1 for i, cells in enumerate(table.columns[:100]) if is_dated(cells)]
        if layout.date + 1 not in dated:
            columns["date"] = str(dated[0]) if dated else "NAME"
            cure = "name the dates' column with {columns}, or " + cure
    return UnclearError(
        str(table.bad_cell(row, layout.date, f"is not a date {form}")),
        for_file=cure,
        columns=columns,
        for_frame="convert the dates with pandas.to_datetime",
    )


def row_groups(table: SourceTable, layout: Layout) -> dict[str, Rows]:
    if layout.symbol is None:
        return {"": slice(None)}
    cells = table.columns[layout.symbol]
    encoded = (pc.utf8_trim(cells, "'=\"") if is_text(cells) else cells).dictionary_encode()
    symbols = [cell_text(symbol) for symbol in encoded.dictionary.to_pylist()]
    codes = encoded.indices.to_numpy()
    if "" in symbols and len(symbols) > 1:
        raise table.bad_cell(
            int(np.argmax(codes == symbols.index(""))), layout.symbol, "is no symbol"
        )
    order = np.argsort(codes, kind="stable")
    return dict(zip(symbols, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))
