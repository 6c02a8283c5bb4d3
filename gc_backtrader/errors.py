"""Every error and warning that the package raises on purpose."""

import inspect
import json
import shlex
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeAlias

_LIBRARIES = ("gc_backtrader", "backtrader", "contextlib", "functools")
_on_command_line = ContextVar("on_command_line", default=False)


class GCError(ValueError):
    """Bad input. The message names the cause and, where there is one, the cure.

    Every error that the package raises on purpose is one of these, and so a ``ValueError``.
    """


class SettingsError(GCError):
    """A setting that is unknown or out of range. The message says what is allowed."""


class PriceError(GCError):
    """Prices that can't be read or used. The message names the source and the cure."""


class DownloadError(PriceError):
    """Neither Yahoo nor the cache gave prices. Its three kinds tell the usual causes apart."""


class UnknownSymbolError(DownloadError):
    """Yahoo doesn't know the symbol. Check its spelling and its exchange's suffix."""


class RateLimitError(DownloadError):
    """Yahoo is turning requests away for now. Wait some minutes, or pass ``offline=True``."""


class NetworkError(DownloadError):
    """Yahoo can't be reached. With ``offline=True``, cached prices still serve."""


class GCWarning(UserWarning):
    """Something to know about a result. Every warning of the package is one of these.

    ``warnings.simplefilter("error", GCWarning)`` makes a script stop at any of them.
    """


class PriceWarning(GCWarning):
    """Prices were dropped or repaired, or look wrong. The message names the source."""


class OrderWarning(GCWarning):
    """An order was refused or could not be placed, so the trades are not those intended."""


Note: TypeAlias = tuple[str, type[GCWarning]]
_notes: ContextVar[list[Note] | None] = ContextVar("notes", default=None)


@contextmanager
def noted() -> Iterator[list[Note]]:
    """Gather this thread's warnings instead of raising them. ``catch_warnings`` mixes threads."""
    notes: list[Note] = []
    token = _notes.set(notes)
    try:
        yield notes
    finally:
        _notes.reset(token)


def warn(message: str, category: type[GCWarning] = GCWarning) -> None:
    """Warn at the user's own line, however deep in this package or Backtrader the cause lies."""
    if (notes := _notes.get()) is not None:
        notes.append((message, category))
        return
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").split(".")[0] in _LIBRARIES:
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Within this, ``option`` gives the command line's spelling."""
    token = _on_command_line.set(True)
    try:
        yield
    finally:
        _on_command_line.reset(token)


def names_flags() -> bool:
    return _on_command_line.get()


def option(name: str, value: str | float | Mapping[str, str | int] | None = None) -> str:
    """An option as its user would type it: ``fill="close"`` in Python, else ``--fill close``."""
    if not names_flags():
        if isinstance(value, str | Mapping):
            return f"{name}={json.dumps(value, ensure_ascii=False)}"
        return f"{name}=" if value is None else f"{name}={value}"
    flag = name.replace("_", "-")
    if value is None or value is True:
        return f"--{flag}"
    if value is False:
        return f"--no-{flag}"
    if isinstance(value, Mapping):
        value = ",".join(f"{key}={item}" for key, item in value.items())
    return f"--{flag} {shlex.quote(str(value))}"
