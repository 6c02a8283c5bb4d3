"""From a table of cells to a clean frame for each symbol."""

import json
from functools import cache

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError
from gc_backtrader.prices.attrs import UNREAD, ZONE
from gc_backtrader.prices.clean import NoPricesError, TwoBarsError, clean
from gc_backtrader.prices.files.behaviour import check_symbols, report_unused
from gc_backtrader.prices.files.currency_tags import doubt_tagged_dividends
from gc_backtrader.prices.files.dates import doubt_years
from gc_backtrader.prices.files.extra import ExtraColumns
from gc_backtrader.prices.files.fields import Fields, no_clear_close
from gc_backtrader.prices.files.headless import guess_fields
from gc_backtrader.prices.files.layout import Layout, find_layout
from gc_backtrader.prices.files.likeness import likeliest_closes
from gc_backtrader.prices.files.numbers import decimal_mark, read_numbers
from gc_backtrader.prices.files.rows import dated_rows, row_groups
from gc_backtrader.prices.files.stamps import Rows, Stamps, bar_index
from gc_backtrader.prices.files.table import SourceTable
from gc_backtrader.prices.files.venues import cure_by_a_column, with_joined_symbols
from gc_backtrader.prices.findings import Findings, carry
from gc_backtrader.prices.options import EVENT_ROLES, PRICE_ROLES, ReadOptions, UnclearError
from gc_backtrader.prices.symbols import is_quoted_in_cents, same_symbol


class MissingSymbolError(PriceError):
    """None of the symbols asked for is in this source."""


def clean_series(
    table: SourceTable,
    options: ReadOptions,
    findings: Findings,
    unnamed: str,
    alias: str | None = None,
    again: bool = False,
) -> dict[str, pd.DataFrame]:
    """The frames by symbol. A single series is named ``alias``, if that is given."""
    if not len(table.lines):
        raise PriceError("has no rows of prices")
    table, named = with_joined_symbols(table, options.named_columns())
    layout = find_layout(table, named)
    table, stamps = dated_rows(table, layout, options.date_format, findings)
    if not (options.date_format or options.in_memory):
        doubt_years(table, layout.date, stamps, findings)
    groups = row_groups(table, layout)
    prices = [i for fields in layout.series.values() for k, i in fields.items() if k in PRICE_ROLES]
    keys = [i for i in (layout.date, layout.time, layout.symbol) if i is not None]
    decimal = options.decimal or decimal_mark(table, prices or layout.values, keys)
    series = layout.series or {"": _guessed(table, layout, stamps, groups, decimal, findings)}
    if len(series) > 1 and len(groups) > 1:
        raise no_clear_close(table, layout.values)
    if not again:
        _check_columns(table, layout, stamps, groups, decimal, options, findings)
    owners = {
        (by_column if len(series) > 1 else by_row or by_column) or unnamed: (rows, by_column)
        for by_row, rows in groups.items()
        for by_column in series
    }
    is_lone = len(owners) == 1
    if is_lone and alias and (not options.symbols or _matching([alias], options.symbols)):
        owners = dict.fromkeys([alias], *owners.values())
    symbols = _matching(list(owners), options.symbols) if options.symbols else list(owners)
    if not symbols:
        raise MissingSymbolError(f"has no symbol {some(options.symbols)}; it has {some(owners)}")

    @cache
    def numbers(column: int, role: str) -> np.ndarray:
        if role in EVENT_ROLES:
            return _events(table, column, decimal, findings)
        return read_numbers(table, column, decimal, is_volume=role == "volume")

    extra_columns = ExtraColumns(table, layout, decimal) if options.keep_extra else None
    frames, empty = {}, {}
    for symbol in symbols:
        rows, by_column = owners[symbol]
        symbol_findings = findings if len(symbols) == 1 else findings.of(symbol)
        index = bar_index(stamps[rows], findings, options.ticks)
        values = {role: numbers(i, role)[rows] for role, i in series[by_column].items()}
        extra, unread = extra_columns.of(by_column) if extra_columns else ({}, {})
        extra = {name: column[rows] for name, column in extra.items()}
        raw = pd.DataFrame(values, index, copy=False)
        if "dividends" in raw and len(series) == 1:
            doubt_tagged_dividends(table, series[by_column], rows, raw, symbol_findings)
        try:
            frames[symbol] = clean(
                raw, options, symbol_findings, again, extra, is_quoted_in_cents(symbol)
            )
            if unread:
                frames[symbol].attrs[UNREAD] = json.dumps(unread)
        except PriceError as error:
            if options.symbols or not isinstance(error, NoPricesError):
                problem = str(error)
                if isinstance(error, TwoBarsError):
                    used = series[by_column].values()
                    cure = cure_by_a_column(table, layout, used, rows, raw, options)
                    problem = f"{error.problem}; {cure}" if cure else problem
                raise PriceError(problem if is_lone else f"{symbol} {problem}") from None
            empty[symbol] = error
            findings.symbols.pop(symbol, None)
    if not frames:
        raise empty[symbols[0]]
    for symbol, frame in frames.items():
        carry(frame, [*findings.all(), *findings.symbols.get(symbol, Findings()).all()])
        if stamps.zone:
            frame.attrs[ZONE] = stamps.zone
    for symbol in empty:
        findings.doubt("left out for having no prices", symbol)
    return frames


