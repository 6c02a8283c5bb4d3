"""Splitting text into a table of cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gc_backtrader.errors import PriceError
from gc_backtrader.prices.files.header import HEAD_ROWS, Header, Row, date_position, find_header
from gc_backtrader.prices.files.limits import check_columns, check_quotes
from gc_backtrader.prices.files.names import role_of
from gc_backtrader.prices.files.numbers import looks_like_number
from gc_backtrader.prices.files.spellings import CLOCK, is_written_date
from gc_backtrader.prices.files.table import SourceTable
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import ReadOptions

_GLUED = r"[0-9]{20}|(19|20)[0-9]{2}(-?)[01][0-9]\2[0-3][0-9](?![^\w.])"
_LONG_STAMP = (  # an epoch, a date with its time, or a number with many decimals
    r"1[0-9]{9}([0-9]{3})*|[0-9]{8}[T_]?[0-2][0-9][0-5][0-9]([0-5][0-9]([0-9]{3})?)?Z?"
    r"|[0-9]*\.[0-9]+(e-?[0-9]+)?"
)
_SPLIT = (
    "split it into columns by the widths in its vendor's layout, with a spreadsheet's Text to "
    "Columns or pandas.read_fwf, and save it as CSV"
)


def text_table(text: str, options: ReadOptions, findings: Findings) -> SourceTable:
    head = text[: 2**22].split("\n", HEAD_ROWS)[:HEAD_ROWS]
    if not options.date_format and _has_run_on_fields(head):
        raise PriceError(
            f"has no separators between its columns, as in a fixed-width file; {_SPLIT}"
        )
    delimiter = _delimiter(head)
    if delimiter is None:  # each whole line in quotes, as Excel saves a CSV that it didn't split
        text = "\n".join(row[0] if row else "" for row in split_lines(text.split("\n"), "\x00"))
        head = text.split("\n", HEAD_ROWS)[:HEAD_ROWS]
        delimiter = _delimiter(head) or ","
    # A line at a time, so that a stray quote in a title can't swallow the bars.
    rows = [next(split_lines([line], delimiter)) for line in head]
    check_columns(max(map(len, rows)))
    header = find_header(rows, options)
    body = text[sum(len(line) + 1 for line in head[: header.first_bar]) :]
    columns = _split_quickly(body, delimiter, len(header.names)) if delimiter != " " else None
    if columns is None:
        check_quotes(body, delimiter)
        lines = with_cells_unwrapped(body.split("\n")) if '"' in body else body.split("\n")
        columns = _padded(list(split_lines(lines, delimiter)), header, delimiter)
    return _table(header, columns, delimiter, findings)


def _has_run_on_fields(head: list[str]) -> bool:
    """Whether most lines have a date or a price glued to the next field, and no date apart."""

    def is_run_on(line: str) -> bool:
        words = line.split()
        if re.search(r"[,;\t|]", line) or any(map(is_written_date, words)):
            return False
        long_words = (word for word in words if len(word) > 10 and not re.search("[:~^]", word))
        return any(
            re.search(_GLUED, word) and not re.fullmatch(_LONG_STAMP, word) for word in long_words
        )

    lines = [line for line in head if line.strip()]
    return 2 * sum(map(is_run_on, lines)) > len(lines)


def with_cells_unwrapped(lines: list[str]) -> list[str]:
    """A cell in quotes may run on to the next line. Line numbers stay as they are."""
    lines = list(lines)
    for i in reversed(range(1, len(lines))):
        opens = lines[i - 1].count('"') % 2 and re.search(r'(^|[,;\t|])"[^"]*$', lines[i - 1])
        if opens and re.match(r'[^"]*"($|[,;\t|])', lines[i]):
            lines[i - 1 : i + 1] = f"{lines[i - 1]} {lines[i]}", ""
    return lines


def split_lines(lines: Iterable[str], delimiter: str) -> Iterator[Row]:
    for line in lines:
        if delimiter == " ":
            line = re.sub(r"(?i)\b(adj\.?|date) +(close|time)\b", r"\1_\2", line.strip())
            line = re.sub(rf"(?<=\d) +({CLOCK})", r"T\1", line.replace("\t", " "))
        if '"' not in line:
            cells = line.split(delimiter if delimiter != " " else None)
        else:
            try:
                cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise PriceError(f"can't be split into cells: {error}") from error
        yield [cell.strip() for cell in cells]


def _delimiter(head: list[str]) -> str | None:
    """The mark that splits the most lines into a date and numbers; None if they are all quoted."""
    sample = head[:60] + head[60:][-20:]
    marks = Counter(char for line in sample for char in set(line) if char.isascii())
    unusual = [c for c, _ in marks.most_common() if not (c.isalnum() or c in ';\t|, ."-+/$%')]
    candidates = [mark for mark in (";", "\t", "|", ",", *unusual[:3], " ") if marks[mark]]
    bars = {
        mark: sum(date_position(row) is not None for row in split_lines(sample, mark))
        for mark in candidates
    }
    if any(bars.values()):
        return max(bars, key=lambda mark: bars[mark])
    if all(len(row) == 1 for mark in ",;" for row in split_lines(sample, mark)) and marks['"']:
        return None
    return max(";\t|,", key=lambda mark: marks[mark])


def _split_quickly(body: str, delimiter: str, header_width: int) -> list[pa.Array] | None:
    """The columns, if every line has the same number of cells."""
    width = len(next(split_lines([body[: 2**20].partition("\n")[0]], delimiter)))
    names = [str(i) for i in range(width)]
    if width < header_width or f'{delimiter} "' in body[:20_000]:
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, block_size=2**21),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    if '"' in body and table.num_rows != body.removesuffix("\n").count("\n") + 1:
        return None  # an open quote swallowed some lines
    return [_trimmed(column.combine_chunks()) for column in table.columns]


def _trimmed(cells: pa.Array) -> pa.Array:
    raw = bytes(cells.buffers()[2] or b"")
    is_bare = raw.isascii() and b" " not in raw and b"\t" not in raw
    return cells if is_bare else pc.utf8_trim_whitespace(cells)


def _padded(rows: list[Row], header: Header, delimiter: str | None) -> list[pa.Array]:
    """The columns of rows of uneven length. A bar with a cell too few or too many is refused."""
    widths = Counter(len(row) for row in rows if any(row))
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    # Some programs leave off the blank cells at a line's end. Then many lines are short.
    trims = delimiter != " " and 5 * widths[usual] < 4 * widths.total() and widths.total() > 20
    if delimiter == " " or trims:
        usual = max(len(header.names), usual)
    check_columns(usual)
    least = min(usual, sum(map(bool, header.names)) or usual)
    for line, row in enumerate(rows, header.first_bar + 1):
        is_odd = any(row[max(usual, len(header.names)) :]) or (len(row) < least and not trims)
        if is_odd and delimiter and date_position(row) is not None:
            problem = f"line {line} has {len(row)} cells where {usual} are expected"
            if delimiter == " ":
                problem += (
                    "; only spaces separate the columns, as in a fixed-width file, so a blank "
                    f"cell or a name with a space shifts them; {_SPLIT}"
                )
            raise PriceError(problem)
    return [
        pa.array([row[j] if j < len(row) else "" for row in rows], pa.string())
        for j in range(max(usual, len(header.names)))
    ]


def _table(
    header: Header, columns: list[pa.Array], delimiter: str | None, findings: Findings
) -> SourceTable:
    findings.tally("skipped", header.titles, "title line")
    names = header.names
    if names and _first_filled(columns[len(names) :]) is not None:
        first = [column[0].as_py() for column in columns]
        date = date_position(first)
        has_date_name = date is not None and date < len(names) and role_of(names[date]) == "date"
        is_row_name = date == 0 or (first[0].isdigit() and looks_like_number(first[-1]))
        if len(columns) == len(names) + 1 and is_row_name and not has_date_name:
            names = ["", *names]  # R leaves the column of row names unnamed
        elif delimiter:
            line = header.first_bar + 1 + (_first_filled(columns[len(names) :]) or 0)
            cure = f"a number that holds {delimiter!r} must be in quotes"
            raise PriceError(
                f"line {line} has more cells than the header has names; "
                + (_SPLIT if delimiter == " " else cure)
            )
    padding = [""] * len(columns)
    return SourceTable(
        names=(names + padding)[: len(columns)],
        symbols=(header.symbols + padding)[: len(columns)] if header.symbols else None,
        columns=columns,
        lines=np.arange(len(columns[0]) if columns else 0) + header.first_bar + 1,
        delimiter=delimiter,
        row_word="line" if delimiter else "row",
    )


def _first_filled(columns: list[pa.Array]) -> int | None:
    rows = (pc.index(pc.not_equal(column, ""), True).as_py() for column in columns)
    return min((row for row in rows if row >= 0), default=None)


def rows_table(rows: list[Row], options: ReadOptions, findings: Findings) -> SourceTable:
    """The table of rows that are already split into cells, as in a workbook or JSON."""
    check_columns(max(map(len, rows), default=0))
    header = find_header(rows[:HEAD_ROWS], options)
    return _table(header, _padded(rows[header.first_bar :], header, None), None, findings)
