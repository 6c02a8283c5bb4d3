"""What the look-ahead checks found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import pandas as pd

Cause: TypeAlias = Literal[
    "later_prices",  # as from close[1], or a statistic of the whole series
    "close_at_open",  # an order at a bar's open depends on the rest of that bar
    "wrapped_index",  # close[-1] on the first bar is the last close of all
    "past_last_bar",  # it raised IndexError at the end of its data
    "prepared_data",  # a column, feed or variable knows later returns
]


@dataclass(frozen=True)
class Foresight:
    """How well a series foretells a symbol's return."""

    series: str
    symbol: str
    correlation: float
    bars_ahead: int


@dataclass(frozen=True)
class LookAhead:
    cuts: int = 0  # how many were tried
    first_date: pd.Timestamp | None = None  # of an order that depends on later prices
    settings: Mapping[str, Any] | None = None  # with which it does
    is_random: bool = False
    is_repeatable: bool = True  # if not, nothing can be told
    cause: Cause | None = None
    foresight: Foresight | None = None  # of prepared data; without a first date, only a suspicion
    wraps_harmlessly: bool = False  # an index wraps round, but the real run's orders don't need it
    unchecked: tuple[str, ...] = ()  # data that it reads, and that was prepared outside the run
    error: str | None = None  # what the strategy raised at every cut, so that none could be tried

    @property
    def is_found(self) -> bool:
        return self.first_date is not None

    @property
    def is_in_doubt(self) -> bool:
        """Whether a look-ahead could be neither shown nor ruled out, so that there is no edge."""
        is_unknown = self.foresight or self.error or not self.is_repeatable
        return bool(is_unknown) and not self.is_found
