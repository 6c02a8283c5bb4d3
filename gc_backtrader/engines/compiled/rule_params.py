"""A rule's params, in the form in which compiled code reads them: a record for each combination."""

import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numba
import numpy as np
from numba.extending import overload

from gc_backtrader.engines.compiled.snapshot import fact_of, frozen
from gc_backtrader.engines.grid import Grid
from gc_backtrader.model.filters import Ints

SPARE_FIELD = "gc_spare"  # a record can't be empty
_NUMBER_TYPES = (numba.boolean, numba.int64, numba.float64)


@overload(bool, strict=False)  # type: ignore[untyped-decorator]
def _truth(value: Any) -> Any:
    """Numba has no ``if p.stop:`` for a number that may be None."""
    if isinstance(value, numba.types.Optional) and value.type in _NUMBER_TYPES:
        return lambda value: value is not None and value != 0
    return None


@dataclass(frozen=True, eq=False)
class RuleParam:
    """The values of one param. Numbers go into the records; others are compiled in as constants."""

    name: str
    fields: np.ndarray  # by value: the number, or else its place among the constants
    constants: tuple[Any, ...]
    is_none: np.ndarray | None  # by value, where any is

    @classmethod
    def of(cls, name: str, values: Sequence[Any]) -> Self | None:
        """None for values that compiled code can't hold, such as dicts and classes."""
        is_none = np.array([value is None for value in values])
        stand_in = next((value for value in values if value is not None), 0.0)
        filled = tuple(stand_in if value is None else value for value in values)
        nones = is_none if is_none.any() else None
        if kind := _numeric_type(filled):
            return cls(name, np.array(filled, kind), (), nones)
        # Numba takes a text that might be None for unequal to every text, so that mix is left out.
        if nones is None and _can_be_constants(filled):
            return cls(name, np.arange(len(filled)), frozen(filled), None)
        return None

    @property
    def source(self) -> str:
        """The expression that gives its value in the loop."""
        value = f"record.{self.name}"
        if self.constants:
            value = f"all_{self.name}[{value}]"
        return value if self.is_none is None else f"(None if record.gc_no_{self.name} else {value})"

    @property
    def columns(self) -> dict[str, np.ndarray]:
        flags = {} if self.is_none is None else {f"gc_no_{self.name}": self.is_none}
        return {self.name: self.fields} | flags

    @property
    def fact(self) -> object:
        """Equal for two params only if the same compiled code serves both."""
        return self.source, self.fields.dtype, fact_of(self.constants)


def rule_params(choices: Mapping[str, Sequence[Any]], names: Collection[str]) -> list[RuleParam]:
    """Those among ``names`` that can be compiled. A rule that reads another fails to compile."""
    found = (RuleParam.of(name, values) for name, values in choices.items() if name in names)
    return [param for param in found if param is not None]


def record_type(params: Sequence[RuleParam]) -> np.dtype[np.void]:
    fields = [(name, column.dtype) for param in params for name, column in param.columns.items()]
    return np.dtype([*fields, (SPARE_FIELD, bool)], align=True)


def records_of(params: Sequence[RuleParam], grid: Grid, combinations: Ints) -> np.ndarray:
    records = np.zeros(len(combinations), record_type(params))
    for param in params:
        places = grid.places_of(param.name, combinations) if param.name in grid.axes else 0
        for name, column in param.columns.items():
            records[name] = column[places]
    return records


def _numeric_type(values: tuple[Any, ...]) -> str | None:
    if all(isinstance(value, bool | np.bool_) for value in values):
        return "?"
    if all(isinstance(value, numbers.Integral) and abs(int(value)) < 2**62 for value in values):
        return "i8"
    return "f8" if all(isinstance(value, numbers.Real) for value in values) else None


def _can_be_constants(values: tuple[Any, ...]) -> bool:
    """Texts, tuples or arrays, all of one type, so that a number can pick among them."""
    if any(isinstance(value, list | set | dict) for value in values):
        return False
    try:
        return isinstance(numba.typeof(values), numba.types.UniTuple)
    except (ValueError, numba.core.errors.NumbaError):
        return False
