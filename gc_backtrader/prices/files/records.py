"""The table in a JSON file: a list of records, or rows or columns under their names."""

import json
import re
from collections.abc import Iterator
from typing import NamedTuple

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError
from gc_backtrader.prices.files.header import Row, date_position
from gc_backtrader.prices.files.limits import MOST_JSON, check_cells, check_columns
from gc_backtrader.prices.files.names import count_fields, role_of
from gc_backtrader.prices.files.spellings import is_counted_date, is_written_date
from gc_backtrader.prices.files.table import cell_text
from gc_backtrader.prices.options import ReadOptions

_DEEPEST = 6
_SAMPLE = 20

Keys = tuple[str, ...]


class NoRecordsError(PriceError):
    """JSON that is about something other than prices."""


class _Records(NamedTuple):
    path: Keys  # under which they were found
    names: Row  # empty for plain lists
    rows: list[list[object]]


def is_json(content: bytes) -> bool:
    start = content[:400].replace(b"\x00", b"").lstrip(b"\xef\xbb\xbf\xfe\xff")
    start = re.sub(rb"\A(\s*(//|```).*)+", b"", start)  # these make it damaged JSON, not text
    return re.match(rb'\s*(\{\s*["}]|\[\s*[\[\]{]|\[\s*("[^"]*"|[-\d.]+)\s*,)', start) is not None


def json_rows(text: str, options: ReadOptions) -> list[Row]:
    """The header, if there is one, and the rows. Tables with equal names are one per symbol."""
    if len(text) > MOST_JSON:
        raise PriceError(f"is JSON beyond the limit of {MOST_JSON // 2**20} MiB; save it as CSV")
    wanted = {name.casefold() for name in options.named_columns().values()}

    def merit(table: _Records) -> tuple[int, int]:
        return len(wanted & {name.casefold() for name in table.names}), count_fields(table.names)

    tables = [table for table in _tables(_parsed(text), ()) if merit(table)[0] or _has_bars(table)]
    if not tables:
        raise NoRecordsError("is JSON with no records of dates and prices; save them as CSV")
    best = max(map(merit, tables))
    tables = [table for table in tables if merit(table) == best]
    names, rows = tables[0].names, tables[0].rows
    if len(tables) > 1:
        levels = zip(*(table.path for table in tables), strict=False)
        keys = next((level for level in levels if len(set(level)) == len(tables)), None)
        if not (names and keys) or any(table.names != names for table in tables):
            places = some(".".join(table.path) for table in tables)
            raise NoRecordsError(f"is JSON with several tables ({places}); save one as CSV")
        names = ["symbol", *names]
        rows = [[key, *row] for key, table in zip(keys, tables, strict=True) for row in table.rows]
    cells = [[_text(value) for value in row] for row in rows]
    check_cells(len(cell) for row in (names, *cells) for cell in row)
    return [names, *cells] if names else cells


def undated_json_rows(text: str) -> list[list[Row]]:
    """The rows of each table in the text. A plain object is a table of its keys and values."""
    value = _parsed(text)
    if isinstance(value, dict) and not any(isinstance(v, list | dict) for v in value.values()):
        return [[[key, _text(inner)] for key, inner in value.items()]]
    return [
        [table.names, *([_text(cell) for cell in row] for row in table.rows)]
        for table in _tables(value, ())
    ]


def _text(value: object) -> str:
    return "" if isinstance(value, list | dict) else cell_text(value)


def _parsed(text: str) -> object:
    try:
        try:
            return json.loads(text)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return [json.loads(line) for line in text.split("\n") if line.strip()]  # one a line
    except (ValueError, RecursionError) as error:
        raise PriceError(f"is damaged JSON: {error}") from error


def _has_bars(records: _Records) -> bool:
    rows = ([_text(value) for value in row] for row in records.rows[:_SAMPLE])
    is_named = count_fields(records.names) and "date" in map(role_of, records.names)
    return bool(is_named) or any(date_position(row) is not None for row in rows)


def _are_dates(keys: list[str]) -> bool:
    return all(is_written_date(key) or is_counted_date(key) for key in keys[:_SAMPLE])


def _tables(value: object, path: Keys) -> Iterator[_Records]:
    if not value or len(path) > _DEEPEST:
        return
    if isinstance(value, list):
        if all(isinstance(item, list) for item in value):
            yield _Records(path, [], value)
        elif all(isinstance(item, dict) for item in value):
            yield _of_records(path, value)
            for item in value:  # each may be a symbol with its records
                if any(isinstance(inner, list) for inner in item.values()):
                    labels = (str(item[name]) for name in item if role_of(name) == "symbol")
                    yield from _tables(item, (*path, next(labels, "")))
    elif isinstance(value, dict):
        if whole := _of_mapping(path, value):
            yield whole
        else:
            for name, item in value.items():
                yield from _tables(item, (*path, name))


def _of_records(path: Keys, records: list[dict[str, object]]) -> _Records:
    names = list(dict.fromkeys(name for record in records for name in record))
    check_columns(len(names))
    return _Records(path, names, [[record.get(name) for name in names] for record in records])


def _of_mapping(path: Keys, value: dict[str, object]) -> _Records | None:
    """The forms in which pandas and most services write a table as an object."""
    mappings = {name: item for name, item in value.items() if isinstance(item, dict)}
    lists = {name: item for name, item in value.items() if isinstance(item, list) and item}
    if _are_dates(list(value)):
        bars = (item if isinstance(item, dict) else {"close": item} for item in value.values())
        return _of_records(
            path, [{"date": day} | bar for day, bar in zip(value, bars, strict=True)]
        )
    cells = [cell for column in mappings.values() for cell in column.values()]
    if len(mappings) == len(value) and not any(isinstance(cell, list | dict) for cell in cells):
        labels = list(dict.fromkeys(label for column in mappings.values() for label in column))
        if not (_are_dates(labels) or all(map(str.isdigit, labels))):
            return None
        rows = [[label, *(column.get(label) for column in mappings.values())] for label in labels]
        return _Records(path, ["date" if _are_dates(labels) else "", *mappings], rows)
    tables = [items for items in lists.values() if all(isinstance(row, list) for row in items)]
    if len(tables) == 1:  # rows, beside a list of their names
        headers = [
            items
            for name, items in lists.items()
            if len(items) == len(tables[0][0]) and re.search("(?i)column|field|header", name)
        ]
        if headers and len(lists.get("index", [])) == len(tables[0]):
            rows = [[label, *row] for label, row in zip(lists["index"], tables[0], strict=True)]
            return _Records(path, ["", *map(str, headers[0])], rows)
        return _Records(path, list(map(str, headers[0])), tables[0]) if headers else None
    columns = {
        name: items for name, items in lists.items() if not isinstance(items[0], list | dict)
    }
    if len(columns) > 1 and len({len(items) for items in columns.values()}) == 1:
        return _Records(path, list(columns), list(map(list, zip(*columns.values(), strict=True))))
    return None
