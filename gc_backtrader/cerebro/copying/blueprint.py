"""Quick, independent copies of a graph of objects, such as a Cerebro with its feeds."""

import ast
import datetime as dt
import io
import itertools
import logging
import pickle
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any, NoReturn, Self

import numpy as np
import pandas as pd

from gc_backtrader.errors import GCError

_PLAIN = {type(None), bool, int, float, str, bytes, tuple, list, dict, set, frozenset, MethodType}
# Code and tables are the same for every copy. A run is not expected to write to a table.
_SHARED = (
    *(type, FunctionType, ModuleType, logging.Logger, dt.tzinfo),
    *(np.ndarray, pd.DataFrame, pd.Series, pd.Index),
)
_SMALL_ARRAY = 10_000  # values; such an array may well be a strategy's state


@dataclass(frozen=True, eq=False)
class Blueprint:
    """A pickle, which is much faster to load than ``deepcopy`` is, and the objects it refers to."""

    pickled: bytes
    shared: list[Any]

    @classmethod
    def of(cls, graph: object, replaced: Mapping[int, object] | None = None) -> Self:
        """``replaced`` has, by ``id``, what is to stand in for some of the graph's objects."""
        file = io.BytesIO()
        pickler = _Pickler(file, replaced or {})
        pickler.dump(graph)
        return cls(file.getvalue(), pickler.shared)

    def build(self) -> Any:
        return _Unpickler(io.BytesIO(self.pickled), self.shared).load()


def copy_of(graph: Any, replaced: Mapping[int, object] | None = None) -> Any:
    return Blueprint.of(graph, replaced).build()


class Unrepeatable:
    """Stands in for a generator or a closed file. Nothing is wrong unless a run reads it."""

    def __init__(self, kind: str) -> None:
        self.kind = kind

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> NoReturn:
        raise GCError(
            f"the Cerebro reads from {self.kind}, which can't be read again for each run; give it "
            "a list, a DataFrame or a file's path instead"
        )

    read = readline = __next__

    def close(self) -> None:
        """Backtrader's CSV feeds close their file."""


class _Pickler(pickle.Pickler):
    def __init__(self, file: io.BytesIO, replaced: Mapping[int, object]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.shared: list[Any] = []
        self._replaced, self._places = replaced, dict[int, int]()

    def persistent_id(self, value: Any) -> int | None:
        if id(value) in self._replaced:
            value = self._replaced[id(value)]
        elif type(value) in _PLAIN or not _is_shared(value):
            return None
        if id(value) not in self._places:
            self._places[id(value)] = len(self.shared)
            self.shared.append(value)
        return self._places[id(value)]

    def reducer_override(self, value: Any) -> Any:
        if type(value) is itertools.count:  # Python 3.14 doesn't pickle it
            return itertools.count, ast.literal_eval(f"({repr(value)[6:-1]},)")
        # Pickle looks a method up by its name, and would find the wrapper that replaced it.
        if type(value) is MethodType and _is_wrapped(value):
            return MethodType, (value.__func__, value.__self__)
        if _is_input_file(value):
            return _reopened(value)
        if isinstance(value, Iterator) and not _can_be_pickled(value):
            return Unrepeatable, ("a generator",)
        return NotImplemented


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, shared: list[Any]) -> None:
        super().__init__(file)
        self._shared = shared

    def persistent_load(self, place: int) -> Any:
        return self._shared[place]


def _is_shared(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.size > _SMALL_ARRAY or not value.flags.writeable
    if isinstance(value, BuiltinFunctionType):
        return value.__self__ is None or isinstance(value.__self__, ModuleType | type)
    if isinstance(value, io.IOBase):
        return not _is_input_file(value)
    if isinstance(value, Iterator):
        return False
    return isinstance(value, _SHARED) or not _can_be_pickled(value)


def _is_wrapped(method: MethodType) -> bool:
    owner = method.__self__
    return not isinstance(owner, type) and method.__name__ in getattr(owner, "__dict__", ())


def _can_be_pickled(value: Any) -> bool:
    """The object itself, whatever it holds. A lock or a database connection can't be."""
    if type(value).__module__ == "itertools":
        return False
    try:
        return not isinstance(value.__reduce_ex__(pickle.HIGHEST_PROTOCOL), str)
    except Exception:  # each class picks its own error
        return False


def _is_input_file(value: Any) -> bool:
    if not isinstance(value, io.IOBase):
        return False
    return value.closed or (value.readable() and value.seekable())


def _reopened(file: Any) -> tuple[Any, tuple[Any, ...]]:
    """The rest of a file's contents, in memory. The file is left where it was."""
    try:
        position = file.tell()
        contents = file.read()
        file.seek(position)
    except (OSError, ValueError):
        return Unrepeatable, ("a file that is closed",)
    return (io.StringIO if isinstance(contents, str) else io.BytesIO), (contents,)
