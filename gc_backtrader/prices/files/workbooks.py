"""The table in an Excel workbook, new or old."""

import io
import warnings
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, option
from gc_backtrader.prices.files.cells import rows_table, text_table
from gc_backtrader.prices.files.header import HEAD_ROWS, Row, date_position
from gc_backtrader.prices.files.limits import check_cells
from gc_backtrader.prices.files.table import SourceTable, cell_text
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import ReadOptions

Sheets = dict[str, Iterable[Iterable[object]]]  # each is read only when it is iterated

# The container of Excel 97 to 2003, and the first record of the versions before it.
_OLD_MARKS = (b"\xd0\xcf\x11\xe0", b"\x09\x00\x04\x00", b"\x09\x02\x06\x00", b"\x09\x04\x06\x00")


def is_old_workbook(content: bytes) -> bool:
    return content.startswith(_OLD_MARKS)


def workbook_table(content: bytes, options: ReadOptions, findings: Findings) -> SourceTable:
    sheets = read_sheets(content, options)
    if len(sheets) > 1:
        sheets = {
            name: rows
            for name, rows in sheets.items()
            if sum(date_position(row) is not None for row in rows[:HEAD_ROWS]) > 1
        } or dict(islice(sheets.items(), 1))
    if len(sheets) > 1:
        naming = option("sheet", next(iter(sheets)))
        raise PriceError(f"has prices on several sheets ({some(sheets)}); pick one, as in {naming}")
    (rows,) = sheets.values()
    if not any(any(row[1:]) for row in rows):  # a CSV pasted into column A
        return text_table("\n".join("".join(row) for row in rows), options, findings)
    return rows_table(rows, options, findings)


def read_sheets(content: bytes, options: ReadOptions) -> dict[str, list[Row]]:
    """The rows of the sheet that the user names, or of all."""
    is_old, wanted = is_old_workbook(content), options.sheet
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which we don't read
            sheets = _old_sheets(content, options.encoding) if is_old else _new_sheets(content)
            names = list(sheets)
            if wanted is not None:
                numbered = [name for i, name in enumerate(names, 1) if str(i) == str(wanted)]
                names = [str(wanted)] if str(wanted) in sheets else numbered
            found = {name: [list(map(cell_text, row)) for row in sheets[name]] for name in names}
    except (ImportError, MemoryError):
        raise
    except Exception as error:  # both libraries pass on whatever their readers raise
        if is_old:
            problem = f"is a damaged or locked workbook ({error}); save it as .xlsx or CSV"
            raise PriceError(problem) from error
        raise PriceError(f"is a damaged workbook ({error}); save it again, or as CSV") from error
    if not found:
        raise PriceError(f"has no sheet {wanted!r}; its sheets are {some(sheets)}")
    check_cells(len(cell) for rows in found.values() for row in rows for cell in row)
    return found


def _new_sheets(content: bytes) -> Sheets:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
    return {sheet.title: sheet.values for sheet in book.worksheets}


def _old_sheets(content: bytes, encoding: str | None) -> Sheets:
    import xlrd

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        if cell.ctype == xlrd.XL_CELL_ERROR:  # its value is a code, which would pass for a price
            return "#N/A"
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Iterator[Iterable[object]]:
        return (map(value, row) for row in sheet.get_rows())

    # It would print its remarks on standard output.
    book = xlrd.open_workbook(
        file_contents=content, logfile=io.StringIO(), encoding_override=encoding
    )
    return {sheet.name: rows(sheet) for sheet in book.sheets()}
