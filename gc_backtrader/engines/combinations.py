"""From the values that a user lists to a grid: ranges, constraints and seeded samples."""

import math
import random
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from itertools import islice, product
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from gc_backtrader.common.expression import parse_formula
from gc_backtrader.common.formatting import assignments, count, label, some
from gc_backtrader.engines.grid import ROW_BYTES, Grid, check_memory, is_numeric, is_same_value
from gc_backtrader.errors import SettingsError, warn
from gc_backtrader.model.settings import check_whole

Constraint: TypeAlias = str | Callable[[Any], object] | None
Place: TypeAlias = tuple[int, ...]

_LONGEST_LISTED_AXIS = 10_000  # a sample keeps only the drawn values of a longer one
_MOST_SHUFFLED = 200_000  # a larger grid is sampled by drawing places at random
_DRAWS_PER_TRY = 200


@dataclass(frozen=True)
class ValueRange:
    """``first:last:step`` with both ends included. A value is made only when it is asked for."""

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

    def __getitem__(self, place: int) -> float:
        value = self.first + place * self.step
        is_whole = self.first == int(self.first) and self.step == int(self.step)
        return int(value) if is_whole else float(value)

    def __iter__(self) -> Iterator[float]:
        return (self[place] for place in range(self.size))


class Fields(dict[str, Any]):
    """What a user's ``constraint`` or ``metric`` is called with: ``p.fast`` or ``p["fast"]``."""

    def __getattribute__(self, name: str) -> Any:
        if name in self:  # before dict's own attributes, since a param may be called "items"
            return self[name]
        if name.startswith("__") or hasattr(dict, name):
            return super().__getattribute__(name)
        raise AttributeError(f"there is no {name!r}; there are {some(self, 20)}")


def values_to_try(given: Any) -> Any:
    """One value or many, as something that can be counted and indexed."""
    if isinstance(given, str | bytes | Mapping | pd.DataFrame) or not isinstance(given, Iterable):
        return [given]
    if isinstance(given, np.ndarray) and np.squeeze(given).ndim > 1:
        return list(given)  # its rows, as optstrategy takes it
    if isinstance(given, np.ndarray | pd.Series | pd.Index):
        values = np.ravel(given)
        # tolist() would turn dates in nanoseconds into whole numbers.
        return list(pd.Index(values)) if values.dtype.kind in "mM" else values.tolist()
    return given if isinstance(given, Sequence | ValueRange) else list(given)


def make_grid(
    given: Mapping[str, Any],
    defaults: Mapping[str, Any],
    *,
    check: Callable[[str, Any], Any] = lambda name, value: value,
    symbols: int = 1,
    constraint: Constraint = None,
    tries: int | None = None,
    seed: int = 0,
    in_order: bool = False,
) -> Grid:
    """``given`` has each axis's values, and ``defaults`` the other params that a constraint sees.

    ``check`` returns a value in its proper type, or raises. ``in_order`` sorts numeric axes.
    """
    axes = {name: values_to_try(values) for name, values in given.items()}
    if tries is None:
        check_memory(_size(axes), symbols * ROW_BYTES, count(symbols, "symbol"))
    else:
        tries = check_whole("tries", tries, 1)
        check_memory(min(tries, _size(axes)), symbols * ROW_BYTES, count(symbols, "symbol"))
    for name, values in axes.items():
        if not count_of(values):
            raise SettingsError(f"{name} has no values to try")
        if tries is None or tries >= _size(axes) or count_of(values) <= _LONGEST_LISTED_AXIS:
            values = _distinct([check(name, value) for value in values])
            axes[name] = tuple(sorted(values) if in_order and is_numeric(values) else values)
    is_sampled = tries is not None and tries < _size(axes)
    if constraint is None and not is_sampled:
        return Grid({name: tuple(values) for name, values in axes.items()})
    is_allowed = _allowed_by(constraint, axes, defaults)
    if tries is not None and is_sampled:
        places, note = _sample(axes, is_allowed, tries, check_whole("seed", seed, 0))
        if constraint is not None:
            note += f" Only those that meet the constraint{_quoted(constraint)} were drawn."
    else:
        places = list(filter(is_allowed, product(*(range(count_of(v)) for v in axes.values()))))
        note = (
            f"The constraint{_quoted(constraint)} left out {_size(axes) - len(places):,} of "
            f"{count(_size(axes), 'combination')}."
        )
    if not places:
        raise SettingsError(f"no combination meets the constraint{_quoted(constraint)}")
    sampling: dict[str, Any] = {"tries": tries, "seed": seed} if is_sampled else {}
    if constraint is not None:
        sampling["constraint"] = label(constraint)
    return replace(_grid_at(axes, places, check), notes=(note,), sampling=sampling)


