"""Finding the time series that a strategy keeps outside its feeds."""

import datetime as dt
import numbers
import re
from collections.abc import Mapping
from contextlib import suppress
from itertools import islice
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.strategies.user_code import functions_of
from gc_backtrader.common.user_code import is_users_module, names_in

_LEAST_LENGTH = 60  # a shorter list is more likely a table of settings
_DATE_TEXT = re.compile(r"\d{4}[-/]\d")


def series_in_code(strategy: type) -> dict[str, Any]:
    """By name, those among its class attributes, and the globals and closures that it reads."""
    named = {name: value for base in strategy.__mro__ for name, value in vars(base).items()}
    inputs = getattr(strategy, "inputs", None)  # of a rule
    for function in functions_of(strategy, *(inputs.values() if isinstance(inputs, dict) else ())):
        names, scope = names_in(function.__code__), function.__globals__
        read = {name: scope[name] for name in names.globals if name in scope}
        for value in list(read.values()):
            if isinstance(value, ModuleType) and is_users_module(value.__name__):
                read |= {name: vars(value)[name] for name in names.words if name in vars(value)}
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        for name, cell in cells:
            with suppress(ValueError):  # the variable has no value yet
                read[name] = cell.cell_contents
        named |= read
    return series_among(dict(sorted(named.items())))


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
