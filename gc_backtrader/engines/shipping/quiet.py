"""Dropping what a strategy prints during a search."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

_is_quiet = ContextVar("is_quiet", default=False)
_SWITCHING = threading.Lock()


class _Output:
    """Stands in for standard output. ``redirect_stdout`` would silence every thread."""

    def __init__(self, stream: Any) -> None:
        self.stream, self.quiet_runs = stream, 0

    def write(self, text: str) -> int:
        return len(text) if _is_quiet.get() or self.stream is None else self.stream.write(text)

    def writelines(self, lines: Iterable[str]) -> None:
        self.write("".join(lines))

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)


@contextmanager
def prints_dropped() -> Iterator[None]:
    """Drop what this thread prints. Other threads print as before."""
    with _SWITCHING:
        output = sys.stdout if isinstance(sys.stdout, _Output) else _Output(sys.stdout)
        output.quiet_runs += 1
        sys.stdout = output
    token = _is_quiet.set(True)
    try:
        yield
    finally:
        _is_quiet.reset(token)
        with _SWITCHING:
            output.quiet_runs -= 1
            if not output.quiet_runs and sys.stdout is output:
                sys.stdout = output.stream
