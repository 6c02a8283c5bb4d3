"""Finding the symbols and the numbers of shares among a file's rows."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError
from gc_backtrader.prices.files import vocabulary
from gc_backtrader.prices.files.header import Row, cell_at
from gc_backtrader.prices.files.kinds import CellRows
from gc_backtrader.prices.files.names import name_key
from gc_backtrader.prices.files.numbers import looks_like_number
from gc_backtrader.prices.files.spellings import is_written_date

IsKnown = Callable[[str], bool]

_RANKS = {
    role: {name_key(word): rank for rank, word in reversed(list(enumerate(words.split())))}
    for role, words in vocabulary.HOLDING_SPELLINGS.items()
}
_ADD_HEADER = "add a first line that names the columns, as in symbol,shares,price"


@dataclass(frozen=True)
class PositionColumns:
    grid: CellRows
    header: Row  # empty if there is none
    first_row: int
    symbol: int
    shares: int
    is_guess: bool = False  # the shares were picked from several unnamed columns of numbers


def find_position_columns(grids: list[CellRows], is_known: IsKnown) -> PositionColumns:
    """The columns under a header that names the shares, or else those that look the part."""
    if not any(any(row) for grid in grids for row in grid.rows):
        raise PriceError("is empty; if you hold nothing, write just the line symbol,shares")
    headed = [found for grid in grids if (found := _under_a_header(grid, is_known))]
    if len(sheets := dict.fromkeys(found.grid.sheet for found in headed)) > 1:
        raise PriceError(f"has holdings on several sheets ({some(sheets)}); save one as CSV")
    if headed:
        return headed[0]

    def merit(grid: CellRows) -> tuple[int, int]:
        rows = [row for row in grid.rows if _may_be_position(row)]
        return sum(any(map(is_known, row)) for row in rows), len(rows)

    best = max(grids, key=merit)
    if len(sheets := {grid.sheet: None for grid in grids if merit(grid)[0]}) > 1:
        raise PriceError(f"has holdings on several sheets ({some(sheets)}); save one as CSV")
    return _by_content(best, is_known)


def is_amount(cell: str) -> bool:
    return looks_like_number(cell.removesuffix("-")) and not is_written_date(cell)


def may_be_symbol(cell: str) -> bool:
    """One word such as 0005.HK, or a few in capitals such as BRK B."""
    is_spaced = re.fullmatch(r"[A-Z0-9./]+( [A-Z]+){1,2}( Equity)?", cell)
    return bool(is_spaced or re.fullmatch(r"""['="$^]*\w[\w.&=:/^-]{0,24}["*]*""", cell))


def _may_be_position(row: Row) -> bool:
    amounts = [i for i, cell in enumerate(row) if is_amount(cell)]
    return bool(amounts) and any(may_be_symbol(c) and amounts != [i] for i, c in enumerate(row))


def _named(header: Row, role: str) -> list[int]:
    """The columns with a name of the role, the likeliest first."""
    ranks = {}
    for i, name in enumerate(header):
        # "Qty (Quantity)" and "股數 Shares" name shares, and "Position (%)" does not.
        parts = re.split(r"[()/\n]|(?<=[^\x00-\u2e7f])\s*(?=[A-Za-z])", name)
        keys = [key for key in map(name_key, parts) if key]
        readings = [name_key(name), *(keys[:1] if set(keys) <= set(_RANKS[role]) else [])]
        found = [_RANKS[role][key] for key in readings if key in _RANKS[role]]
        if found and not re.search("[%$€£¥]", name):
            ranks[i] = found[0]
    return sorted(ranks, key=lambda i: ranks[i])


def _under_a_header(grid: CellRows, is_known: IsKnown) -> PositionColumns | None:
    headers = [
        i
        for i, row in enumerate(grid.rows)
        if sum(map(bool, row)) > 1 and not any(map(is_amount, row)) and _named(row, "shares")
    ]
    # A title such as "My holdings" has a word for shares too, but none for symbols.
    full = [
        i
        for i in headers
        if len({*_named(grid.rows[i], "symbol"), *_named(grid.rows[i], "shares")}) > 1
    ]
    headers = full or (headers[-1:] if grid.delimiter != " " else [])
    if not headers:
        return None
    header, body = grid.rows[headers[0]], grid.rows[headers[0] + 1 :]
    if other := next((i for i in headers if grid.rows[i] != header), None):
        raise PriceError(
            f"has several tables, with headers on lines {headers[0] + 1} and {other + 1}; "
            "keep only the one that lists your holdings"
        )
    named = _named(header, "shares")
    numeric = [i for i in named if any(is_amount(cell_at(row, i)) for row in body)]
    if not (numeric or full):
        return None
    shares = (numeric or named)[0]
    for i in numeric[1:]:
        if header[i] == header[shares] and any(cell_at(r, i) != cell_at(r, shares) for r in body):
            raise PriceError(f"has several columns called {header[i]!r}; keep only one")
    others = [i for i in range(len(header)) if i != shares]
    names = [i for i in _named(header, "symbol") if i != shares]
    words = [i for i in others if not any(is_amount(cell_at(row, i)) for row in body)]
    candidates = [*names, *words] if names else [*words, *others]
    symbol = max(candidates, key=lambda i: sum(is_known(cell_at(row, i)) for row in body))
    return PositionColumns(grid, header, headers[0] + 1, symbol, shares)


def _by_content(grid: CellRows, is_known: IsKnown) -> PositionColumns:
    lines = [i for i, row in enumerate(grid.rows) if _may_be_position(row)]
    if not lines:
        raise PriceError("has no line with a symbol and a number of shares, such as 0005.HK,400")
    # Titles can hold numbers too, so the rows with a known symbol set the pattern.
    lines = [i for i in lines if any(map(is_known, grid.rows[i]))] or lines
    rows = [grid.rows[i] for i in lines]
    columns = range(max(map(len, rows)))
    numeric = [i for i in columns if any(is_amount(cell_at(row, i)) for row in rows)]

    def merit(column: int) -> tuple[int, ...]:
        cells = [cell_at(row, column) for row in rows]
        # In "AAPL,5" the 5 is no Hong Kong code, and in "5,700" the code comes first.
        known = sum(is_known(cell) and not re.fullmatch(r"[1-9]\d*", cell) for cell in cells)
        is_first_code = column == 0 and any(map(is_known, cells))
        tickers = sum(cell.isupper() and may_be_symbol(cell) for cell in cells)
        return known, is_first_code, tickers, sum(map(may_be_symbol, cells))

    symbol = max((i for i in columns if numeric != [i]), key=merit)
    numeric = [i for i in numeric if i != symbol]
    first = next(
        i
        for i, row in enumerate(grid.rows)
        if _fits(row, symbol, numeric, is_known) or i == lines[0]
    )
    above = next((row for row in reversed(grid.rows[:first]) if any(row)), [])
    is_header = len(above) == len(grid.rows[first]) and all(cell_at(above, i) for i in numeric)
    is_header = is_header and not any(map(is_amount, above))
    if is_header and (grid.delimiter != " " or _named(above, "symbol")):
        raise PriceError(
            "has no column that is clearly the number of shares among "
            f"{some(repr(above[i]) for i in numeric)}; rename the right one to shares"
        )
    whole = [i for i in numeric if all(_is_whole(cell_at(row, i)) for row in rows)]
    if len(numeric) > 1 and (whole != numeric[:1] or len(set(map(len, rows))) > 1):
        raise PriceError(
            f"has no header, and columns {some(i + 1 for i in numeric)} all hold numbers; write "
            f"the shares without thousands marks, or {_ADD_HEADER}"
        )
    return PositionColumns(grid, [], first, symbol, numeric[0], is_guess=len(numeric) > 1)


def _fits(row: Row, symbol: int, numeric: list[int], is_known: IsKnown) -> bool:
    """Whether the row is the first position, as against a title such as "Account 12345"."""
    cell = cell_at(row, symbol)
    is_title = re.fullmatch(vocabulary.TITLE_WORDS, cell)
    has_amount = is_amount(cell_at(row, numeric[0]))
    return is_known(cell) or (has_amount and may_be_symbol(cell) and not is_title)


def _is_whole(cell: str) -> bool:
    return re.fullmatch(r"[-+−(]?(\d+|\d{1,3}([,' ]\d{3})+)\)?", cell) is not None
