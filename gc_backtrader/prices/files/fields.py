"""Which columns hold each symbol's prices, going by their names or the user's options."""

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, option
from gc_backtrader.prices.files.likeness import likeliest_closes
from gc_backtrader.prices.files.names import (
    exact_role_of,
    find_roles,
    is_no_symbol,
    is_ticker_like,
    role_of,
    split_symbol,
)
from gc_backtrader.prices.files.numbers import count_nonzero
from gc_backtrader.prices.files.table import SourceTable
from gc_backtrader.prices.options import EVENT_ROLES, FIELD_ROLES, UnclearError

Fields = dict[str, int]
_ROLES = (*FIELD_ROLES, *EVENT_ROLES)


def no_clear_close(table: SourceTable, values: list[int], because: str = "") -> PriceError:
    if not values:
        return PriceError("has dates, but no column of numbers to take as the close")
    labels = some(map(table.label, likeliest_closes(table, values)), 12)
    return UnclearError(
        f"has no column that is clearly the close among {labels}{because}",
        for_file="name it with {columns}, and likewise open, high, low and volume",
        columns={"close": "NAME"},
        for_frame="rename it to close",
    )


def _without_empty_volumes(table: SourceTable, names: dict[int, str]) -> dict[int, str]:
    """MetaTrader, for one, leaves its VOL at zero and counts the trades in TICKVOL."""
    volumes = [i for i, name in names.items() if role_of(name) == "volume"]
    if len(volumes) < 2:
        return names
    filled = {i: count_nonzero(table.columns[i]) for i in volumes}
    empty = [i for i in volumes if 2 * filled[i] < max(filled.values())]
    return {i: name for i, name in names.items() if i not in empty}


def _by_name(table: SourceTable, names: dict[int, str]) -> dict[str, list[int]]:
    roles = find_roles(_without_empty_volumes(table, names))
    if "close" not in roles:  # beside a plain close, the plain prices are scaled instead
        roles |= {role: roles[f"adj_{role}"] for role in FIELD_ROLES if f"adj_{role}" in roles}
        if "adj_close" in roles:
            del roles["close"]
    return {role: found for role, found in roles.items() if role in _ROLES}


def _fields(table: SourceTable, names: dict[int, str]) -> Fields:
    fields = _by_name(table, names)
    closes = fields.get("adj_close") or fields.get("close", [])
    if any(table.columns[i] != table.columns[closes[0]] for i in closes[1:]):
        raise UnclearError(
            f"has several columns {some(dict.fromkeys(table.label(i) for i in closes), 4)}",
            for_file="pick one with " + " or ".join(option("column", i + 1) for i in closes[:4]),
            for_frame="keep only one",
        )
    return {role: found[0] for role, found in fields.items()}


def _has_close(fields: Fields) -> bool:
    return "close" in fields or "adj_close" in fields


def _by_symbol(table: SourceTable, owners: dict[int, tuple[str, str]]) -> dict[str, Fields]:
    names: dict[str, dict[int, str]] = {}
    for i, (field, symbol) in owners.items():
        names.setdefault(symbol, {})[i] = field
    series = {symbol: _fields(table, fields) for symbol, fields in names.items()}
    return {symbol: fields for symbol, fields in series.items() if _has_close(fields)}


def named_series(table: SourceTable, others: list[int], values: list[int]) -> dict[str, Fields]:
    """The columns by symbol, which is "" where there is none. Empty if no close is named."""
    names = {i: table.names[i] for i in others}
    if table.symbols:
        owners = {i: (name, table.symbols[i]) for i, name in names.items()}
        if series := _by_symbol(table, owners):
            return series
    if any(exact_role_of(name) in ("close", "adj_close") for name in names.values()):
        return {"": _fields(table, names)}
    joined = {i: parts for i in values if (parts := split_symbol(names[i]))}
    series = _by_symbol(table, joined)
    if len(series) > 1:
        return series
    fields = _fields(table, names)
    if series:  # "Close USD" beside a plain "Volume"
        return {symbol: fields | suffixed for symbol, suffixed in series.items()}
    return {"": fields} if _has_close(fields) else {}


def closes_by_symbol(table: SourceTable, others: list[int], values: list[int]) -> dict[str, Fields]:
    """A column of closes for each symbol, under its name."""
    names = {i: table.names[i] for i in others}
    fields = {role: i for role, i in _fields(table, names).items() if role in FIELD_ROLES}
    known = [i for i in fields.values() if not is_ticker_like(names[i])]
    unknown = [i for i in values if i not in known and names[i]]
    asides = [i for i in unknown if is_no_symbol(names[i])]
    if len(values) > 1 and len(values) < 12:  # in a wider table, such names are companies
        unknown, known = [i for i in unknown if i not in asides], known + asides
    if len(unknown) == 1 and set(fields) <= {"volume"}:
        return {names[unknown[0]]: fields | {"close": unknown[0]}}
    is_bar = len(fields) > 2 and len(values) < 12
    if known or is_bar or not unknown or len({names[i] for i in unknown}) < len(unknown):
        raise no_clear_close(table, values)
    return {names[i]: {"close": i} for i in unknown}


def chosen_series(
    table: SourceTable, others: list[int], chosen: dict[str, list[int]]
) -> dict[str, Fields]:
    """The columns that the user names, and beside them those whose names are known."""
    owners = table.symbols or [""] * len(table.names)
    taken = {i for columns in chosen.values() for i in columns}
    series: dict[str, Fields] = {}
    for close in chosen.get("close") or chosen["adj_close"]:
        names = {i: table.names[i] for i in others if owners[i] == owners[close]}
        roles = {role: found[0] for role, found in _by_name(table, names).items()}
        given = {
            role: next((i for i in columns if i in names), None)
            for role, columns in chosen.items()
            if role in _ROLES
        }
        if "close" in given and "adj_close" not in given:
            if close == roles.get("adj_close"):
                given["adj_close"] = given.pop("close")
            else:
                # Drop the open, high and low of another close, and the adjusted close's events.
                is_another = roles.get("close", close) != close
                kept = ("volume",) if is_another else ("open", "high", "low", "volume")
                if is_another or "adj_close" in roles:
                    roles = {role: i for role, i in roles.items() if role in kept}
        fields = {role: i for role, i in roles.items() if i not in taken}
        fields |= {role: i for role, i in given.items() if i is not None}
        series.setdefault(owners[close], fields)
    return series
