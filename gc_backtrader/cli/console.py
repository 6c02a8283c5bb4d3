"""Standard error's share: warnings, errors and progress."""

import math
import os
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from typing import Any

from gc_backtrader.common.formatting import count, printable
from gc_backtrader.common.progress import Progress
from gc_backtrader.errors import GCWarning, PriceWarning

_LOG_EVERY = 5.0  # seconds between lines of progress, where there is no terminal for a bar
_STDOUT, _STDERR = 1, 2
_MOST_PRICE_WARNINGS = 3  # that leave room on one screen for the result


@dataclass
class _Screen:
    """What the running command has said on standard error."""

    lines: int = 0  # that a terminal shows
    is_brief: bool = False
    price_warnings: int = 0


_screen = _Screen()


def say(text: object, kind: str = "") -> None:
    line = printable(" ".join(str(text).split("\n")))
    line = f"{kind}: {line}" if kind else line
    print(line, file=sys.stderr)
    if sys.stderr.isatty():
        _screen.lines += math.ceil(len(line) / shutil.get_terminal_size().columns)


def lines_said() -> int:
    return _screen.lines


def keep_warnings_brief() -> None:
    """From now on, only count the warnings about prices after the first few."""
    _screen.is_brief = sys.stderr.isatty()


def sum_up_warnings() -> None:
    if (unsaid := _screen.price_warnings - _MOST_PRICE_WARNINGS) > 0:
        say(f"--all shows {count(unsaid, 'more warning')} about the prices", "warning")
    _screen.price_warnings = 0


@contextmanager
def one_line_warnings() -> Iterator[None]:
    seen: set[str] = set()
    _screen.lines, _screen.is_brief = 0, False

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) in seen:
            return
        seen.add(str(message))
        if _screen.is_brief and isinstance(message, PriceWarning):
            _screen.price_warnings += 1
            if _screen.price_warnings > _MOST_PRICE_WARNINGS:
                return
        say(message, "warning")

    with warnings.catch_warnings(action="always", category=GCWarning):
        warnings.showwarning = show
        # Backtrader's docstrings raise it wherever an installer has left no bytecode.
        warnings.filterwarnings("ignore", ".*invalid escape sequence")
        try:
            yield
        finally:
            sum_up_warnings()


@contextmanager
def printing_to_stderr() -> Iterator[None]:
    """For what a strategy prints. Worker processes inherit the descriptor, not ``sys.stdout``."""
    sys.stdout.flush()
    kept = os.dup(_STDOUT)
    os.dup2(_STDERR, _STDOUT)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        os.dup2(kept, _STDOUT)
        os.close(kept)


@contextmanager
def progress_display() -> Iterator[Progress]:
    if not sys.stderr.isatty():
        yield _logged_progress()
        return
    from rich import progress as bars
    from rich.console import Console

    columns = (
        bars.TextColumn("{task.description}", markup=False),
        bars.BarColumn(),
        bars.TaskProgressColumn(),
        bars.TimeElapsedColumn(),
    )
    console = Console(stderr=True)
    with bars.Progress(*columns, console=console, transient=True, redirect_stdout=False) as display:
        bar = display.add_task("Starting", total=None)
        yield lambda task, done, total: display.update(
            bar, description=printable(task), completed=done, total=total + 1e-9
        )


def _logged_progress() -> Progress:
    last = time.monotonic()

    def log(task: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _LOG_EVERY and done < total:
            last = time.monotonic()
            say(f"{task}: {done / total:.0%}")

    return log
