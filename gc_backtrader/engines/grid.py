"""The combinations of settings that a sweep tries."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sized
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import psutil
from numpy.typing import NDArray

from gc_backtrader.common.formatting import count
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import (
    DEFAULTS,
    SETTING_NAMES,
    check_names,
    check_setting,
    longest_warm_up,
)

# A row's values, and the copies made to rank and save them.
ROW_BYTES = 400


@dataclass(frozen=True)
class Steps:
    """``first:last:step`` with both ends included, counted before any value is made."""

    first: Decimal
    step: Decimal
    size: int

    @classmethod
    def parse(cls, name: str, text: str) -> Self:
        try:
            first, last, step, *rest = (Decimal(part) for part in (*text.split(":"), "1"))
            if len(rest) > 1 or not (step > 0 and first <= last and last < 10**18):
                raise InvalidOperation
            size = int((last - first) / step) + 1
        except (ArithmeticError, ValueError):
            size = 0
        if not size or (size == 1 and first < last):
            raise SettingsError(
                f"{name}: {text!r} is not a range; write first:last:step, as in 0.5:0.99:0.01"
            )
        return cls(first, step, size)

    def __iter__(self) -> Iterator[float]:
        is_whole = self.first == int(self.first) and self.step == int(self.step)
        values = (self.first + i * self.step for i in range(self.size))
        return (int(value) if is_whole else float(value) for value in values)


def _choices(value: Any) -> Any:
    """One value or many, as something that can be counted and iterated."""
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [value]
    if isinstance(value, np.ndarray | pd.Series | pd.Index):
        return np.ravel(value).tolist()
    return value if isinstance(value, Sized | Steps) else list(value)


def _size(choices: Any) -> int:
    return choices.size if isinstance(choices, Steps) else len(choices)


def _array(values: tuple[Any, ...]) -> np.ndarray:
    kinds = set(map(type, values))
    return np.array(values) if kinds in ({float}, {int}) else pd.Series(values).to_numpy()


def memory_bytes() -> int:
    total = psutil.virtual_memory().total
    try:
        return min(total, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):  # no container, or no limit
        return total


def check_memory(combinations: int, bytes_each: int, per: str) -> None:
    needed, memory = combinations * bytes_each, memory_bytes()
    if needed > memory / 2:
        raise SettingsError(
            f"{count(combinations, 'combination')} on {per} would take {needed >> 30:,} GiB, "
            f"over half of this machine's {memory / 2**30:.0f}; use fewer values"
        )


@dataclass(frozen=True)
class Grid:
    """Every combination of the axes' values, the last axis changing fastest."""

    axes: dict[str, tuple[Any, ...]]

    @classmethod
    def of(cls, given: Mapping[str, Any], symbols: int, our_settings: bool = True) -> Self:
        """With ``our_settings``, RideMood's six are checked, and all are axes."""
        values = (DEFAULTS.as_dict() if our_settings else {}) | dict(given)
        choices = {name: _choices(value) for name, value in values.items()}
        size = math.prod(map(_size, choices.values()))
        check_memory(size, symbols * ROW_BYTES, count(symbols, "symbol"))
        axes = {}
        for name, own in choices.items():
            if not _size(own):
                raise SettingsError(f"{name} has no values to try")
            if our_settings and name in SETTING_NAMES:
                own = [check_setting(name, value) for value in own]
            try:
                axes[name] = tuple(dict.fromkeys(own))
            except TypeError:
                raise SettingsError(f"the values of {name} must be numbers or text") from None
        return cls(axes)

    @classmethod
    def of_settings(cls, given: Mapping[str, Any], symbols: int) -> Self:
        check_names(given, SETTING_NAMES)
        return cls.of(given, symbols)

    @classmethod
    def of_one(cls, params: Mapping[str, Any]) -> Self:
        return cls({name: (value,) for name, value in params.items()})

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def warm_up(self) -> int:
        """The longest of RideMood's warm-ups."""
        return longest_warm_up(self.axes["period"], self.axes["smooth"])

    @property
    def varied(self) -> list[str]:
        """The axes with more than one value."""
        return [name for name, values in self.axes.items() if len(values) > 1]

    def place_of(self, number: int) -> tuple[int, ...]:
        """A combination's position along each axis."""
        return tuple(map(int, np.unravel_index(number, self.shape))) if self.axes else ()

    def at(self, number: int) -> dict[str, Any]:
        place = self.place_of(number)
        return {name: values[i] for (name, values), i in zip(self.axes.items(), place, strict=True)}

    def places_of(self, name: str, numbers: NDArray[np.int64]) -> NDArray[np.int64]:
        """These combinations' positions along one axis."""
        axis = list(self.axes).index(name)
        return numbers // math.prod(self.shape[axis + 1 :]) % self.shape[axis]

    def values_of(self, name: str, numbers: NDArray[np.int64]) -> np.ndarray:
        return self._arrays[name][self.places_of(name, numbers)]

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: _array(values) for name, values in self.axes.items()}

    def columns(self, repeats: int = 1) -> dict[str, Any]:
        """A column for each axis, with a row for each combination, ``repeats`` times over."""
        columns, inner = {}, self.size
        for name, values in self.axes.items():
            inner //= len(values)
            codes = np.repeat(np.arange(len(values), dtype=np.int32), inner)
            codes = np.tile(codes, repeats * self.size // len(codes))
            is_text = all(isinstance(value, str) for value in values)
            columns[name] = (
                pd.Categorical.from_codes(codes, list(values))
                if is_text
                else self._arrays[name][codes]
            )
        return columns
