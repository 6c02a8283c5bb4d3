"""A function together with the constants and helpers that it uses now.

Numba freezes those when it compiles, and would go on serving the old ones after an edit.
"""

import hashlib
import math
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from gc_backtrader.engines.compiled.strict_math import MAY_RAISE, strict

# Numba has its own versions of what these offer.
_LIBRARIES = ("builtins", "cmath", "math", "numba", "numpy", "operator", "random")


class Snapshot:
    """``function`` is a copy that needs no module of the user's, so it can be sent to a worker.

    ``compiler``, if given, is applied to it and to each of its helpers.
    """

    def __init__(self, function: Any, compiler: Callable[[Any], Any] | None = None) -> None:
        self.names: set[str] = set()  # of every global and attribute that the code mentions
        self._compiler, self._copies, self._facts = compiler, dict[int, Any](), list[object]()
        self.function = self._function(function)
        self.fingerprint = hashlib.sha256(repr(self._facts).encode()).hexdigest()

    def _function(self, function: FunctionType) -> Any:
        if id(function) in self._copies:
            self._facts.append(("the same as helper", list(self._copies).index(id(function))))
            return self._copies[id(function)]
        codes = list(_codes(function.__code__))
        names = sorted({name for code in codes for name in code.co_names})
        self.names.update(names)
        self._facts += map(_fact_of_code, codes)
        scope: dict[str, Any] = {"__name__": "__main__"}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, scope, function.__name__, None, cells)
        copy.__qualname__ = f"<snapshot>.{function.__name__}"  # so it is pickled whole
        copy.__defaults__ = tuple(
            self._copy("a default", value, names) for value in function.__defaults__ or ()
        )
        copy.__kwdefaults__ = {
            name: self._copy(name, value, names)
            for name, value in (function.__kwdefaults__ or {}).items()
        } or None
        self._copies[id(function)] = self._compiler(copy) if self._compiler else copy
        for name in names:
            if name in function.__globals__:
                scope[name] = self._copy(name, function.__globals__[name], names)
        for cell, original in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self._copy("a closure", original.cell_contents, names)
        self._facts.append("the end of a function")
        return self._copies[id(function)]

    def _copy(
        self, role: str, value: Any, names: list[str], within: tuple[ModuleType, ...] = ()
    ) -> Any:
        """Of a module, only the attributes among ``names`` are copied."""
        self._facts.append(role)
        if isinstance(value, FunctionType) and not _is_library(value.__module__):
            return self._function(value)
        if self._compiler and any(value is function for function in MAY_RAISE.values()):
            return strict(value)
        is_users = isinstance(value, ModuleType) and not _is_library(value.__name__)
        if (is_users and value not in within) or (self._compiler and value is math):
            copy = ModuleType(f"snapshot of {value.__name__}")
            for name in (name for name in names if name in vars(value)):
                setattr(copy, name, self._copy(name, vars(value)[name], names, (*within, value)))
            self._facts.append("the end of a module")
            return copy
        self._facts.append(fact_of(value))
        return frozen(value)


def frozen(value: Any) -> Any:
    """With its arrays copied, since compiled code may go on pointing at a large one."""
    if isinstance(value, np.ndarray):
        return value.copy()
    if type(value) is tuple:
        return tuple(map(frozen, value))
    is_named_tuple = isinstance(value, tuple) and hasattr(value, "_make")
    return value._make(map(frozen, value)) if is_named_tuple else value


def _fact_of_code(code: CodeType) -> object:
    constants = [constant for constant in code.co_consts if not isinstance(constant, CodeType)]
    arguments = code.co_argcount, code.co_kwonlyargcount, code.co_flags, code.co_varnames
    return code.co_code, code.co_exceptiontable, constants, code.co_names, arguments


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _is_library(module: str | None) -> bool:
    return (module or "").split(".")[0] in _LIBRARIES


def fact_of(value: object) -> object:
    """Equal for two values only if compiled code would be the same with either."""
    if isinstance(value, np.ndarray | np.generic):
        return (
            type(value).__name__,
            value.dtype,
            value.shape,
            hashlib.sha256(value.tobytes()).hexdigest(),
        )
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [fact_of(item) for item in value]
    if value is None or type(value) in (bool, int, float, str):
        return type(value).__name__, repr(value)
    return type(value).__name__, id(value)
