"""Numbers as people write them: currency signs, thousands marks, decimal commas, K/M/B."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.errors import PriceError, option
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.files.table import SourceTable, count_true, is_text
from gc_backtrader.prices.options import UnclearError

_COMMON_BLANKS = ("", "null", "NA", "N/A", "None", "-", ".")
# Spellings of "no value", and the dividend and split lines that web tables mix in.
_BLANK = (
    r"(?i)^(?:[-–—.?]*|null|none|nil|nan|nat|<na>|n[./]?[adv]\.?|\\n|missing|#[a-z].*|-?inf"
    r"|停牌|.*(?:dividend|split).*)$"
)
_SCALES = {"k": 1e3, "m": 1e6, "b": 1e9, "mio": 1e6, "mn": 1e6, "mrd": 1e9, "bn": 1e9, "tsd": 1e3}
_SCALES |= {"万": 1e4, "萬": 1e4, "亿": 1e8, "億": 1e8}
CURRENCY_CODES = "USD|HKD|EUR|GBP|GBX|CHF|CNY|RMB|JPY|CAD|AUD|SGD|TWD|INR|BRL|SEK|NOK|DKK|PLN|KRW"
_CURRENCY = rf"(?:[A-Z]{{0,3}}[$€£¥￥₩₹₽₺]|{CURRENCY_CODES}|港元|美元|元|円|kr\.?|zł|Rs\.?|Fr\.)"
_LONGEST = 400  # characters; a float written out in full has fewer
_SPACES = " \u00a0\u202f\u2009"
_TRIMMINGS = rf"^=?[\"']|\"$|[{_SPACES}]*{_CURRENCY}[{_SPACES}]*"
_NUMBER_LIKE = re.compile(
    rf"(?i)[-+−(]?[.,]?\d[\d.,'’{_SPACES}]*(e[-+]?\d+)?({'|'.join(_SCALES)}|%)?\.?\)?"
)


def is_blank(cell: str) -> bool:
    return re.match(_BLANK, cell) is not None


def looks_like_number(cell: str) -> bool:
    return (
        len(cell) <= _LONGEST and _NUMBER_LIKE.fullmatch(re.sub(_TRIMMINGS, "", cell)) is not None
    )


def holds_numbers(column: pa.Array) -> bool:
    """Whether most of a column's first filled cells are numbers."""
    if not is_text(column):
        return bool(pa.types.is_floating(column.type))
    for part in (column[:30], column):
        filled = part.filter(pc.invert(pc.is_in(part, pa.array(_COMMON_BLANKS))))
        if cells := [cell for cell in filled[:30].to_pylist() if not is_blank(cell)]:
            break
    return 2 * sum(map(looks_like_number, cells)) > len(cells)


def count_nonzero(column: pa.Array) -> int:
    """How many cells hold a number other than zero, whatever the decimal mark."""
    if is_text(column):
        return count_true(pc.match_substring_regex(column, "[1-9]"))
    return count_true(pc.greater(column, 0)) if pa.types.is_floating(column.type) else 0


def _proves_decimal(mark: str) -> str:
    """A pattern for cells that make sense only with this decimal mark."""
    this, other = (r"\.", ",") if mark == "." else (",", r"\.")
    not_a_group = rf"^[^.,]*{this}(?:\d{{1,2}}|\d{{4,}})(?:[^\d.,][^.,]*)?$"
    odd_front = rf"^(?:[^\d.,]*0?|[^.,]*\d{{4}}|[^.,]*\d[{_SPACES}'’]\d{{3}}){this}\d[^.,]*$"
    return rf"{not_a_group}|{odd_front}|\d{other}\d{{3}}{this}\d+[^.,]*$|{other}\d+{other}\d{{3}}"


def _matches(columns: Sequence[pa.Array], pattern: str) -> int:
    return sum(count_true(pc.match_substring_regex(column, pattern)) for column in columns)


def proven_decimal_mark(columns: Sequence[pa.Array]) -> str | None:
    """The decimal mark, if any number in the columns can be read in only one way."""
    points, commas = (_matches(columns, _proves_decimal(mark)) for mark in ".,")
    if not (points or commas):
        return None
    return "." if points >= commas else ","


