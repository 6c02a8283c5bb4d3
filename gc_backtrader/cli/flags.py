"""The flags that commands share, and the reading of their values."""

import ast
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

import click

from gc_backtrader.cli.given import Flags
from gc_backtrader.common.options import OPTIONS
from gc_backtrader.model.settings import DEFAULTS, FILTERS

_Command = TypeVar("_Command", bound=Callable[..., Any])


def _group(*options: Callable[..., Any]) -> Callable[[_Command], _Command]:
    def add(command: _Command) -> _Command:
        for option in reversed(options):
            command = option(command)
        return command

    return add


def _flag(name: str, metavar: str, text: str, **more: Any) -> Callable[[_Command], _Command]:
    return click.option(name, metavar=metavar, help=text, **more)


def _switch(name: str, text: str, *dest: str) -> Callable[[_Command], _Command]:
    return click.option(name, *dest, is_flag=True, help=text)


connection = _group(
    _switch("--offline", "Use cached Yahoo prices only."),
    _switch("--refresh", "Download again, replacing the cache."),
    _switch("--no-repair", "Leave faulty adjustments and bad bars as the source has them."),
)
reading = _group(
    _switch("--keep-stale", "Keep filler bars with no trades."),
    _flag("--date-format", "FORMAT", "dmy, mdy, ymd, or codes such as %d.%m.%Y."),
    _flag("--decimal", "MARK", "The files' decimal mark: . or ,"),
    _flag("--column", "NAME", "The column of closes, by name or number."),
    _flag("--columns", "ROLE=NAME,...", "Any table's columns, as date=Day,close=PRC,symbol=2."),
    _flag("--encoding", "NAME", "The files' encoding, such as gbk."),
    _flag("--sheet", "NAME", "A workbook's sheet, by name or number."),
    connection,
    _switch("--verbose", "List all that cleaning found, for every symbol."),
)
sources = _group(
    click.argument("sources", nargs=-1, metavar="[SOURCE]..."),
    _switch("--sample", "Use the sample prices, which need no network."),
    _flag("--start", "DATE", "The first date, as 2012-04-02."),
    _flag("--end", "DATE", "The last date, included."),
    _flag("--symbol", "NAME", "Take only this symbol; may be repeated.", multiple=True),
)
benchmark = _flag("--benchmark", "SOURCE", "An index to compare with; it is not traded.")


def settings(default_filter: str = DEFAULTS.filter) -> Callable[[_Command], _Command]:
    return _group(
        _flag("--filter", "NAME", f"{', '.join(FILTERS)}. [default: {default_filter}]"),
        _flag("--lam", "X", f"Forgetting factor, between 0 and 1. [default: {DEFAULTS.lam}]"),
        _flag("--period", "N", f"Bars in the price's average. [default: {DEFAULTS.period}]"),
        _flag("--smooth", "N", f"Bars in the mood's average. [default: {DEFAULTS.smooth}]"),
        _flag("--floor", "X", f"Least variance of a bar, relative. [default: {DEFAULTS.floor}]"),
        _flag("--band", "X", f"Buy above it, sell below minus it. [default: {DEFAULTS.band}]"),
    )


def options(*names: str, **defaults: object) -> Callable[[_Command], _Command]:
    """The flags of these run options. ``defaults`` are shown in place of the usual ones."""
    flags = []
    for option in (OPTIONS[name] for name in names):
        flag, text = f"--{option.name.replace('_', '-')}", option.flag_help or option.text
        if (default := defaults.get(option.name, option.default)) not in (None, 0):
            text += (
                f" [default: {default:.12g}]"
                if type(default) is float
                else f" [default: {default}]"
            )
        if option.metavar == "":
            flags.append(_switch(flag, text))
        elif option.metavar is not None:
            kind = {"whole": int, "number": float}.get(option.reads, str)
            flags.append(_flag(flag, option.metavar, text, type=kind))
    return _group(*flags)


strategy = _group(
    _flag("--script", "FILE", "Study the Cerebro of a Backtrader script; its arguments follow --."),
    _flag("--strategy", "FILE", "Your own strategy, as FILE or FILE:Class."),
    _flag("--param", "NAME=VALUE", "A param of the strategy; may be repeated.", multiple=True),
)
output = _group(
    _flag("--out", "DIR", "Save report.html, charts, tables and JSON here."),
    _switch("--open", "Show the report in your browser."),
    _switch("--all", "Print every table, not just one screen.", "everything"),
    _switch("--json", "Print JSON instead of tables.", "as_json"),
)


def takes_flags(command: Callable[[Flags], int]) -> Callable[..., int]:
    """Hand a command its flags as one typed value."""

    @wraps(command)
    def call(**given: Any) -> int:
        chosen = {name: given.pop(name) for name in OPTIONS if name in given}
        chosen = {
            n: value for n, value in chosen.items() if value is not None and value is not False
        }
        return command(Flags(options=chosen, **given))

    return call


def one_value(name: str, text: str) -> Any:
    """A number, True, False or None if it is spelt so, and otherwise the text."""
    for read in (int, float):
        try:
            return read(text)
        except ValueError:
            continue
    return ast.literal_eval(text) if text in ("True", "False", "None") else text.strip()


def by_symbol(name: str, text: str | None) -> Any:
    """One value for all symbols, or a dict from SYMBOL=VALUE pairs."""
    if text is None or "=" not in text:
        return text and one_value(name, text)
    pairs = (pair.rpartition("=") for pair in text.split(","))
    return {symbol.strip(): one_value(name, size) for symbol, _, size in pairs}
