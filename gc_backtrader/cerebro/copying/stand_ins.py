"""A script's strategy may read the global ``cerebro`` or ``data``. In a copy's run, it must not."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from gc_backtrader.cerebro.strategies.user_code import functions_of
from gc_backtrader.common.user_code import names_in

_REBINDING = threading.RLock()  # a global has one value for all threads


class Reference(NamedTuple):
    """A global of a function's module, or a variable that the function closes over."""

    function: Any
    name: str

    def _cell(self) -> Any:
        cells = zip(
            self.function.__code__.co_freevars, self.function.__closure__ or (), strict=True
        )
        return dict(cells).get(self.name)

    def read(self) -> Any:
        if (cell := self._cell()) is None:
            return self.function.__globals__.get(self.name)
        try:
            return cell.cell_contents
        except ValueError:  # not assigned yet
            return None

    def write(self, value: Any) -> None:
        if (cell := self._cell()) is None:
            self.function.__globals__[self.name] = value
        else:
            cell.cell_contents = value


def references_to(originals: Iterable[object], code: Iterable[object]) -> list[Reference]:
    """Where the ``code`` refers to one of the ``originals``, or to a list or a dict of them."""
    ids, found = set(map(id, originals)), {}

    def leads_to_one(value: Any) -> bool:
        if type(value) in (list, tuple, dict):
            held = [*value, *value.values()] if isinstance(value, dict) else value
            return any(id(item) in ids for item in held)
        return id(value) in ids

    for function in functions_of(*code):
        for name in (*names_in(function.__code__).globals, *function.__code__.co_freevars):
            reference = Reference(function, name)
            if leads_to_one(reference.read()):
                home = reference._cell() or function.__globals__
                found[id(home), name] = reference
    return list(found.values())


@contextmanager
def rebound(references: Sequence[Reference], values: Sequence[Any]) -> Iterator[None]:
    if not references:
        yield
        return
    with _REBINDING:
        before = [reference.read() for reference in references]
        try:
            for reference, value in zip(references, values, strict=True):
                reference.write(value)
            yield
        finally:
            for reference, value in zip(references, before, strict=True):
                reference.write(value)