def decimal_mark(table: SourceTable, prices: Sequence[int], dates: Sequence[int]) -> str:
    """The decimal mark, from the price columns or else from the rest of the file."""
    texts = {i: column for i, column in enumerate(table.columns) if is_text(column)}
    price_texts = [texts[i] for i in prices if i in texts]
    if not price_texts:
        return "."

    def evidence() -> Iterator[list[pa.Array]]:
        yield [column[:2000] for column in price_texts]
        yield price_texts
        yield [c for i, c in texts.items() if i not in (*prices, *dates) and holds_numbers(c)]

    for columns in evidence():
        if mark := proven_decimal_mark(columns):
            return mark
    # Every mark left is followed by three digits. Points are then decimal, unless the file is
    # European or has prices such as 998 beside 1.002.
    doubt_points = table.delimiter == ";" or _matches(price_texts, r"^\D*\d{3}\D*$")
    for i in (i for i in prices if i in texts):
        row = pc.index(pc.match_substring_regex(texts[i], "[.,]" if doubt_points else ","), True)
        if row.as_py() >= 0:
            marks = " or ".join(option("decimal", mark) for mark in ".,")
            raise UnclearError(
                str(table.bad_cell(row.as_py(), i, "may have a decimal or a thousands mark")),
                for_file=f"name the decimal mark with {marks}",
                for_frame="convert the column to numbers",
            )
    return "."


def read_numbers(table: SourceTable, column: int, decimal: str, is_volume: bool = False) -> Floats:
    """A column's values, NaN where blank. Any other cell that is no number is an error."""
    cells = table.columns[column]
    if not is_text(cells):
        if not pa.types.is_floating(cells.type):
            raise PriceError(f"column {table.label(column)} holds dates, not numbers")
        return cells.to_numpy(zero_copy_only=False)
    with contextlib.suppress(pa.ArrowInvalid):  # plain numbers need none of the patterns below
        blank = pc.less(pc.binary_length(cells), 5)  # a quicker test that most columns fail
        if count_true(blank):
            blank = pc.is_in(cells, pa.array(_COMMON_BLANKS))
        if decimal == ".":
            return _floats(cells, blank)
        if (pointed := _with_points_for_commas(cells)) is not None:
            return _floats(pointed, blank)
    if count_true(pc.string_is_ascii(cells)) < len(cells):  # full-width digits
        cells = pc.utf8_normalize(cells, "NFKC")
    cells = pc.replace_substring_regex(cells, _TRIMMINGS, "")
    blank = pc.match_substring_regex(cells, _BLANK)
    cells = pc.replace_substring_regex(cells, r"^−(.*)$|^\((.*)\)$", r"-\1\2")
    scale = np.ones(len(cells))
    if is_volume and _matches([cells], r"[^\d.,]\.?$"):
        for suffix, factor in _SCALES.items():
            ending = rf"(?i)(\d)[{_SPACES}]*{suffix}\.?$"
            scale[pc.match_substring_regex(cells, ending).to_numpy(zero_copy_only=False)] = factor
            cells = pc.replace_substring_regex(cells, ending, r"\1")
    group = f"[{',' if decimal == '.' else '.'}'’{_SPACES}]"
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})"
    valid = rf"^[-+]?(?:{whole}(?:[{decimal}]\d*)?|[{decimal}]\d+)(?:[eE][-+]?\d+)?$"
    row = pc.index(pc.or_(blank, pc.match_substring_regex(cells, valid)), False).as_py()
    if row >= 0:
        if not re.fullmatch(r"[\d.,]+", cells[row].as_py()):
            raise table.bad_cell(row, column, "is not a number")
        other = option("decimal", "," if decimal == "." else ".")
        raise UnclearError(
            str(
                table.bad_cell(row, column, f"is not a number with {decimal!r} as the decimal mark")
            ),
            for_file=f"correct it, or if all numbers have the other mark give {other}",
            for_frame="convert the column to numbers",
        )
    cells = pc.replace_substring(pc.replace_substring_regex(cells, group, ""), decimal, ".")
    return _floats(cells, blank) * scale


def _with_points_for_commas(cells: pa.Array) -> pa.Array | None:
    """None if points are there already. One pass over the bytes is far quicker than one a cell."""
    validity, offsets, data = cells.buffers()
    text = data.to_pybytes() if data else b""
    if b"." in text:
        return None
    buffers = [validity, offsets, pa.py_buffer(text.replace(b",", b"."))]
    return pa.Array.from_buffers(cells.type, len(cells), buffers, offset=cells.offset)


def _floats(cells: pa.Array, blank: pa.Array) -> Floats:
    if count_true(blank):
        cells = pc.if_else(blank, None, cells)
    return pc.cast(cells, pa.float64()).to_numpy(zero_copy_only=False)
