"""From a source's times to a series' index: naive, local, and one stamp for each bar."""

import re
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from gc_backtrader.common.formatting import count
from gc_backtrader.prices.findings import Findings

Rows = slice | np.ndarray
Offsets = NDArray[np.timedelta64]

UTC = "UTC"
_STEP = 1000  # microseconds; Backtrader's float dates can't keep much finer steps apart
_DAY = 86_400_000_000


@dataclass(frozen=True)
class Stamps:
    """Wall-clock times, NaT where a cell is no date."""

    values: pd.DatetimeIndex
    zone: str | None = None
    offsets: Offsets | None = None  # from UTC, where the source gives them

    def __getitem__(self, rows: Rows) -> Self:
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(self, values=self.values[rows], offsets=offsets)


def as_index(values: object) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(values).astype("datetime64[us]"), name="date")


def typed_stamps(cells: pa.Array) -> Stamps:
    """The stamps of a column of timestamps."""
    instants = as_index(cells.to_numpy(zero_copy_only=False))
    if cells.type.tz is None:
        return Stamps(instants)
    local = as_index(pd.DatetimeIndex(cells.to_pandas()).tz_localize(None))
    is_utc = cells.type.tz in (UTC, "Etc/UTC", "+00:00")
    return Stamps(local, UTC if is_utc else cells.type.tz, (local - instants).to_numpy())


def zoned_stamps(local: object, zones: pa.Array) -> Stamps:
    """The stamps of written times, each followed by its zone's text, which may be blank."""
    encoded = zones.fill_null("").dictionary_encode()
    texts = encoded.dictionary.to_pylist()
    names = set(texts) - {""}
    if not names:
        return Stamps(as_index(local))
    if names <= {"Z", UTC, "GMT", "+00:00", "+0000", "+00"}:
        return Stamps(as_index(local), UTC)
    minutes = np.array([_minutes_ahead(text) for text in texts], dtype="timedelta64[m]")
    return Stamps(as_index(local), offsets=minutes[encoded.indices.to_numpy()])


def _minutes_ahead(zone: str) -> int:
    """Only changes of the offset matter, so a name counts just for being summer time."""
    if offset := re.search(r"([-+])(\d\d?):?(\d\d)?$", zone):
        minutes = 60 * int(offset[2]) + int(offset[3] or 0)
        return minutes if offset[1] == "+" else -minutes
    return 60 if re.fullmatch(r"[A-Z]+DT|[CEMW]ES[TZ]|BST", zone.strip()) else 0


def bar_index(stamps: Stamps, findings: Findings, ticks: bool = False) -> pd.DatetimeIndex:
    """Plain dates for a series with one bar a day; an intraday series keeps its times."""
    if ticks:
        return _ticks_apart(stamps, findings)
    days = stamps.values.normalize()
    if (days == stamps.values).all():
        return stamps.values
    times = _unfolded(stamps, findings)
    if times[:500].nunique() > days[:500].nunique() or times.nunique() > days.nunique():
        if stamps.zone == UTC:
            findings.remark("the times are in UTC, as the source has them")
        return times
    # Midnight east of Greenwich is the day before in UTC, which shows as Sundays and no Fridays.
    weekdays = set(days.day_of_week)
    if (times.hour >= 10).all() and 6 in weekdays and not weekdays & {4, 5}:
        if stamps.zone == UTC:
            findings.remark("moved the dates a day on, as they are local midnights written in UTC")
            return as_index(days + pd.Timedelta(days=1))
        if stamps.zone is None:
            findings.doubt(
                "the stamps look like local midnights converted to UTC, with Sundays and no "
                "Fridays, so the dates are probably a day early",
                size=0.1,
            )
    return days


def _instants(stamps: Stamps) -> NDArray[np.datetime64]:
    local = stamps.values.to_numpy()
    return local if stamps.offsets is None else local - stamps.offsets


def _unfolded(stamps: Stamps, findings: Findings) -> pd.DatetimeIndex:
    """Where the clock goes back, the repeated times follow the last one before them."""
    if stamps.offsets is None or (stamps.offsets == stamps.offsets[0]).all():
        return stamps.values
    _, firsts, places = np.unique(_instants(stamps), return_index=True, return_inverse=True)
    local = stamps.values[firsts]
    if local.is_monotonic_increasing and local.is_unique:
        return stamps.values
    rising = _rising(local)
    moved = local[rising != local]
    findings.remark(
        f"the clock goes back on {moved[0]:%Y-%m-%d}, so {count(len(moved), 'bar')} with a "
        "repeated time got a stamp 1 ms after the bar before"
    )
    return rising[places]


def _ticks_apart(stamps: Stamps, findings: Findings) -> pd.DatetimeIndex:
    instants = _instants(stamps)
    rows = np.arange(len(instants))
    if instants[0] > instants[-1] and (instants[1:] <= instants[:-1]).all():
        rows = rows[::-1]
    order = rows[np.argsort(instants[rows], kind="stable")]
    local = stamps.values[order]
    if local.is_monotonic_increasing and local.is_unique:
        return stamps.values
    rising = _rising(local)
    findings.tally("moved", (rising != local).sum(), "tick", "to 1 ms after the one before")
    return rising[np.argsort(order)]


def _rising(local: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Move stamps so that each is at least 1 ms after the one before, on the same date."""
    counts = local.to_numpy().astype(np.int64)
    steps = _STEP * np.arange(len(counts))
    pushed = np.maximum.accumulate(counts - steps)
    day_ends = np.maximum.accumulate(counts // _DAY + 1) * _DAY - _STEP
    room = np.minimum.accumulate((day_ends - steps)[::-1])[::-1]
    return as_index(np.minimum(pushed, room) + steps)
