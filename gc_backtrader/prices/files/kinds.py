"""A file's table, whichever kind its content shows it to be."""

import re

import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.errors import PriceError
from gc_backtrader.prices.files.cells import rows_table, text_table
from gc_backtrader.prices.files.limits import check_cells, check_columns, check_lines
from gc_backtrader.prices.files.records import is_json, json_rows
from gc_backtrader.prices.files.table import Table, frame_table
from gc_backtrader.prices.files.unpack import check_size, decode, is_workbook
from gc_backtrader.prices.files.workbooks import is_old_workbook, workbook_table
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import ReadOptions


def file_table(content: bytes, options: ReadOptions, findings: Findings) -> Table:
    if is_workbook(content) or is_old_workbook(content):
        return workbook_table(content, options, findings)
    if content.startswith((b"PAR1", b"ARROW1", b"FEA1")):
        return _arrow_table(content)
    if is_json(content):
        rows = json_rows(decode(content, options.encoding), options)
        return rows_table(rows, options, findings)
    if options.encoding is None:  # before the guess at an encoding, which reads it all many times
        check_lines(content)
    text = decode(content, options.encoding)
    if options.encoding is not None:
        check_lines(text.encode(errors="replace"))
    if re.match(r"(?i)\s*<(!doctype|html|head|meta|table|\?xml)\b(?!>[,;\t])", text[:200]):
        raise PriceError("is a web page or XML; open it in a spreadsheet and save it as CSV")
    return text_table(text, options, findings)


def _arrow_table(content: bytes) -> Table:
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