def _first_series(stamps: Stamps, groups: dict[str, Rows]) -> np.ndarray:
    """The rows of the first symbol, oldest first."""
    rows = np.arange(len(stamps.values))[next(iter(groups.values()))]
    return rows[np.argsort(stamps.values[rows], kind="stable")]


def _check_columns(
    table: SourceTable,
    layout: Layout,
    stamps: Stamps,
    groups: dict[str, Rows],
    decimal: str,
    options: ReadOptions,
    findings: Findings,
) -> None:
    """Check the roles that were decided by name against the numbers, unless the user gave them."""
    used = {i for fields in layout.series.values() for i in fields.values()}
    if len(layout.series) > 1 and layout.names_are_symbols and not options.symbols:
        check_symbols(table, sorted(used), _first_series(stamps, groups), decimal)
    unused = [i for i in layout.values if i not in used]
    if len(layout.series) == 1 and unused and options.column is None:
        (fields,), rows = layout.series.values(), _first_series(stamps, groups)
        report_unused(table, fields, unused, rows, decimal, options, findings)


def _events(table: SourceTable, column: int, decimal: str, findings: Findings) -> np.ndarray:
    """Dividends or splits. If they can't be read, the prices are kept and go unchecked."""
    try:
        return read_numbers(table, column, decimal)
    except PriceError as error:
        findings.remark(f"did not check the prices against their events, as {error}")
        return np.zeros(len(table.lines))


def _matching(available: list[str], wanted: tuple[str, ...]) -> list[str]:
    found = []
    for symbol in wanted:
        exact = [name for name in available if name == symbol]
        found += exact or [name for name in available if same_symbol(name, symbol)]
    return list(dict.fromkeys(found))


def _guessed(
    table: SourceTable,
    layout: Layout,
    stamps: Stamps,
    groups: dict[str, Rows],
    decimal: str,
    findings: Findings,
) -> Fields:
    if not layout.values:
        raise PriceError("has no column of prices")
    rows = _first_series(stamps, groups)
    fields = guess_fields(
        {i: read_numbers(table, i, decimal, is_volume=True)[rows] for i in layout.values},
        findings,
    )
    if fields is None:
        likeliest = some((i + 1 for i in likeliest_closes(table, layout.values)), 4)
        raise UnclearError(
            f"has no header, and its numbers don't show which column is the close "
            f"(the likeliest are {likeliest})",
            for_file="give its number, as in {columns}",
            for_frame="name the columns",
            columns={"close": "N"},
        )
    if len(fields) > 1:
        roles = ", ".join(f"{i + 1} as {role}" for role, i in fields.items())
        findings.remark(f"there is no header, so read columns {roles}")
    return fields
