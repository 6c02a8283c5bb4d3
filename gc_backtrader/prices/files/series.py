"""From a table of cells to a clean frame for each symbol."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError
from gc_backtrader.prices.attrs import ZONE
from gc_backtrader.prices.clean import NoPricesError, clean
from gc_backtrader.prices.files.dates import read_dates
from gc_backtrader.prices.files.headless import guess_fields
from gc_backtrader.prices.files.layout import Layout, find_layout
from gc_backtrader.prices.files.numbers import decimal_mark, looks_like_number, read_numbers
from gc_backtrader.prices.files.stamps import Rows, Stamps, bar_index
from gc_backtrader.prices.files.table import Table, cell_text, is_text
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import ReadOptions
from gc_backtrader.prices.symbols import same_symbol


class MissingSymbolError(PriceError):
    """None of the symbols asked for is in this source."""


def clean_series(
    table: Table,
    options: ReadOptions,
    findings: Findings,
    unnamed: str,
    alias: str | None = None,
    again: bool = False,
) -> dict[str, pd.DataFrame]:
    """The frames by symbol. A lone series goes by its ``alias``, or else by its own symbol."""
    if not len(table.lines):
        raise PriceError("has no rows of prices")
    layout = find_layout(table, options.column)
    table, stamps = _dated_rows(table, layout, options.date_format, findings)
    groups = _row_groups(table, layout)
    prices = [i for fields in layout.series.values() for k, i in fields.items() if k != "volume"]
    keys = [i for i in (layout.date, layout.time, layout.symbol) if i is not None]
    decimal = options.decimal or decimal_mark(table, prices or layout.values, keys)
    series = layout.series or {"": _guessed(table, layout, stamps, groups, decimal, findings)}
    if len(series) > 1 and len(groups) > 1:
        raise PriceError("has no column that is clearly the close; name it with --column")
    owners = {
        (by_column if len(series) > 1 else by_row or by_column) or unnamed: (rows, fields)
        for by_row, rows in groups.items()
        for by_column, fields in series.items()
    }
    is_lone = len(owners) == 1
    if is_lone and alias and (not options.symbols or _matching([alias], options.symbols)):
        owners = dict.fromkeys([alias], *owners.values())
    symbols = _matching(list(owners), options.symbols) if options.symbols else list(owners)
    if not symbols:
        raise MissingSymbolError(f"has no symbol {some(options.symbols)}; it has {some(owners)}")

    @cache
    def numbers(column: int, role: str) -> np.ndarray:
        return read_numbers(table, column, decimal, is_volume=role == "volume")

    frames, empty = {}, {}
    for symbol in symbols:
        rows, fields = owners[symbol]
        index = bar_index(stamps[rows], findings, options.ticks)
        values = {role: numbers(i, role)[rows] for role, i in fields.items()}
        raw = pd.DataFrame(values, index, copy=False)
        label = "" if is_lone else symbol
        try:
            frames[symbol] = clean(raw, label, options, findings, again)
        except PriceError as error:
            if options.symbols or not isinstance(error, NoPricesError):
                raise PriceError(f"{label} {error}".strip()) from None
            empty[symbol] = error
    if stamps.zone:
        for frame in frames.values():
            frame.attrs[ZONE] = stamps.zone
    if not frames:
        raise empty[symbols[0]]
    findings.doubt("left out for having no prices", list(empty))
    return frames


def _matching(available: list[str], wanted: tuple[str, ...]) -> list[str]:
    found = []
    for symbol in wanted:
        exact = [name for name in available if name == symbol]
        found += exact or [name for name in available if same_symbol(name, symbol)]
    return list(dict.fromkeys(found))


def _dated_rows(
    table: Table, layout: Layout, date_format: str | None, findings: Findings
) -> tuple[Table, Stamps]:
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


def _bad_date(table: Table, layout: Layout, row: int, date_format: str | None) -> PriceError:
    if layout.time is not None and pd.notna(
        read_dates(table, layout.date, None, date_format).values[row]
    ):
        return table.bad_cell(row, layout.time, "is not a time")
    form = f"of the form {date_format}" if date_format else "that fits the file; see --date-format"
    return table.bad_cell(row, layout.date, f"is not a date {form}")


def _row_groups(table: Table, layout: Layout) -> dict[str, Rows]:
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


def _guessed(
    table: Table,
    layout: Layout,
    stamps: Stamps,
    groups: dict[str, Rows],
    decimal: str,
    findings: Findings,
) -> dict[str, int]:
    if not layout.values:
        raise PriceError("has no column of prices")
    rows = next(iter(groups.values()))
    order = np.argsort(stamps.values[rows])
    fields = guess_fields(
        {i: read_numbers(table, i, decimal, is_volume=True)[rows][order] for i in layout.values}
    )
    if len(fields) > 1:
        roles = ", ".join(f"{i + 1} as {role}" for role, i in fields.items())
        findings.remark(f"there is no header, so read columns {roles}")
    return fields
