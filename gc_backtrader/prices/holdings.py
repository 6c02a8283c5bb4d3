"""The user's holdings: a number of shares for each symbol, as typed or as a broker exports it."""

import math
import numbers
import os
import re
from collections.abc import Iterable, Mapping
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from gc_backtrader.common.files import StrPath, user_path
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, PriceWarning, warn
from gc_backtrader.prices.files import vocabulary
from gc_backtrader.prices.files.header import Row, cell_at
from gc_backtrader.prices.files.kinds import file_grids
from gc_backtrader.prices.files.names import name_key
from gc_backtrader.prices.files.numbers import (
    CURRENCY_CODES,
    is_blank,
    proven_decimal_mark,
    read_numbers,
)
from gc_backtrader.prices.files.positions import (
    IsKnown,
    PositionColumns,
    find_position_columns,
    is_amount,
    may_be_symbol,
)
from gc_backtrader.prices.files.table import SourceTable
from gc_backtrader.prices.files.unpack import read_bytes
from gc_backtrader.prices.options import UnclearError
from gc_backtrader.prices.symbols import match_symbol

_MOST_BYTES = 2**22
_SNAPSHOT_DATES = ("date", "asof", "asofdate", "reportdate", "positiondate")


class _Lot(NamedTuple):
    line: int
    cells: Row
    shares: float


def read_holdings(path: StrPath, known_symbols: Iterable[str]) -> dict[str, float]:
    """The shares held of each symbol, negative for a short.

    Symbols are spelt as in ``known_symbols``, or as written if they are not among them. A
    ``PriceWarning`` names the rows that were skipped or added up.
    """
    if not isinstance(path, str | os.PathLike):
        raise PriceError(f"expected the path of a holdings file, not a {type(path).__name__}")
    known, notes = list(known_symbols), list[str]()
    match = cache(lambda text: match_symbol(text, known))

    def is_known(text: str) -> bool:
        try:
            return match(text) is not None
        except PriceError:  # it fits several, which matters only in the column of symbols
            return True

    try:
        content = read_bytes(user_path(path))
        if len(content) > _MOST_BYTES:
            raise PriceError("is too large to be a list of holdings")
        columns = find_position_columns(file_grids(content), is_known)
        if columns.is_guess:
            notes.append(f"there is no header, so took column {columns.shares + 1} for the shares")
        rows = _position_rows(columns, is_known, notes)
        by_symbol: dict[str, list[_Lot]] = {}
        for (line, cells), shares in zip(rows.items(), _shares(rows, columns), strict=True):
            text = cells[columns.symbol]
            position = _Lot(line, cells, _signed(shares, line, cells, columns))
            by_symbol.setdefault(match(text) or text, []).append(position)
        holdings = {name: _total(name, lots, columns, notes) for name, lots in by_symbol.items()}
    except PriceError as error:
        raise PriceError(f"{path}: {error}") from None
    if notes:
        warn(f"{path}: {'; '.join(notes)}", PriceWarning)
    return holdings


def match_holdings(
    holdings: Mapping[object, object], known_symbols: Iterable[str]
) -> dict[str, float]:
    """Holdings that were given in Python, under the symbols that ``read_holdings`` would give."""
    known, matched = list(known_symbols), dict[str, float]()
    for key, shares in holdings.items():
        is_number = isinstance(shares, numbers.Real) and not isinstance(shares, bool)
        if not (is_number and math.isfinite(amount := float(str(shares)))):
            raise PriceError(f"the holding of {key} must be a number of shares, not {shares!r}")
        symbol = match_symbol(str(key), known) or str(key)
        matched[symbol] = matched.get(symbol, 0.0) + amount
    return matched


def _position_rows(columns: PositionColumns, is_known: IsKnown, notes: list[str]) -> dict[int, Row]:
    """The rows by line number, without totals, cash, footnotes and repeated headers."""
    filled = {
        line: cells
        for line, cells in enumerate(columns.grid.rows, 1)
        if any(cells) and cells != columns.header and not cells[0].startswith("#")
    }
    rows, skipped, last = {}, [], max(filled, default=0)
    for line, cells in filled.items():
        is_title = line <= columns.first_row
        if not is_title and _is_position(cells, columns, is_known, line == last):
            _check_row(line, cells, columns)
            rows[line] = cells
            continue
        words = re.split(r"[\s,;|]+", " ".join(cells).strip())
        has_symbol = any(is_known(word) for word in words if not word.isdigit())
        if has_symbol and any(map(is_amount, words)) and not _is_total_or_cash(" ".join(cells)):
            raise PriceError(
                f"line {line} is not laid out like the others: {' '.join(words)[:60]!r}"
            )
        if not is_title and (
            any(map(is_amount, words)) or _is_ticker(cell_at(cells, columns.symbol))
        ):
            skipped.append(f"line {line} ({next(filter(None, cells))[:30]!r})")
    if skipped:
        notes.append(f"skipped totals, cash and rows without shares: {some(skipped)}")
    return rows


def _is_position(cells: Row, columns: PositionColumns, is_known: IsKnown, is_last: bool) -> bool:
    symbol, shares = cell_at(cells, columns.symbol), cell_at(cells, columns.shares)
    if is_known(symbol):
        return True
    if not symbol.strip("-"):
        is_bare_sum = is_last and all(is_blank(cell) or is_amount(cell) for cell in cells)
        return is_amount(shares) and not (is_bare_sum or _is_total_or_cash(" ".join(cells)))
    if _is_total_or_cash(symbol) or re.fullmatch(CURRENCY_CODES, symbol):
        return False
    return is_amount(shares) or (_is_ticker(symbol) and not is_blank(shares))


