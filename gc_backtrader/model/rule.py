"""RideMood's trading rule and a user's rule, in the form that every engine reads."""

import inspect
import numbers
from collections import namedtuple
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from keyword import iskeyword
from typing import Any, Self, TypeAlias

from gc_backtrader.errors import GCError, SettingsError
from gc_backtrader.model.mood import LINES


def wants_long(is_long: bool, mood_ma: float, band: float) -> bool:
    """Buy above the band, sell below minus the band, and otherwise stay put (also on NaN)."""
    return (mood_ma > band) | (is_long & (not mood_ma < -band))


BAR_FIELDS = ("open", "high", "low", "close", "volume", *LINES, "side")
Remembered: TypeAlias = float | bool


class Memory:
    """What a rule remembers. Each value stays a float or a bool, as it does in compiled code."""

    def __init__(self, values: Mapping[str, Remembered]) -> None:
        vars(self).update(values)

    def __setattr__(self, name: str, value: Remembered) -> None:
        values = vars(self)
        if name not in values:
            raise AttributeError(
                f"the rule sets memory.{name}, which is not declared; give it a first value in "
                f"the class, as in memory = {{{name!r}: 0.0}}"
            )
        values[name] = type(values[name])(value)


@dataclass(frozen=True, eq=False)
class Rule:
    """A user's rule, with what it remembers and the indicators that it reads."""

    function: Callable[..., Any]
    memory: dict[str, Remembered]
    inputs: dict[str, Callable[..., Any]]

    @classmethod
    def of(cls, owner: type) -> Self:
        """From a class's ``rule``, ``memory`` and ``inputs``, which are checked."""
        title = owner.__name__
        function, memory, inputs = (getattr(owner, name) for name in ("rule", "memory", "inputs"))
        if not _takes(function, 3):
            raise SettingsError(f"{title} needs a function rule(bar, p, memory), without self")
        for kind, declared in (("memory", memory), ("inputs", inputs)):
            if not isinstance(declared, Mapping) or not all(map(_is_name, declared)):
                raise SettingsError(
                    f"{title}.{kind} must be a dict whose keys are plain names, such as 'peak', "
                    "since the rule reads them as attributes"
                )
        for name, value in memory.items():
            if not isinstance(value, numbers.Real):
                raise SettingsError(f"{title}.memory[{name!r}] must be a number, True or False")
        for name, build in inputs.items():
            if name in BAR_FIELDS:
                raise SettingsError(
                    f"{title}.inputs[{name!r}] has the name of a field that every bar has; "
                    "give the input another name"
                )
            if not _takes(build, 3):
                raise SettingsError(
                    f"{title}.inputs[{name!r}] must be a function of feed, mood and p, as in "
                    "lambda feed, mood, p: bt.ind.SMA(feed, period=50)"
                )
        values = {
            name: value if isinstance(value, bool) else float(value)
            for name, value in memory.items()
        }
        return cls(function, values, dict(inputs))

    @cached_property
    def bar_type(self) -> Callable[..., Any]:
        return namedtuple("Bar", [*BAR_FIELDS, *self.inputs])


def checked_side(wanted: object, side: int) -> int:
    if wanted is None:
        return side
    if wanted not in (1, 0, -1):
        raise GCError(f"a rule must return 1, 0, -1, or nothing to stay as it is, not {wanted!r}")
    return int(wanted)


def _takes(function: object, arguments: int) -> bool:
    if not inspect.isfunction(function):
        return False
    parameters = list(inspect.signature(function).parameters.values())
    needed = [parameter for parameter in parameters if parameter.default is parameter.empty]
    return len(needed) <= arguments <= len(parameters) and parameters[0].name != "self"


def _is_name(key: object) -> bool:
    return isinstance(key, str) and key.isidentifier() and key[0] != "_" and not iskeyword(key)
