"""A function together with the constants and helpers that it uses now.

Numba freezes those when it compiles, and would go on serving the old ones after an edit.
"""

import hashlib
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

# Numba has its own versions of what these offer.
_LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "operator", "random")


class Snapshot:
    """``function`` is a copy that needs no module of the user's, so it can be sent to a worker.

    ``wrap`` is applied to it and to each of its helpers.
    """

    def __init__(self, function: Any, wrap: Callable[[Any], Any] = lambda own: own) -> None:
        self.names: set[str] = set()  # of every global and attribute that the code mentions
        self._wrap, self._copies, self._facts = wrap, dict[int, Any](), list[object]()
        self.function = self._function(function)
        self.fingerprint = hashlib.sha256(repr(self._facts).encode()).hexdigest()

    def _function(self, function: FunctionType) -> Any:
        if id(function) in self._copies:
            return self._copies[id(function)]
        codes = list(_codes(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        self.names.update(names)
        for code in codes:
            constants = [own for own in code.co_consts if not isinstance(own, CodeType)]
            self._facts.append((code.co_code, constants, code.co_names, code.co_varnames))
        scope: dict[str, Any] = {"__name__": "__main__"}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        defaults = tuple(self._copy(own, names) for own in function.__defaults__ or ())
        copy = FunctionType(function.__code__, scope, function.__name__, defaults or None, cells)
        copy.__qualname__ = f"<snapshot>.{function.__name__}"  # so it is pickled whole
        self._copies[id(function)] = self._wrap(copy)
        for name in names:
            if name in function.__globals__:
                scope[name] = self._copy(function.__globals__[name], names)
        for cell, own in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._copy(own.cell_contents, names)
        return self._copies[id(function)]

    def _copy(self, value: Any, names: list[str], within: tuple[ModuleType, ...] = ()) -> Any:
        if isinstance(value, FunctionType) and not _is_library(value.__module__):
            return self._function(value)
        if isinstance(value, ModuleType) and not (_is_library(value.__name__) or value in within):
            copy = ModuleType(f"snapshot of {value.__name__}")
            for name in (name for name in names if name in vars(value)):
                setattr(copy, name, self._copy(vars(value)[name], names, (*within, value)))
            return copy
        self._facts.append(fact_of(value))
        return value.copy() if isinstance(value, np.ndarray) else value


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_library(module: str | None) -> bool:
    return (module or "").split(".")[0] in _LIBRARIES


def fact_of(value: object) -> object:
    """Equal for two values only if compiled code would be the same with either."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [fact_of(own) for own in value]
    if value is None or type(value) in (bool, int, float, str) or isinstance(value, np.generic):
        return type(value).__name__, repr(value)
    return type(value).__name__, id(value)
