"""Which columns hold the dates, the symbols and the numbers."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import chain

import pyarrow as pa

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, option
from gc_backtrader.prices.files.fields import Fields, chosen_series, closes_by_symbol, named_series
from gc_backtrader.prices.files.header import DATE_REACH
from gc_backtrader.prices.files.names import find_roles, role_of
from gc_backtrader.prices.files.numbers import holds_numbers
from gc_backtrader.prices.files.spellings import (
    CLOCK,
    is_compact_date,
    is_counted_date,
    is_written_date,
)
from gc_backtrader.prices.files.table import SourceTable, is_text
from gc_backtrader.prices.options import FIELD_ROLES, KEY_ROLES, UnclearError

Roles = dict[str, list[int]]


@dataclass(frozen=True)
class Layout:
    date: int
    time: int | None
    series: dict[str, Fields]  # by symbol, "" if unnamed; empty for a file with no header
    values: list[int]  # the columns of numbers
    set_aside: list[int]  # the table's extra columns, which get no role whatever their names
    symbol: int | None  # the column that tells a long file's symbols apart
    names_are_symbols: bool  # each column seems to be one symbol's closes, going by its name


def find_layout(table: SourceTable, named: dict[str, str]) -> Layout:
    """``named`` has the user's name or number for the columns of some roles."""
    chosen = _chosen(table, named)
    set_aside = _set_aside(table)
    taken = {i for columns in (*chosen.values(), set_aside) for i in columns}
    free = {i: name for i, name in enumerate(table.names) if i not in taken}
    roles = find_roles(free)
    date = chosen["date"][0] if "date" in chosen else _date_column(table, roles, free)
    time = chosen["time"][0] if "time" in chosen else _time_column(table, roles, date, free)
    others = [i for i in range(len(table.columns)) if i not in (date, time, *set_aside)]
    is_numeric = {i: holds_numbers(table.columns[i]) for i in others}
    if "symbol" in chosen:
        symbol: int | None = chosen["symbol"][0]
    else:
        words = [i for i in others if i in free and not is_numeric[i]]
        symbol = _symbol_column(table, roles | chosen, [date, time], words)
    others = [i for i in others if i != symbol]
    values = [i for i in others if is_numeric[i]]
    if any(table.names) and values[:1] == [0] and _is_row_number(table):
        values = values[1:]
    series, names_are_symbols = {}, False
    if "close" in chosen or "adj_close" in chosen:
        series = chosen_series(table, others, chosen)
    elif any(table.names):
        rest, numeric = [i for i in others if i in free], [i for i in values if i in free]
        series = named_series(table, rest, numeric)
        if not series:
            series, names_are_symbols = closes_by_symbol(table, rest, numeric), True
        if extra := {role: found[0] for role, found in chosen.items() if role not in KEY_ROLES}:
            if len(series) > 1:
                raise _close_wanted()
            series = {name: fields | extra for name, fields in series.items()}
    elif set(chosen) - set(KEY_ROLES):
        raise _close_wanted()
    _check_one_calendar(table, date, len(series))
    return Layout(
        date=date,
        time=time,
        series=series,
        values=values,
        set_aside=set_aside,
        symbol=symbol,
        names_are_symbols=names_are_symbols,
    )


def _set_aside(table: SourceTable) -> list[int]:
    if "close" not in table.names:  # the user has picked other columns since
        return []
    columns = enumerate(zip(table.names, table.columns, strict=True))
    return [i for i, (name, cells) in columns if name in table.extra and holds_numbers(cells)]


def _close_wanted() -> PriceError:
    return UnclearError("needs its close named too", "give {columns}", columns={"close": "NAME"})


