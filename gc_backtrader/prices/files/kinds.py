"""A file's table, whichever kind its content shows it to be."""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.errors import PriceError
from gc_backtrader.prices.files.cells import (
    rows_table,
    split_lines,
    text_table,
    with_cells_unwrapped,
)
from gc_backtrader.prices.files.header import Row
from gc_backtrader.prices.files.limits import check_cells, check_columns, check_lines
from gc_backtrader.prices.files.records import is_json, json_rows, undated_json_rows
from gc_backtrader.prices.files.table import SourceTable, cell_text, frame_table
from gc_backtrader.prices.files.unpack import check_size, decode, is_workbook
from gc_backtrader.prices.files.workbooks import is_old_workbook, read_sheets, workbook_table
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import ReadOptions

_ARROW_MARKS = (b"PAR1", b"ARROW1", b"FEA1")


class CellRows(NamedTuple):
    """Rows of cells, before any is taken for a header."""

    rows: list[Row]
    delimiter: str | None = None
    sheet: str = ""


def file_table(content: bytes, options: ReadOptions, findings: Findings) -> SourceTable:
    if is_workbook(content) or is_old_workbook(content):
        return workbook_table(content, options, findings)
    if content.startswith(_ARROW_MARKS):
        return _arrow_table(content)
    if is_json(content):
        rows = json_rows(decode(content, options.encoding), options)
        return rows_table(rows, options, findings)
    return text_table(_text(content, options), options, findings)


def file_grids(content: bytes) -> list[CellRows]:
    """Each way to read a file that has no dates to go by: a sheet, or a choice of separator."""
    if is_workbook(content) or is_old_workbook(content):
        grids = []
        for name, rows in read_sheets(content, ReadOptions()).items():
            if any(any(row[1:]) for row in rows):
                grids.append(CellRows(rows, sheet=name))
            else:  # text pasted into column A
                grids += _text_grids(["".join(row) for row in rows], name)
        return grids
    if content.startswith(_ARROW_MARKS):
        table = _arrow_table(content)
        cells = (map(cell_text, column.to_pylist()) for column in table.columns)
        return [CellRows([table.names, *map(list, zip(*cells, strict=True))])]
    if is_json(content):
        return [CellRows(rows) for rows in undated_json_rows(decode(content, None))]
    return _text_grids(_text(content, ReadOptions()).split("\n"))


def _text_grids(lines: list[str], sheet: str = "") -> list[CellRows]:
    lines = with_cells_unwrapped(lines)
    if all(re.fullmatch(r'("([^"]|"")*")?', line) for line in lines):  # whole lines in quotes
        lines = [line[1:-1].replace('""', '"') for line in lines]
    aligned = [re.sub(r"\s{2,}", "\t", line.strip()) for line in lines]
    spaced = [re.sub(r"[:=,;]\s", " ", line) for line in lines]  # as in "AAPL: 100"
    ways = [(lines, mark) for mark in ";\t|,"] + [(aligned, "\t"), (spaced, " ")]
    ways += [(lines, mark) for mark in ":="]
    return [CellRows(list(split_lines(text, mark)), mark, sheet) for text, mark in ways]


def _text(content: bytes, options: ReadOptions) -> str:
    if options.encoding is None:  # before the guess at an encoding, which reads it all many times
        check_lines(content)
    text = decode(content, options.encoding)
    if options.encoding is not None:
        check_lines(text.encode(errors="replace"))
    if re.match(r"(?i)\s*<(!doctype|html|head|meta|table|\?xml)\b(?!>[,;\t])", text[:200]):
        raise PriceError("is a web page or XML; open it in a spreadsheet and save it as CSV")
    return text


def _arrow_table(content: bytes) -> SourceTable:
    import pyarrow.feather
    import pyarrow.parquet

    kind = "Parquet" if content.startswith(b"PAR1") else "Feather"
    try:
        if kind == "Parquet":
            parquet = pyarrow.parquet.ParquetFile(pa.BufferReader(content))
            _check_shape(parquet.metadata.num_rows, len(parquet.schema))
            table = parquet.read()
        else:
            if content.startswith(b"ARROW1"):
                check_columns(len(pa.ipc.open_file(pa.BufferReader(content)).schema))
            table = pyarrow.feather.read_table(pa.BufferReader(content))
            _check_shape(table.num_rows, table.num_columns)
        check_cells(map(_longest_cell, table.columns))
        return frame_table(table.to_pandas())
    except (pa.ArrowException, OSError) as error:
        raise PriceError(f"is a damaged {kind} file: {error}") from error


def _check_shape(rows: int, columns: int) -> None:
    check_columns(columns)
    check_size(rows, 4 * rows * columns)


def _longest_cell(column: pa.ChunkedArray) -> int:
    if pa.types.is_dictionary(column.type):
        return max((_longest_cell(chunk.dictionary) for chunk in column.chunks), default=0)
    if column.type in (pa.string(), pa.large_string(), pa.binary(), pa.large_binary()):
        return pc.max(pc.binary_length(column)).as_py() or 0
    return 0
