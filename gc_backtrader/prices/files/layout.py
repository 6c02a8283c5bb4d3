"""Which column holds what, and whose it is."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import pyarrow as pa

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError
from gc_backtrader.prices.files.names import FIELD_ROLES, find_roles, role_of, split_symbol
from gc_backtrader.prices.files.numbers import holds_numbers
from gc_backtrader.prices.files.spellings import CLOCK, is_counted_date, is_written_date
from gc_backtrader.prices.files.table import Table, is_text

Fields = dict[str, int]


@dataclass(frozen=True)
class Layout:
    date: int
    time: int | None
    series: dict[str, Fields]  # by symbol, "" if unnamed; empty for a file with no header
    values: list[int]  # the columns of numbers
    symbol: int | None  # the column that tells a long file's symbols apart


def find_layout(table: Table, close_column: str | int | None) -> Layout:
    roles = find_roles(dict(enumerate(table.names)))
    date, time = _date_columns(table, roles)
    others = [i for i in range(len(table.columns)) if i not in (date, time)]
    values = [i for i in others if holds_numbers(table.columns[i])]
    symbol = _symbol_column(table, roles, date, time, [i for i in others if i not in values])
    if any(table.names) and values[:1] == [0] and _is_row_number(table):
        values = values[1:]
    values = [i for i in values if i != symbol]
    if close_column is not None:
        series = _with_close(table, others, values, str(close_column))
    else:
        series = _series(table, others, values) if any(table.names) else {}
    dates = [table.columns[i] for i, name in enumerate(table.names) if name == table.names[date]]
    if len(series) > 1 and table.names[date] and any(cells != dates[0] for cells in dates):
        raise PriceError("has a date column for each symbol; save each in a file of its own")
    return Layout(date=date, time=time, series=series, values=values, symbol=symbol)


def _first_cells(column: pa.Array) -> list[str]:
    cells = column[:50].drop_null().to_pylist()
    return [str(cell).removesuffix(".0") for cell in cells if cell != ""]


def _mostly(column: pa.Array, test: Callable[[str], object]) -> bool:
    cells = _first_cells(column)
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _date_columns(table: Table, roles: dict[str, list[int]]) -> tuple[int, int | None]:
    def is_dated(i: int) -> bool:
        cells = table.columns[i]
        return pa.types.is_timestamp(cells.type) or _mostly(cells, is_written_date)

    def is_counted(i: int) -> bool:
        return _mostly(table.columns[i], is_counted_date)

    named = roles.get("date", []) + roles.get("time", [])
    unnamed = [i for i, name in enumerate(table.names[:16]) if role_of(name) not in FIELD_ROLES]
    candidates = chain(
        (i for i in named if is_dated(i) or is_counted(i)),
        (i for i in unnamed if is_dated(i) and (is_text(table.columns[i]) or not named)),
        (i for i in unnamed[:3] if not (named or table.names[i]) and is_counted(i)),
        named,
        (i for i in unnamed[:1] if table.delimiter),
    )
    date = next(candidates, None)
    if date is None:
        raise PriceError("has no dates: give it a DatetimeIndex or a column called date")
    for i in (*roles.get("time", []), date + 1):
        if i != date and i < len(table.columns):
            pattern = rf"{CLOCK}|\d{{1,6}}" if role_of(table.names[i]) == "time" else CLOCK
            if _mostly(table.columns[i], re.compile(pattern).fullmatch):
                return date, i
    return date, None


def _is_row_number(table: Table) -> bool:
    is_unnamed = re.fullmatch(r"(?i)|unnamed: 0|index|id|no\.?|#|序号", table.names[0])
    return bool(is_unnamed) and _mostly(table.columns[0], str.isdigit)


def _symbol_column(
    table: Table, roles: dict[str, list[int]], date: int, time: int | None, words: list[int]
) -> int | None:
    named = roles.get("symbol", [])
    if named and (named[0] in words or "close" in roles or "adj_close" in roles):
        return named[0]
    if not (named or words):
        return None
    keys = [date] if time is None else [date, time]

    def distinct(columns: list[int]) -> int:
        cells = pa.table({str(i): table.columns[i] for i in columns})
        return cells.group_by(cells.column_names).aggregate([]).num_rows

    # Without a telling name, it is the column that tells the repeats of a date apart.
    moments = distinct(keys)
    return next((i for i in named + words if distinct([*keys, i]) > 1.2 * moments), None)


def _fields(table: Table, names: dict[int, str]) -> Fields:
    fields = {role: found for role, found in find_roles(names).items() if role in FIELD_ROLES}
    closes = fields.get("adj_close") or fields.get("close", [])
    if any(table.columns[i] != table.columns[closes[0]] for i in closes[1:]):
        numbers = " or ".join(f"--column {i + 1}" for i in closes[:4])
        raise PriceError(f"has several columns {table.label(closes[0])}; pick one with {numbers}")
    return {role: found[0] for role, found in fields.items()}


def _has_close(fields: Fields) -> bool:
    return "close" in fields or "adj_close" in fields


def _by_symbol(table: Table, owners: dict[int, tuple[str, str]]) -> dict[str, Fields]:
    names: dict[str, dict[int, str]] = {}
    for i, (field, symbol) in owners.items():
        names.setdefault(symbol, {})[i] = field
    series = {symbol: _fields(table, fields) for symbol, fields in names.items()}
    return {symbol: fields for symbol, fields in series.items() if _has_close(fields)}


def _series(table: Table, others: list[int], values: list[int]) -> dict[str, Fields]:
    names = {i: table.names[i] for i in others}
    if table.symbols:
        owners = {i: (name, table.symbols[i]) for i, name in names.items()}
        if series := _by_symbol(table, owners):
            return series
    fields = _fields(table, names)
    if _has_close(fields):
        return {"": fields}
    joined = {i: parts for i, name in names.items() if (parts := split_symbol(name))}
    if series := _by_symbol(table, joined):
        if len(series) == 1:  # "Close USD" beside a plain "Volume"
            series = {symbol: fields | own for symbol, own in series.items()}
        return series
    # A column of closes for each symbol. OPEN and LOW are tickers too, so capitals don't count.
    known = [i for i in fields.values() if not names[i].isupper() or names[i] == "VOLUME"]
    unknown = [i for i in values if i not in known and names[i]]
    is_bar = len(fields) > 2 and len(values) < 12
    if len(unknown) == 1 and set(fields) <= {"volume"}:
        return {names[unknown[0]]: fields | {"close": unknown[0]}}
    if known or is_bar or not unknown or len({names[i] for i in unknown}) < len(unknown):
        raise PriceError(
            f"has no column that is clearly the close among {some(filter(None, table.names))}; "
            "name it with --column"
        )
    return {names[i]: {"close": i} for i in unknown}


def _with_close(
    table: Table, others: list[int], values: list[int], wanted: str
) -> dict[str, Fields]:
    chosen = [i for i in others if table.names[i].casefold() == wanted.strip().casefold()]
    chosen = chosen or [i for i in others if str(i + 1) == wanted]
    if not chosen:
        labels = some(table.label(i) for i in values)
        raise PriceError(f"has no column {wanted!r}; its columns of numbers are {labels}")
    owners = table.symbols or [""] * len(table.names)
    series: dict[str, Fields] = {}
    for close in chosen:
        roles = find_roles({i: table.names[i] for i in others if owners[i] == owners[close]})
        fields = {role: found[0] for role, found in roles.items() if role in FIELD_ROLES}
        if close != fields.get("adj_close"):
            fields.pop("adj_close", None)
            if fields.get("close", close) != close:  # the other prices belong to another close
                fields = {role: i for role, i in fields.items() if role == "volume"}
            fields["close"] = close
        series.setdefault(owners[close], fields)
    return series
