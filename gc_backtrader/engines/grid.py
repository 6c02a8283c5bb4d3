"""The combinations of params that a search runs."""

import datetime as dt
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd
import psutil

from gc_backtrader.common.formatting import count, label
from gc_backtrader.errors import SettingsError, option
from gc_backtrader.model.filters import Floats, Ints

# A row's values, and the copies made to rank and save them.
ROW_BYTES = 400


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
            f"over half of this machine's {memory / 2**30:.0f}; use fewer values, or run a "
            f"sample of them with {option('tries', 1000)}"
        )


def is_numeric(values: Iterable[Any]) -> bool:
    return all(isinstance(value, numbers.Real) for value in values)


def is_same_value(one: Any, other: Any) -> bool:
    """Equality for any param value: 1 equals 1.0, and an array or a feed equals only itself."""
    plain = (numbers.Number, str, bytes, tuple, list, dict, set, frozenset, dt.date, dt.timedelta)
    try:
        return one is other or (isinstance(one, plain) and bool(one == other))
    except (TypeError, ValueError):  # a list of arrays
        return False


def labels_of(values: Sequence[Any]) -> list[str]:
    """A different text for each of an axis's values, even for two functions of one name."""
    texts = [label(value) for value in values]
    if len(set(texts)) == len(texts):
        return texts
    return [f"{text} #{n}" if texts.count(text) > 1 else text for n, text in enumerate(texts, 1)]


@dataclass(frozen=True, eq=False)
class Grid:
    """Combinations of the axes' values, numbered from 0 with the last axis changing fastest.

    ``places`` is None for every combination. Otherwise it has a row for each one that is in the
    grid, with its position along each axis.
    """

    axes: dict[str, tuple[Any, ...]]
    places: Ints | None = None
    notes: tuple[str, ...] = ()  # sentences on the combinations that were left out
    sampling: dict[str, Any] = field(default_factory=dict)  # the options that picked them

    @classmethod
    def of_one(cls, params: Mapping[str, Any]) -> Self:
        return cls({name: (value,) for name, value in params.items()})

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape) if self.places is None else len(self.places)

    @property
    def varied(self) -> list[str]:
        """The axes with more than one value."""
        return [name for name, values in self.axes.items() if len(values) > 1]

    def place_of(self, number: int) -> tuple[int, ...]:
        """A combination's position along each axis."""
        if self.places is not None:
            return tuple(self.places[number].tolist())
        return tuple(map(int, np.unravel_index(number, self.shape))) if self.axes else ()

    def number_at(self, place: Sequence[int]) -> int | None:
        """The combination at this position, or None where the grid has a hole."""
        if self.places is None:
            return int(np.ravel_multi_index(tuple(place), self.shape)) if place else 0
        found = np.flatnonzero((self.places == np.array(place, np.int64)).all(axis=1))
        return int(found[0]) if len(found) else None

    def number_of(self, params: Mapping[str, Any]) -> int | None:
        """The combination with these values, or None if the grid doesn't have it."""
        place = [
            next((i for i, value in enumerate(values) if is_same_value(value, params[name])), -1)
            for name, values in self.axes.items()
        ]
        return None if -1 in place else self.number_at(place)

    def at(self, number: int) -> dict[str, Any]:
        place = self.place_of(number)
        return {name: values[i] for (name, values), i in zip(self.axes.items(), place, strict=True)}

    def describe(self, number: int) -> str:
        """What sets a combination apart, as in "fast=5, slow=20"."""
        place = dict(zip(self.axes, self.place_of(number), strict=True))
        names = self.varied or list(self.axes)
        pairs = (f"{name}={self.labels[name][place[name]]}" for name in names)
        return ", ".join(pairs) or "the default params"

    @cached_property
    def labels(self) -> dict[str, list[str]]:
        """By axis, each value as text."""
        return {name: labels_of(values) for name, values in self.axes.items()}

    def readable(self, table: pd.DataFrame) -> pd.DataFrame:
        """A table of these combinations, with labels for values such as None, dicts and classes."""
        columns = {}
        for name, values in self.axes.items():
            if name in table and table[name].dtype == object:
                labels = dict(zip(map(id, values), self.labels[name], strict=True))
                columns[name] = [labels.get(id(value)) or label(value) for value in table[name]]
        return table.assign(**columns)

    def places_of(self, name: str, numbers: Ints) -> Ints:
        """These combinations' positions along one axis."""
        axis = list(self.axes).index(name)
        if self.places is not None:
            return self.places[numbers, axis]
        return numbers // math.prod(self.shape[axis + 1 :]) % self.shape[axis]

    def values_of(self, name: str, numbers: Ints) -> np.ndarray:
        return self._arrays[name][self.places_of(name, numbers)]

    def plane(self, scores: Floats, shown: Sequence[str], through: int) -> Floats:
        """The combinations' scores over the ``shown`` axes, with NaN in the holes.

        The other axes are held at the values of the combination numbered ``through``.
        """
        numbers = np.arange(self.size)
        for name, position in zip(self.axes, self.place_of(through), strict=True):
            if name in self.varied and name not in shown:
                numbers = numbers[self.places_of(name, numbers) == position]
        plane = np.full([len(self.axes[name]) for name in shown], np.nan)
        plane[tuple(self.places_of(name, numbers) for name in shown)] = scores[numbers]
        return plane

    def without(self, numbers: Iterable[int], note: str = "") -> Self:
        """The other combinations, in their order, and numbered from 0 again."""
        kept = np.setdiff1d(np.arange(self.size), np.fromiter(numbers, np.int64))
        if len(kept) == self.size:
            return self
        places = np.column_stack([self.places_of(name, kept) for name in self.axes])
        return replace(self, places=places, notes=(*self.notes, note) if note else self.notes)

    @cached_property
    def _arrays(self) -> dict[str, np.ndarray]:
        return {name: _array(values) for name, values in self.axes.items()}

    def columns(self, repeats: int = 1) -> dict[str, Any]:
        """A column for each axis, with a row for each combination, ``repeats`` times over."""
        columns, every = {}, np.arange(self.size)
        for name, values in self.axes.items():
            codes = np.zeros(self.size * repeats, np.int32)
            if len(values) > 1:
                codes = np.tile(self.places_of(name, every).astype(np.int32), repeats)
            if all(isinstance(value, str) for value in values):
                columns[name] = pd.Categorical.from_codes(codes, list(values))
            elif self._arrays[name].dtype == object:  # or pandas would turn None into NaN
                columns[name] = pd.Series(self._arrays[name][codes], dtype=object)
            else:
                columns[name] = self._arrays[name][codes]
        return columns


def _array(values: tuple[Any, ...]) -> np.ndarray:
    kinds = set(map(type, values))
    if kinds in ({float}, {int}):
        return np.array(values)
    if is_numeric(values) or kinds == {pd.Timestamp}:
        return pd.Series(values).to_numpy()
    return np.fromiter(values, object, len(values))
