"""The strategy's settings: their defaults, and the one place where they are checked."""

import difflib
import math
import numbers
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any, Self

from gc_backtrader.errors import SettingsError

FILTERS = ("gc2", "gc3", "gc3-exact", "ls")
MOST_RATE = 0.2
STEADY_FLOOR = 0.1  # with it, no filter's estimates collapse


def check_number(name: str, value: Any, allowed: str, holds: Callable[[float], bool]) -> float:
    is_number = isinstance(value, (float, numbers.Real)) and not isinstance(value, bool)
    if not (is_number and abs(value) < 1e300 and holds(float(value))):
        shown = value if is_number else repr(value)
        raise SettingsError(f"{name} must be {allowed}, not {shown}")
    return float(value)


def check_whole(name: str, value: Any, least: int, most: float = math.inf) -> int:
    reach = f"of {least} or more" if most == math.inf else f"from {least} to {most}"
    check_number(
        name, value, f"a whole number {reach}", lambda x: x.is_integer() and least <= x <= most
    )
    return int(value)


def spelt_rate(value: Any) -> Any:
    """The fraction that "0.001", "0.1%" or "10bp" spells. Anything else is returned as it is."""
    if not isinstance(value, str):
        return value
    spelt = re.fullmatch(r"(-?\d*\.?\d+(?:e-\d\d?)?) ?(%|bps?)?", value.strip().lower())
    return float(Decimal(spelt[1]) / {None: 1, "%": 100}.get(spelt[2], 10_000)) if spelt else value


def check_rate(name: str, value: Any, other: str = "") -> float:
    """A cost as a fraction."""
    value = spelt_rate(value)
    allowed = f"{other + ' or ' if other else ''}a rate from 0 to 20%, as in 0.001, 0.1% or 10bp"
    return check_number(name, value, allowed, lambda x: 0 <= x <= MOST_RATE)


def check_choice(name: str, value: Any, choices: Iterable[str]) -> str:
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise SettingsError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    return str(value)


def check_names(given: Iterable[str], known: Iterable[str]) -> None:
    known = list(known)
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise SettingsError(
                f"unknown setting {name!r}; {hint}the settings are {', '.join(known) or 'none'}"
            )


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "filter": lambda value: check_choice("filter", value, FILTERS),
    "lam": lambda value: check_number("lam", value, "above 0 and below 1", lambda x: 0 < x < 1),
    "period": lambda value: check_whole("period", value, 2, 100_000),
    "smooth": lambda value: check_whole("smooth", value, 1, 100_000),
    "floor": lambda value: check_number(
        "floor", value, "from 1e-30 to 100", lambda x: 1e-30 <= x <= 100
    ),
    "band": lambda value: check_number("band", value, "0 or more", lambda x: x >= 0),
}
SETTING_NAMES = tuple(_CHECKS)


def check_setting(name: str, value: Any) -> Any:
    """``value`` as the plain Python type of that setting, or a ``SettingsError``."""
    return _CHECKS[name](value)


def longest_warm_up(periods: Iterable[int], smooths: Iterable[int]) -> int:
    """How many bars it takes to get the first ``mood_ma``, with any of these settings."""
    return max(periods) + max(smooths)


@dataclass(frozen=True)
class Settings:
    """A checked choice of filter and trading rule."""

    filter: str = "gc2"
    lam: float = 0.7
    period: int = 3
    smooth: int = 5
    floor: float = 1e-12
    band: float = 0.0

    def __post_init__(self) -> None:
        for name, check in _CHECKS.items():
            object.__setattr__(self, name, check(getattr(self, name)))

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> Self:
        check_names(values, SETTING_NAMES)
        return cls(**values)

    @property
    def can_collapse(self) -> bool:
        """Whether a few unchanged closes can shrink the estimates to nearly nothing."""
        return self.filter in ("gc2", "gc3-exact") and self.floor < STEADY_FLOOR

    @property
    def warm_up(self) -> int:
        return longest_warm_up([self.period], [self.smooth])

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


DEFAULTS = Settings()
