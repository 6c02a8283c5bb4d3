"""A table's further columns of numbers, such as a P/E ratio or a signal."""

import keyword
import re
import unicodedata

import pyarrow as pa
import pyarrow.compute as pc

from gc_backtrader.errors import PriceError
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.clean import COLUMNS
from gc_backtrader.prices.files.layout import Layout
from gc_backtrader.prices.files.numbers import is_blank, read_numbers
from gc_backtrader.prices.files.table import SourceTable, is_text
from gc_backtrader.prices.options import EVENT_ROLES

_TRUTHS = {"true": 1.0, "false": 0.0}


class ExtraColumns:
    """The named columns that hold no date, symbol, price or volume. Each is read once."""

    def __init__(self, table: SourceTable, layout: Layout, decimal: str) -> None:
        self._table, self._symbols = table, list(layout.series)
        used = {layout.date, layout.time, layout.symbol}
        for fields in layout.series.values():
            used |= {i for role, i in fields.items() if role not in EVENT_ROLES}
        numeric = {*layout.values, *layout.set_aside}
        self._read: dict[int, Floats | PriceError] = {}
        for i, name in enumerate(table.names):
            if i in used or not name or not layout.series:
                continue
            if i in numeric:
                try:
                    self._read[i] = read_numbers(table, i, decimal, is_volume=True)
                except PriceError as error:  # it matters only to a strategy that reads it
                    self._read[i] = error
            elif (truths := _truths(table.columns[i])) is not None:
                self._read[i] = truths

    def of(self, symbol: str) -> tuple[dict[str, Floats], dict[str, str]]:
        """The columns of one of the layout's series, and why any others could not be read."""
        columns: dict[str, Floats] = {}
        unread: dict[str, str] = {}
        for i, values in self._read.items():
            owner, name = self._owner_and_name(i)
            if owner in ("", symbol):
                name = _identifier(name, {*COLUMNS, *columns, *unread}) or f"column_{i + 1}"
                if isinstance(values, PriceError):
                    unread[name] = str(values)
                else:
                    columns[name] = values
        return columns, unread

    def _owner_and_name(self, column: int) -> tuple[str, str]:
        """In a wide table, pe_AAPL is AAPL's pe. A column that names no symbol is everyone's."""
        name = self._table.names[column]
        if self._table.symbols and self._symbols != [""]:
            return self._table.symbols[column], name
        if len(self._symbols) > 1:
            for symbol in sorted(self._symbols, key=len, reverse=True):
                at_an_end = rf"^\W*{re.escape(symbol)}[\W_]|[\W_]{re.escape(symbol)}\W*$"
                if symbol in name and (rest := re.sub(at_an_end, "", name, count=1)) != name:
                    return symbol, rest
        return "", name


def _truths(cells: pa.Array) -> Floats | None:
    """A column of True, False and blanks, as 1, 0 and NaN."""
    if not is_text(cells) or len(pc.unique(cells)) > 20:
        return None
    encoded = cells.dictionary_encode()
    words = [word.lower() for word in encoded.dictionary.to_pylist()]
    if not all(word in _TRUTHS or is_blank(word) for word in words):
        return None
    values = pa.array([_TRUTHS.get(word) for word in words], pa.float64())
    return values.take(encoded.indices).to_numpy(zero_copy_only=False)


def _identifier(name: str, taken: set[str]) -> str:
    """A name that can follow a dot in Python: "P/E Ratio" is p_e_ratio."""
    lowered = unicodedata.normalize("NFKC", name).lower()
    if not lowered.isidentifier():
        spaced = "".join(char if f"_{char}".isidentifier() else " " for char in lowered)
        lowered = "_".join(spaced.split())
    if lowered and not lowered.isidentifier():
        lowered = f"_{lowered}"
    if keyword.iskeyword(lowered):
        lowered += "_"
    free, number = lowered, 1
    while free in taken:
        number += 1
        free = f"{lowered}_{number}"
    return free
