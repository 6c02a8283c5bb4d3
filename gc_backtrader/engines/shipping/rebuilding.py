"""Unpacking: the functions that rebuild the user's modules, classes and functions from a parcel.

Each unpacking makes new modules under names of their own, such as ``helpers#3``. Two threads of
one Dask worker, or two searches in a row, therefore never share a class or a global.
"""

import abc
import builtins
import functools
import io
import itertools
import pickle
import sys
import types
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import backtrader as bt

_numbers = itertools.count(1)


@dataclass
class Unpacked:
    """``definitions`` are the modules, classes and functions, in the same order as the parcel's."""

    definitions: list[Any]
    contents: Any = None
    imports: dict[str, types.ModuleType] = field(default_factory=dict)  # by their real names
    module_names: list[str] = field(default_factory=list)

    def discard(self) -> None:
        for name in self.module_names:
            sys.modules.pop(name, None)


_unpacking: ContextVar[Unpacked] = ContextVar("unpacking")


def unpack(data: bytes, known: Sequence[Any] = ()) -> Unpacked:
    """``known`` are this side's copies of the definitions that the parcel only refers to."""
    unpacked, reader = Unpacked(list(known)), pickle.Unpickler(io.BytesIO(data))
    token = _unpacking.set(unpacked)
    try:
        unpacked.contents = reader.load()
        while attributes := reader.load():
            for module, name, value in attributes:
                namespace_of(module).setdefault(name, value)
        definitions, unpacked.imports = reader.load()
        unpacked.definitions += definitions
    except BaseException:
        unpacked.discard()
        raise
    finally:
        _unpacking.reset(token)
    return unpacked


def namespace_of(module: Any) -> dict[str, Any]:
    return module if isinstance(module, dict) else vars(module)


def known_definition(place: int) -> Any:
    return _unpacking.get().definitions[place]


def new_module(name: str, facts: dict[str, Any]) -> types.ModuleType:
    module = types.ModuleType(f"{name}#{next(_numbers)}")
    vars(module).update(facts, __builtins__=vars(builtins))
    sys.modules[module.__name__] = module  # Backtrader looks a class's module up there
    _unpacking.get().module_names.append(module.__name__)
    return module


def new_function(code: types.CodeType, module: Any, cells: Any) -> types.FunctionType:
    return types.FunctionType(code, namespace_of(module), closure=cells)


def fill_function(function: Any, state: tuple[dict[str, Any], dict[str, Any]]) -> None:
    attributes, used_globals = state
    for name, value in attributes.items():
        setattr(function, name, value)
    for name, value in used_globals.items():
        function.__globals__.setdefault(name, value)


def new_cell() -> types.CellType:
    return types.CellType()


def fill_cell(cell: types.CellType, state: tuple[Any]) -> None:
    (cell.cell_contents,) = state


def new_class(
    metaclass: Any, name: str, bases: tuple[type, ...], module: Any, body: dict[str, Any]
) -> type:
    module_name = module if isinstance(module, str) else namespace_of(module)["__name__"]
    body = {"__module__": module_name, **body}
    if not issubclass(metaclass, bt.metabase.MetaBase):
        return types.new_class(name, bases, {"metaclass": metaclass}, lambda new: new.update(body))
    # Backtrader's metaclasses have done their work already: params and lines arrive finished.
    made: type = type.__new__(metaclass, name, types.resolve_bases(bases), body)
    if isinstance(made, abc.ABCMeta):
        vars(abc)["_abc_init"](made)
    return made


def fill_class(made: type, attributes: dict[str, Any]) -> None:
    for name, value in attributes.items():
        type.__setattr__(made, name, value)


def cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