def count_of(values: Any) -> int:
    return values.size if isinstance(values, ValueRange) else len(values)


def _size(axes: Mapping[str, Any]) -> int:
    return math.prod(map(count_of, axes.values()))


def _distinct(values: list[Any]) -> list[Any]:
    if all(isinstance(value, Hashable) and not isinstance(value, tuple) for value in values):
        return list(dict.fromkeys(values))
    kept: list[Any] = []
    for value in values:
        if not any(is_same_value(value, earlier) for earlier in kept):
            kept.append(value)
    return kept


def _quoted(constraint: Constraint) -> str:
    return f" {constraint.strip()}" if isinstance(constraint, str) else ""


def _allowed_by(
    constraint: Constraint, axes: Mapping[str, Any], defaults: Mapping[str, Any]
) -> Callable[[Place], bool]:
    if constraint is None:
        return lambda place: True
    if isinstance(constraint, str):
        holds = parse_formula("constraint", constraint, {**defaults, **axes})
    elif callable(constraint):
        holds = constraint
    else:
        raise SettingsError(
            f'constraint must be text such as "fast < slow", or a function, not {constraint!r}'
        )

    def is_allowed(place: Place) -> bool:
        params = {name: values[i] for (name, values), i in zip(axes.items(), place, strict=True)}
        try:
            return bool(holds(Fields({**defaults, **params})))
        except Exception as error:
            raise SettingsError(
                f"the constraint{_quoted(constraint)} failed on {assignments(params)} with "
                f"{type(error).__name__}: {error}"
            ) from error

    return is_allowed


def _sample(
    axes: Mapping[str, Any], is_allowed: Callable[[Place], bool], tries: int, seed: int
) -> tuple[list[Place], str]:
    """Each allowed combination is equally likely, and none is drawn twice."""
    lengths, size, draws = [count_of(v) for v in axes.values()], _size(axes), random.Random(seed)
    is_shuffled = size <= max(_MOST_SHUFFLED, 4 * tries)
    numbers: Iterable[int]
    if is_shuffled:
        numbers = draws.sample(range(size), size)
    else:
        numbers = _unseen(draws, size, max(_DRAWS_PER_TRY * tries, _MOST_SHUFFLED))
    candidates = (_place_of(number, lengths) for number in numbers)
    places = sorted(islice(filter(is_allowed, candidates), tries))
    if places and len(places) < tries and not is_shuffled:
        warn(
            f"so few combinations meet the constraint that only {len(places):,} of the "
            f"{tries:,} tries were found; narrow the ranges"
        )
    drawn = f"{len(places):,} of {count(size, 'combination')}"
    return places, f"{drawn} were drawn at random, with seed {seed}."


def _unseen(draws: random.Random, size: int, most: int) -> Iterator[int]:
    seen: set[int] = set()
    for _ in range(most):
        if (number := draws.randrange(size)) not in seen:
            seen.add(number)
            yield number


def _place_of(number: int, lengths: list[int]) -> Place:
    """With Python's integers, since a grid's size may not fit NumPy's."""
    place = []
    for length in reversed(lengths):
        number, position = divmod(number, length)
        place.append(position)
    return tuple(reversed(place))


def _grid_at(
    axes: Mapping[str, Any], places: list[Place], check: Callable[[str, Any], Any]
) -> Grid:
    table, listed = np.array(places, np.int64).reshape(len(places), len(axes)), {}
    for axis, (name, values) in enumerate(axes.items()):
        if count_of(values) > _LONGEST_LISTED_AXIS:
            drawn, table[:, axis] = np.unique(table[:, axis], return_inverse=True)
            values = [check(name, values[position]) for position in drawn.tolist()]
        listed[name] = tuple(values)
    return Grid(listed, None if len(places) == _size(listed) else table)
