"""The choices that a user can make about reading prices."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gc_backtrader.common.formatting import date
from gc_backtrader.errors import PriceError, SettingsError, option
from gc_backtrader.model.settings import check_choice

DateLike = str | dt.date | np.datetime64 | None
FILE_OPTIONS = ("date_format", "decimal", "column", "encoding", "sheet", "columns")

PRICE_ROLES = ("open", "high", "low", "close", "adj_close")
FIELD_ROLES = (*PRICE_ROLES, "volume")
EVENT_ROLES = ("dividends", "capital_gains", "splits")
KEY_ROLES = ("date", "time", "symbol")

Columns = Mapping[str, str | int] | str | None


@dataclass(frozen=True)
class Span:
    """A range of dates with both ends included. An end without a time covers its whole day."""

    start: pd.Timestamp | None = None
    end: pd.Timestamp | None = None

    @classmethod
    def of(cls, start: DateLike, end: DateLike) -> Self:
        first, last = _bound("start", start), _bound("end", end)
        if first is not None and last is not None and first > last:
            raise SettingsError(f"start ({date(first)}) is after end ({date(last)})")
        return cls(first, last)

    def covers(self, stamps: pd.DatetimeIndex) -> NDArray[np.bool_]:
        inside = np.ones(len(stamps), dtype=bool)
        if self.start is not None:
            inside &= stamps >= self.start
        if self.end is not None:
            inside &= stamps <= self.end
        return inside

    def __str__(self) -> str:
        ends = (("from", self.start), ("up to", self.end))
        return " ".join(f"{word} {date(end)}" for word, end in ends if end is not None)


def _bound(name: str, value: DateLike) -> pd.Timestamp | None:
    if value is None:
        return None
    problem = SettingsError(f"{name} must be a date such as 2014-03-31, not {value!r}")
    try:
        if isinstance(value, str) and re.fullmatch(r"\d{4}(-\d\d?)?", value):
            period = pd.Period(value)
            return period.start_time if name == "start" else period.end_time.floor("us")
        # Year first only: 01/02/2020 means different days to different users.
        year_first = isinstance(value, str) and re.match(r"\d{4}([-/.]\d|\d{4})", value)
        if not (year_first or isinstance(value, dt.date | np.datetime64)):
            raise problem
        moment = pd.Timestamp(value).tz_localize(None)
        whole_day = name == "end" and moment == moment.normalize()
        return moment + pd.Timedelta(days=1, microseconds=-1) if whole_day else moment
    except (ValueError, AttributeError):
        raise problem from None


@dataclass(frozen=True)
class ReadOptions:
    """What to take from a source, and what to assume where a file is ambiguous."""

    symbols: tuple[str, ...] = ()
    span: Span = Span()
    keep_stale: bool = False
    date_format: str | None = None
    decimal: str | None = None
    column: str | int | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    columns: Columns = None
    repair: bool = True
    keep_extra: bool = False  # further columns of numbers follow the usual five
    ticks: bool = False  # rows that share a stamp are all kept
    in_memory: bool = False  # a frame, for which messages can't advise file options

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        if not isinstance(self.repair, bool | np.bool_):
            raise SettingsError(f"repair must be True or False, not {self.repair!r}")
        self.named_columns()

    def named_columns(self) -> dict[str, str]:
        """The name or number that the user gives for each role."""
        named = _named_columns(self.columns)
        if self.column is not None:
            if "close" in named:
                raise SettingsError(
                    f"{option('column')} and {option('columns')} both name the close; give one"
                )
            named["close"] = str(self.column).strip()
        return named

    def naming(self, roles: Mapping[str, str | int]) -> str:
        """The ``columns`` option for these roles, with those that the user has named already."""
        return option("columns", {**_named_columns(self.columns), **roles})


def _named_columns(columns: Columns) -> dict[str, str]:
    if columns is None:
        return {}
    example = option("columns", {"date": "Day", "close": "Last"})
    problem = SettingsError(f"name each role's column once, as in {example}, not {columns!r}")
    if isinstance(columns, str):  # a column's name may hold commas
        pairs = [pair.partition("=")[::2] for pair in re.split(r",(?=[\w ]+=)", columns)]
    elif isinstance(columns, Mapping) and all(isinstance(v, str | int) for v in columns.values()):
        pairs = [(str(role), str(name)) for role, name in columns.items()]
    else:
        raise problem
    named = {role.strip().lower().replace(" ", "_"): name.strip() for role, name in pairs}
    if len(named) < len(pairs) or not all(named.values()):
        raise problem
    roles = (*KEY_ROLES, *FIELD_ROLES, *EVENT_ROLES)
    for role in named:
        if role not in roles:
            known = ", ".join(roles)
            raise SettingsError(f"{option('columns')} has no role {role!r}; the roles are {known}")
    return named


class UnclearError(PriceError):
    """An ambiguous table. The advice is an option for a file, and an edit for a frame."""

    def __init__(
        self,
        problem: str,
        for_file: str = "",
        for_frame: str = "",
        columns: Mapping[str, str | int] | None = None,
    ) -> None:
        """In ``for_file``, "{columns}" stands for the option that names these ``columns``."""
        super().__init__(problem)
        self.for_file, self.for_frame, self.columns = for_file, for_frame, columns

    def explained(self, options: ReadOptions) -> str:
        if options.in_memory:
            return f"{self}; {self.for_frame}"
        return f"{self}; {self.for_file.replace('{columns}', options.naming(self.columns or {}))}"
