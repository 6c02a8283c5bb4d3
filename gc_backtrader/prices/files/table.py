"""A source's cells under their headings, before any is read as a date or a price."""

import contextlib
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from gc_backtrader.errors import PriceError
from gc_backtrader.prices.attrs import EXTRA
from gc_backtrader.prices.files.names import count_fields


@dataclass(frozen=True)
class SourceTable:
    """Columns of text, floats or timestamps. ``names`` are blank where there is no header."""

    names: list[str]
    symbols: list[str] | None  # a second header row that says whose each column is
    columns: list[pa.Array]
    lines: NDArray[np.int64]
    delimiter: str | None = None
    row_word: str = "line"
    extra: tuple[str, ...] = ()  # columns that an earlier cleaning found to hold no prices

    def label(self, column: int) -> str:
        name = self.names[column]
        symbol = self.symbols[column] if self.symbols else ""
        return repr(f"{name} {symbol}".strip()) if name else str(column + 1)

    def bad_cell(self, row: int, column: int, problem: str) -> PriceError:
        cell = str(self.columns[column][int(row)].as_py() or "")[:40]
        place = f"{self.row_word} {self.lines[row]}, column {self.label(column)}"
        return PriceError(f"{place}: {cell!r} {problem}")


def is_text(column: pa.Array) -> bool:
    return bool(pa.types.is_string(column.type))


def count_true(mask: pa.Array) -> int:
    """``mask.true_count`` crashes pyarrow 14 when the mask comes from a slice."""
    return pc.sum(mask).as_py() or 0


def frame_table(prices: pd.DataFrame | pd.Series) -> SourceTable:
    """The table of a frame, its index included."""
    frame = prices.to_frame("close") if isinstance(prices, pd.Series) else prices
    levels = [
        [str(name).strip() for name in frame.columns.get_level_values(level)]
        for level in range(frame.columns.nlevels)
    ]
    levels.sort(key=lambda names: -count_fields(names))
    index = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    index = [level for level in index if level.name or not pd.api.types.is_numeric_dtype(level)]
    dated = (pd.DatetimeIndex, pd.PeriodIndex)
    index_names = ["date" if isinstance(level, dated) else str(level.name or "") for level in index]
    return SourceTable(
        index_names + levels[0],
        [""] * len(index) + levels[1] if len(levels) > 1 else None,
        [_column(values) for values in (*index, *(values for _, values in frame.items()))],
        np.arange(1, len(frame) + 1),
        row_word="row",
        extra=tuple(prices.attrs.get(EXTRA, "").split()) if frame is prices else (),
    )


def _column(values: Any) -> pa.Array:
    if pd.api.types.is_numeric_dtype(values):
        return pa.array(values.to_numpy(dtype=float, na_value=np.nan))
    if isinstance(values.dtype, pd.PeriodDtype):
        values = pd.PeriodIndex(values).to_timestamp()
    if isinstance(values.dtype, pd.DatetimeTZDtype) or values.dtype.kind == "M":
        with contextlib.suppress(pa.ArrowException, ValueError):  # a zone that Arrow can't name
            stamps = pa.array(pd.DatetimeIndex(values))
            stamps[:1].to_pandas()
            return stamps
    return pa.array([cell_text(value) for value in values], pa.string())


def cell_text(value: Any) -> str:
    """A typed cell as text. A fraction gets no decimal mark, so no locale can misread it."""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, float | Decimal) and np.isfinite(float(value)):
        if value == int(value):
            return str(int(value))
        sign, digits, exponent = Decimal(str(value)).as_tuple()
        return f"{'-' if sign else ''}{''.join(map(str, digits))}e{exponent}"
    return str(value).strip()
