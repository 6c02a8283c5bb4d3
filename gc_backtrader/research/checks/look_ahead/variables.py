"""Finding the time series that a strategy keeps outside its feeds."""

import datetime as dt
import dis
import inspect
import numbers
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import islice
from types import CodeType
from typing import Any

import numpy as np
import pandas as pd

_LEAST_LENGTH = 60  # a shorter list is more likely a table of settings
_LIBRARIES = ("backtrader", "gc_backtrader", "builtins", "numpy", "pandas", "scipy")
_DATE_TEXT = re.compile(r"\d{4}[-/]\d")


def series_in_code(strategy: type) -> dict[str, Any]:
    """By name, those in the globals, closures and class attributes that its code refers to."""
    found: dict[str, Any] = {}
    modules = {base.__module__ for base in strategy.__mro__ if _is_users(base)}
    waiting, seen = [(strategy.__name__, strategy)], set()
    while waiting:
        name, value = waiting.pop()
        if id(value) in seen:
            continue
        seen.add(id(value))
        if is_series(value):
            found[name] = value
        else:
            waiting += _references(value, modules)
    return found


def series_among(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in attributes.items() if is_series(value)}


def is_series(value: Any) -> bool:
    """Whether it is long, and holds numbers or dates. An empty buffer is no series."""
    if isinstance(value, pd.Series | pd.DataFrame | pd.Index):
        return len(value) >= _LEAST_LENGTH
    if isinstance(value, np.ndarray):
        is_long = value.size >= _LEAST_LENGTH and value.dtype.kind in "biufM"
        return is_long and len(pd.unique(value.ravel())) > 1
    if not isinstance(value, dict | list | tuple | set | frozenset):
        return False
    if isinstance(value, dict) and any(map(_is_table, islice(value.values(), 3))):
        return True
    return len(value) >= _LEAST_LENGTH and all(map(_is_number_or_date, islice(value, 3)))


def _is_table(value: Any) -> bool:
    return isinstance(value, pd.Series | pd.DataFrame | np.ndarray) and is_series(value)


def _is_number_or_date(value: Any) -> bool:
    if isinstance(value, str):
        return bool(_DATE_TEXT.match(value))
    return isinstance(value, numbers.Real | dt.date | np.datetime64 | np.bool_)


def _is_users(value: Any) -> bool:
    return str(getattr(value, "__module__", "")).split(".")[0] not in _LIBRARIES


def _references(value: Any, modules: Collection[str]) -> Iterator[tuple[str, Any]]:
    if isinstance(value, staticmethod | classmethod):
        yield "", value.__func__
    elif isinstance(value, dict):  # a rule's inputs
        yield from ((str(key), item) for key, item in value.items() if inspect.isfunction(item))
    elif inspect.isclass(value) and value.__module__ in modules:
        for base in filter(_is_users, value.__mro__):
            yield from vars(base).items()
    elif inspect.isfunction(value) and value.__module__ in modules:
        code, scope = value.__code__, value.__globals__
        yield from ((name, scope[name]) for name in _names_in(code) if name in scope)
        for name, cell in zip(code.co_freevars, value.__closure__ or (), strict=True):
            with suppress(ValueError):  # the variable has no value yet
                yield name, cell.cell_contents


def _names_in(code: CodeType) -> Iterator[str]:
    """The globals that it loads. An attribute of the same name, as in self.data, is none."""
    yield from (step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)