def _is_total_or_cash(text: str) -> bool:
    return bool(re.search(vocabulary.TOTAL_WORDS, text) or re.search(vocabulary.CASH_WORDS, text))


def _is_ticker(cell: str) -> bool:
    return may_be_symbol(cell) and cell == cell.upper()


def _check_row(line: int, cells: Row, columns: PositionColumns) -> None:
    symbol, shares = cell_at(cells, columns.symbol), cell_at(cells, columns.shares)
    if not symbol.strip("-"):
        raise PriceError(f"line {line} has {shares} shares but no symbol; add it")
    if is_blank(shares):
        raise PriceError(f"line {line} has no number of shares for {symbol}; write 0 for none")
    width = len(columns.header or columns.grid.rows[columns.first_row])
    surplus = cells[width:] if columns.header else list(filter(is_amount, cells[width:]))
    is_shifted = columns.header and columns.grid.delimiter == " " and len(cells) != width
    if is_shifted or any(surplus):
        raise PriceError(
            f"line {line} has {len(cells)} cells where {width} are expected; put quotes around "
            f"a name or number that holds {columns.grid.delimiter or ','!r}"
        )
    if re.search(rf"[%$€£¥]|{CURRENCY_CODES}", shares):
        raise PriceError(f"line {line}: {shares!r} is not a number of shares")


def _shares(rows: dict[int, Row], columns: PositionColumns) -> list[float]:
    cells = [re.sub(r"^([\d.,]+)-$", r"-\1", row[columns.shares]) for row in rows.values()]
    name = cell_at(columns.header, columns.shares) or "shares"
    table = SourceTable(
        [name], None, [pa.array(cells, pa.string())], np.array(list(rows), np.int64)
    )
    others = [
        pa.array(list(filter(is_amount, column)), pa.string())
        for i, column in enumerate(zip_longest(*rows.values(), fillvalue=""))
        if i != columns.symbol
    ]
    decimal = proven_decimal_mark(table.columns) or proven_decimal_mark(others)
    try:
        shares = read_numbers(table, 0, decimal or _likely_decimal_mark(table, columns))
    except UnclearError as error:
        raise PriceError(f"{error}; write the shares without thousands marks") from None
    if not np.isfinite(shares).all():
        raise table.bad_cell(int(np.isfinite(shares).argmin()), 0, "is not a number")
    return shares.tolist()


def _likely_decimal_mark(table: SourceTable, columns: PositionColumns) -> str:
    """For shares in which every mark is followed by three digits, as in 1,200 or 1.200."""
    cells = table.columns[0].to_pylist()
    marked = [cell for cell in cells if re.search("[.,]", cell)]
    if not marked:
        return "."
    mark = "," if "," in marked[0] else "."
    # A file that writes 50 would not write 1.2 as 1.200.
    is_thousands = len(marked) < len(cells) and all(re.search(r"0\)?$", cell) for cell in marked)
    if is_thousands or (mark == "," and columns.grid.delimiter != ";"):
        return "." if mark == "," else ","
    if mark == "." and columns.grid.delimiter == ",":
        return "."
    problem = table.bad_cell(cells.index(marked[0]), 0, "may have a decimal or a thousands mark")
    raise UnclearError(str(problem))


def _signed(shares: float, line: int, cells: Row, columns: PositionColumns) -> float:
    """Some brokers give a short's shares as a positive number, with "Short" in another cell."""
    words = {cell.casefold() for i, cell in enumerate(cells) if i != columns.symbol}
    for i, name in enumerate(columns.header):
        if name_key(name) in (
            "side",
            "ls",
            "longshort",
            "direction",
            "bs",
            "buysell",
            "action",
            "方向",
        ):
            side = cell_at(cells, i).casefold()
            words.add("short" if side in ("s", "sell", "sold", "卖出", "賣出") else side)
    if words & set(vocabulary.SHORT_WORDS.split()):
        return -abs(shares)
    if shares < 0 and "long" in words:
        raise PriceError(f"line {line} calls {shares:g} shares a long position; correct one")
    return shares


def _total(symbol: str, lots: list[_Lot], columns: PositionColumns, notes: list[str]) -> float:
    """Rows of one symbol are lots or accounts, unless one of them sums up the others."""
    if len(lots) == 1:
        return lots[0].shares
    lines = some(lot.line for lot in lots)
    for i, name in enumerate(columns.header):
        if name_key(name) in _SNAPSHOT_DATES and len({cell_at(lot.cells, i) for lot in lots}) > 1:
            raise PriceError(
                f"has {symbol} on several dates (lines {lines}), which may be purchases or each "
                "day's whole holding; keep one row with the shares that you hold now"
            )
    sums = [lot for lot in lots if any(re.fullmatch(vocabulary.TOTAL_WORDS, c) for c in lot.cells)]
    counted = sums or lots
    total = math.fsum(lot.shares for lot in counted)
    shapes = [[bool(cell) for cell in lot.cells] for lot in counted]
    for lot, shape in zip(counted, shapes, strict=True):
        if len(counted) > 2 and math.isclose(2 * lot.shares, total) and shapes.count(shape) == 1:
            raise PriceError(
                f"line {lot.line} may be the total of the other rows of {symbol} (lines {lines}); "
                "keep one row with the shares that you hold"
            )
    if len(counted) > 1:
        notes.append(f"added up the rows of {symbol} (lines {some(lot.line for lot in counted)})")
    return total
