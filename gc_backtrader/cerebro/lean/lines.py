"""Lines that find their present bar in a shared cursor, so that no line has to be advanced.

An object is given a subclass of its class, with the same name. Backtrader's classes stay as they
are, and the subclasses bypass its metaclasses, which would list them among the indicators.
"""

import datetime as dt
import operator
from collections import defaultdict
from collections.abc import Callable
from enum import Enum, auto
from functools import lru_cache
from typing import Any

import backtrader as bt
from backtrader.lineroot import LineRoot

from gc_backtrader.cerebro.lean.aside import step_aside

_BINARY = ("lt", "le", "gt", "ge", "eq", "ne", "add", "sub", "mul", "truediv")
_NUMBERS = (float, int)  # quicker to tell than a line is
_REFLECTED = ("add", "sub", "mul", "truediv")


class Ticks(Enum):
    """The bars that Backtrader would copy to a feed's ``tick_open`` and its kin."""

    NONE = auto()
    ALL_BUT_THE_LAST = auto()
    EVERY_BAR = auto()


class Cursor:
    """The place of a calendar's present bar. Indicators move on later in a step than feeds do."""

    __slots__ = ("for_indicators", "place")

    def __init__(self, for_indicators: "Cursor | None" = None) -> None:
        self.place = -1
        self.for_indicators = for_indicators or self


class Moments(dict[float, dt.datetime]):
    """Date numbers as Backtrader reads them in one zone, each worked out once."""

    def __init__(self, zone: dt.tzinfo | None) -> None:
        self.zone = zone
        # The end of each date number's session, by the class of feed and the session's last time.
        self.session_ends: defaultdict[object, dict[float, float]] = defaultdict(dict)

    def __missing__(self, number: float) -> dt.datetime:
        moment = self[number] = bt.num2date(number, self.zone)
        return moment


def subclass_of(base: Any, namespace: dict[str, Any]) -> type:
    names = {"__module__": base.__module__, "__qualname__": base.__qualname__}
    return type.__new__(type(base), base.__name__, (base,), namespace | names)


def _value(self: Any, ago: int) -> float:
    values, cursor = self.gc_place
    return values[cursor.place + ago]


def _length(self: Any) -> int:
    return self.gc_place[1].place + 1


def _place(self: Any) -> int:
    return self.gc_place[1].place


def _truth(self: Any) -> bool:
    values, cursor = self.gc_place
    return bool(values[cursor.place])


def _window(self: Any, ago: int = 0, size: int = 1) -> Any:
    values, cursor = self.gc_place
    end = cursor.place + ago + 1
    return values[end - size : end]


def _moment(self: Any, ago: int = 0, tz: Any = None, naive: bool = True) -> dt.datetime:
    values, cursor = self.gc_place
    moments = self.gc_moments
    if tz is None and naive and moments.zone is self._tz:
        return moments[values[cursor.place + ago]]
    return bt.LineBuffer.datetime(self, ago, tz, naive)


def _date(self: Any, ago: int = 0, tz: Any = None, naive: bool = True) -> dt.date:
    return _moment(self, ago, tz, naive).date()


def _time(self: Any, ago: int = 0, tz: Any = None, naive: bool = True) -> dt.time:
    return _moment(self, ago, tz, naive).time()


def _binary(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        values, cursor = self.gc_place
        if type(other) not in _NUMBERS and isinstance(other, LineRoot):
            other = other[0]
        return operation(values[cursor.place], other)

    return method


def _reflected(operation: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    def method(self: Any, other: Any) -> Any:
        values, cursor = self.gc_place
        if type(other) not in _NUMBERS and isinstance(other, LineRoot):
            other = other[0]
        return operation(other, values[cursor.place])

    return method


def _refuse_move(*_: object, **__: object) -> None:
    step_aside("the strategy moves a feed or an indicator to another bar")


def _refuse_write(*_: object, **__: object) -> None:
    step_aside("the strategy writes to a feed's lines")


_OPERATORS = (
    {f"__{name}__": _binary(getattr(operator, name)) for name in _BINARY}
    | {f"__r{name}__": _reflected(getattr(operator, name)) for name in _REFLECTED}
    | {"__bool__": _truth}
)


def _reading(base: type) -> dict[str, Any]:
    """The methods of lines and of series of lines. An operator that a user redefined is kept."""
    operators = {
        name: method
        for name, method in _OPERATORS.items()
        if getattr(base, name) is getattr(LineRoot, name)
    }
    return operators | {"__getitem__": _value, "__len__": _length, "__hash__": base.__hash__}


@lru_cache(maxsize=512)
def _line_class(base: type, is_price: bool, is_date: bool) -> type:
    place = property(_place, _refuse_move)
    namespace = _reading(base) | {"get": _window, "idx": place, "_idx": place}
    namespace["lencount"] = property(_length, _refuse_move)
    if is_price:
        namespace |= {"__setitem__": _refuse_write, "set": _refuse_write}
    if is_date:
        namespace |= {"datetime": _moment, "date": _date, "time": _time}
    return subclass_of(base, namespace)


def _tick(name: str, line: str, ticks: Ticks) -> property:
    def tick(feed: Any) -> float | None:
        values, cursor = getattr(feed.lines, line).gc_place
        if cursor.place < 0:
            try:
                return vars(feed)[name]
            except KeyError:
                raise AttributeError(name) from None
        is_copied = ticks is Ticks.EVERY_BAR or cursor.place + 1 < len(values)
        return values[cursor.place] if is_copied else None

    return property(tick, _refuse_write)


@lru_cache(maxsize=512)
def _series_class(base: Any, ticks: Ticks) -> type:
    namespace = _reading(base)
    if ticks is not Ticks.NONE:
        lines = {f"tick_{line}": line for line in base.lines.getlinealiases() if line != "datetime"}
        lines["tick_last"] = base.lines.getlinealiases()[0]
        namespace |= {name: _tick(name, line, ticks) for name, line in lines.items()}
    return subclass_of(base, namespace)


def cursor_of(line: Any) -> Cursor | None:
    """None for a line or a series that keeps its own place."""
    while isinstance(line, bt.LineSeries):
        line = line.lines[0]
    place = vars(line).get("gc_place")
    return None if place is None else place[1]


def follow_line(
    line: Any, cursor: Cursor, is_price: bool = False, moments: Moments | None = None
) -> None:
    line.gc_place = line.array, cursor
    if moments is not None:
        line.gc_moments = moments
    kind: Any = type(line)
    line.__class__ = _line_class(kind, is_price, moments is not None)


def follow_series(series: Any, ticks: Ticks = Ticks.NONE) -> None:
    """For a feed or an indicator whose lines already follow a cursor."""
    name_lines(series)
    series.gc_place = series.lines[0].gc_place
    kind: Any = type(series)
    series.__class__ = _series_class(kind, ticks)


def name_lines(series: Any) -> None:
    """Backtrader finds ``feed.close`` only after an ordinary look-up has failed, which is slow."""
    attributes, lines = vars(series), series.lines
    for name in _free_names(series.__class__):
        attributes.setdefault(name, getattr(lines, name))


@lru_cache(maxsize=512)
def _free_names(kind: Any) -> list[str]:
    names = kind.lines.getlinealiases()
    return [name for name in names if isinstance(name, str) and not hasattr(kind, name)]
