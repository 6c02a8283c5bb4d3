"""Finding the header and the first bar among a file's opening rows."""

from dataclasses import dataclass
from itertools import groupby

from gc_backtrader.errors import PriceError, option
from gc_backtrader.prices.files.names import count_fields, role_of
from gc_backtrader.prices.files.numbers import is_blank, looks_like_number
from gc_backtrader.prices.files.spellings import is_compact_date, is_counted_date, is_written_date
from gc_backtrader.prices.options import FIELD_ROLES, ReadOptions

Row = list[str]
HEAD_ROWS = 300
DATE_REACH = 100  # columns
_COUNT_REACH = 16  # further on, a number of a date's size is too likely to be another


@dataclass(frozen=True)
class Header:
    names: Row  # empty when the file has none
    symbols: Row | None
    titles: int  # how many lines above the bars are neither header nor blank
    first_bar: int  # the index of the first row below the header


def date_position(row: Row, compact: bool = True) -> int | None:
    """Where the date is in a row that looks like a bar: a date and a number."""
    tests = [(is_written_date, DATE_REACH), (is_counted_date, _COUNT_REACH)]
    if compact:
        tests.append((is_compact_date, _COUNT_REACH))
    for is_date, reach in tests:
        for i, cell in enumerate(row[:reach]):
            if is_date(cell):
                others = (other for j, other in enumerate(row) if j != i and other)
                return i if any(map(looks_like_number, others)) else None
    return None


def find_header(rows: list[Row], options: ReadOptions) -> Header:
    """The header above the bars, or else the row that has the column names that the user gave."""
    named = options.named_columns()
    wanted = {name.casefold() for name in named.values() if not name.isdigit()}
    lines = [i for i, row in enumerate(rows) if wanted and wanted <= set(map(str.casefold, row))]
    try:
        header = _above_bars(rows, any_dates=bool(options.date_format) or "date" in named)
    except PriceError:
        if not lines:
            raise
    else:
        if not lines or wanted <= set(map(str.casefold, header.names)):
            return header
    titles = sum(map(any, rows[: lines[0]]))
    return Header(rows[lines[0]], None, titles=titles, first_bar=lines[0] + 1)


def _above_bars(rows: list[Row], any_dates: bool) -> Header:
    """The header above the longest run of bars, so that a small table in the title is skipped.

    With ``any_dates`` the user has described the dates, so a bar is any row of mostly numbers.
    """
    filled = [i for i, row in enumerate(rows) if any(row)]
    if not filled:
        raise PriceError("is empty")
    places = {i: date_position(rows[i], compact=False) for i in filled}
    # Only as a last resort, or a header of codes such as 600519 would pass for a bar.
    undated = {i: date_position(rows[i]) for i in filled if places[i] is None}
    if sum(place is not None for place in undated.values()) > len(filled) - len(undated):
        places |= undated
    runs = [list(run) for is_bar, run in groupby(filled, lambda i: places[i] is not None) if is_bar]
    if not runs:
        return _by_names_alone(rows, filled, any_dates)
    anchor = max(runs, key=len)[0]
    date = places[anchor] or 0
    values = [j for j, cell in enumerate(rows[anchor]) if j != date and looks_like_number(cell)]
    first_bar = anchor
    for i in reversed([i for i in filled if i < anchor]):
        if _is_heading(rows[i], date, values):
            return _header_ending_at(rows, rows.index(rows[i]), date, values)
        if any(looks_like_number(cell_at(rows[i], j)) for j in values) or _is_date(rows[i], date):
            first_bar = i
    return Header([], None, sum(i < first_bar for i in filled), first_bar)


def _by_names_alone(rows: list[Row], filled: list[int], any_dates: bool) -> Header:
    """No row looks like a bar. A header lets the reader name the cell that is wrong."""
    for i in filled:
        if len(rows[i]) > 1 and any(role_of(cell) in ("date", "time") for cell in rows[i]):
            return _header_ending_at(rows, i, 0, list(range(1, len(rows[i]))))
    for i in filled:
        if any_dates and len(rows[i]) > 1:
            if any(map(looks_like_number, rows[i])):
                return Header([], None, titles=filled.index(i), first_bar=i)
            return Header(rows[i], None, titles=filled.index(i), first_bar=i + 1)
    problem = "has no rows with a date and a price"
    if all(sum(map(bool, rows[i])) < 2 for i in filled):
        raise PriceError(f"{problem}, as it has only one column; it needs a column of each")
    if not any(looks_like_number(cell) for i in filled for cell in rows[i]):
        raise PriceError(f"{problem}, as none of its cells is a number")
    raise PriceError(
        f"{problem}, as no cell reads as a date; add a column of dates, or if they are written "
        f"in an unusual way give their codes, as in {option('date_format', '%Y.%j')}"
    )


def cell_at(row: Row, column: int) -> str:
    return row[column] if column < len(row) else ""


def _is_date(row: Row, column: int) -> bool:
    return is_written_date(cell_at(row, column))


def _is_heading(row: Row, date: int, values: list[int]) -> bool:
    if _is_date(row, date):
        return False
    if role_of(cell_at(row, date)) in ("date", "time") or count_fields(row) > 1:
        return True
    cells = [cell_at(row, j) for j in values]
    words = sum(not (is_blank(cell) or looks_like_number(cell)) for cell in cells)
    return 2 * words > len(cells) or (len(row) == 1 and count_fields(row) == 1)


def _header_ending_at(rows: list[Row], last: int, date: int, values: list[int]) -> Header:
    """A header has up to three rows: fields, symbols and, from pandas, the date's name alone."""
    block = [i for i in range(last, -1, -1) if any(rows[i])][:3]
    wide = [i for i in block if any(cell for j, cell in enumerate(rows[i]) if j != date)] or block
    # Outside the date's column: pandas writes "Price" there, whatever the row holds.
    main = max(wide, key=lambda i: count_fields(rows[i][:date] + rows[i][date + 1 :]))
    is_title = count_fields(rows[main]) < 2 and len(rows[main]) < len(rows[wide[0]])
    if is_title or not count_fields(rows[main]):
        main = wide[0]
    names, symbols, used = list(rows[main]), None, {main, *(i for i in block if i > main)}
    others = [i for i in wide if i != main and cell_at(rows[i], values[0] if values else 1)]
    labelled = [i for i in others if role_of(cell_at(rows[i], date)) == "symbol"]
    fields = [name for name in names if role_of(name) in FIELD_ROLES]
    repeats = len(set(fields)) < len(fields) or not all(cell_at(names, j) for j in values)
    if count_fields(names[:date] + names[date + 1 :]) and (labelled or (others and repeats)):
        row = (labelled or others)[0]
        used.add(row)
        width = max(len(names), len(rows[row]))
        names, symbols = _unmerged(names, date, width), _unmerged(rows[row], date, width)
    if len(rows[last]) == 1 and main != last and len(names) == max(values, default=0):
        names.insert(0, "Date")  # a printed frame, with nothing above its dates
    elif (main != last or symbols) and date < len(names):
        names[date] = "Date"
    titles = sum(any(rows[i]) for i in range(last) if i not in used)
    return Header(names, symbols, titles, last + 1)


def _unmerged(row: Row, date: int, width: int) -> Row:
    """Spreadsheets merge equal neighbours in a header, which leaves all but the first blank."""
    cells, latest = [], ""
    for j in range(width):
        latest = "" if j == date else cell_at(row, j) or latest
        cells.append(latest)
    return cells
