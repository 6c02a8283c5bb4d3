"""Standard error's share: warnings, errors and progress."""

import math
import os
import shutil
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from gc_backtrader.common.formatting import printable
from gc_backtrader.common.progress import Progress
from gc_backtrader.errors import GCWarning

_LOG_EVERY = 5.0  # seconds between lines of progress, where there is no terminal for a bar
_STDOUT, _STDERR = 1, 2
_said: list[str] = []  # to a terminal, during this command


def say(text: object, kind: str = "") -> None:
    line = printable(" ".join(str(text).split("\n")))
    line = f"{kind}: {line}" if kind else line
    print(line, file=sys.stderr)
    if sys.stderr.isatty():
        _said.append(line)


def lines_said() -> int:
    """How much of the screen this command's warnings and errors have taken."""
    width = shutil.get_terminal_size().columns
    return sum(math.ceil(len(line) / width) for line in _said)


@contextmanager
def one_line_warnings() -> Iterator[None]:
    seen: set[str] = set()
    _said.clear()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in seen:
            seen.add(str(message))
            say(message, "warning")

    with warnings.catch_warnings(action="always", category=GCWarning):
        warnings.showwarning = show
        # Backtrader's docstrings raise it wherever an installer has left no bytecode.
        warnings.filterwarnings("ignore", ".*invalid escape sequence")
        yield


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