def _chosen(table: SourceTable, named: dict[str, str]) -> Roles:
    chosen: Roles = {}
    keys = [" ".join(name.casefold().split()) for name in table.names] if named else []
    for role, wanted in named.items():
        columns = [i for i, name in enumerate(table.names) if name == wanted]
        columns = columns or [
            i for i, k in enumerate(keys) if k == " ".join(wanted.casefold().split())
        ]
        columns = columns or [i for i in range(len(keys)) if str(i + 1) == wanted]
        if not columns:
            similar = get_close_matches(wanted.casefold(), keys, 3)
            order = sorted(range(len(keys)), key=lambda i: [*similar, keys[i]].index(keys[i]))
            labels = some(map(table.label, order), 20)
            raise PriceError(f"has no column {wanted!r}; its columns are {labels}")
        if len(columns) > 1 and not table.symbols and role not in KEY_ROLES:
            numbers = " and ".join(str(i + 1) for i in columns[:4])
            if any(table.columns[i] != table.columns[columns[0]] for i in columns):
                raise PriceError(f"columns {numbers} are all called {wanted!r}; give the number")
        for other, taken in chosen.items():
            if taken == columns and (role in KEY_ROLES or other in KEY_ROLES):
                raise PriceError(f"column {wanted!r} can't be both the {other} and the {role}")
        chosen[role] = columns
    return chosen


def _check_one_calendar(table: SourceTable, date: int, symbols: int) -> None:
    if symbols > 1 and table.names[date]:
        namesakes = [i for i, name in enumerate(table.names) if name == table.names[date]]
        if any(table.columns[i] != table.columns[date] for i in namesakes):
            numbers = option("columns", {"date": date + 1, "close": date + 2})
            raise UnclearError(
                "has a date column for each symbol",
                for_file=f"take one by its columns' numbers, as in {numbers}",
                for_frame="pass a dict with a frame for each",
            )


def _first_cells(column: pa.Array) -> list[str]:
    cells = column[:50].drop_null().to_pylist()
    return [str(cell).removesuffix(".0") for cell in cells if cell != ""]


def _mostly(column: pa.Array, test: Callable[[str], object]) -> bool:
    cells = _first_cells(column)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def is_dated(column: pa.Array) -> bool:
    return pa.types.is_timestamp(column.type) or _mostly(column, is_written_date)


def _date_column(table: SourceTable, roles: Roles, free: dict[int, str]) -> int:
    cells = table.columns

    def is_counted(i: int) -> bool:
        return _mostly(cells[i], lambda cell: is_counted_date(cell) or is_compact_date(cell))

    named = roles.get("date", []) + roles.get("time", [])
    unnamed = [i for i in free if i < DATE_REACH and role_of(free[i]) not in FIELD_ROLES]
    candidates = chain(
        (i for i in named if is_dated(cells[i]) or is_counted(i)),
        (i for i in unnamed if (is_text(cells[i]) or not named) and is_dated(cells[i])),
        (i for i in unnamed[:3] if not (named or table.names[i]) and is_counted(i)),
        named,
        (i for i in unnamed[:1] if table.delimiter),
    )
    if (date := next(candidates, None)) is None:
        raise UnclearError(
            "has no dates",
            for_file="name their column with {columns}",
            columns={"date": "NAME"},
            for_frame="give it a DatetimeIndex or a column called date",
        )
    return date


def _time_column(table: SourceTable, roles: Roles, date: int, free: dict[int, str]) -> int | None:
    for i in (*roles.get("time", []), date + 1):
        if i != date and i in free:
            pattern = rf"{CLOCK}|\d{{1,6}}" if role_of(table.names[i]) == "time" else CLOCK
            if _mostly(table.columns[i], re.compile(pattern).fullmatch):
                return i
    return None


def _is_row_number(table: SourceTable) -> bool:
    is_unnamed = re.fullmatch(r"(?i)|unnamed: 0|index|id|no\.?|#|序号", table.names[0])
    return bool(is_unnamed) and _mostly(table.columns[0], str.isdigit)


def _symbol_column(
    table: SourceTable, roles: Roles, stamps: list[int | None], words: list[int]
) -> int | None:
    named = roles.get("symbol", [])
    if named and (named[0] in words or "close" in roles or "adj_close" in roles):
        return named[0]
    if not (named or words):
        return None
    keys = [i for i in stamps if i is not None]

    def distinct(columns: list[int]) -> int:
        cells = pa.table({str(i): table.columns[i] for i in columns})
        return cells.group_by(cells.column_names).aggregate([]).num_rows

    # Without a telling name, it is the column that tells the repeats of a date apart.
    moments = distinct(keys)
    candidates = named + [i for i in words if not is_dated(table.columns[i])]
    counts = {i: distinct([*keys, i]) for i in candidates} if moments < len(table.lines) else {}
    return next((i for i in counts if counts[i] == max(counts.values()) > 1.2 * moments), None)
