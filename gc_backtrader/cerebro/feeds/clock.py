"""From Backtrader's date numbers to local dates, whichever class of feed wrote them."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeAlias, cast

import backtrader as bt
import numpy as np
import pandas as pd
from backtrader.resamplerfilter import Resampler

from gc_backtrader.cerebro.feeds.array_feed import ArrayFeed
from gc_backtrader.cerebro.feeds.sources import facts_of, origin
from gc_backtrader.cerebro.insides import filters_of, input_zone, shown_zone, timeframe
from gc_backtrader.cerebro.types import Feed
from gc_backtrader.errors import PriceWarning, warn
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.attrs import ZONE

_EPOCH = 719_163  # 1970-01-01 in Backtrader's count of days
_TICK = pd.Timedelta(milliseconds=1)  # a date number resolves 10 microseconds
_NO_LAG = pd.Timedelta(0)
_Zones: TypeAlias = tuple[dt.tzinfo, ...]
_SHORTEST_DAY = 22 / 24
_DATES_KEPT = 1000


def date_numbers(stamps: pd.DatetimeIndex) -> Floats:
    days = stamps.normalize()
    whole_days = days.to_numpy().astype("datetime64[D]").astype(np.int64) + _EPOCH
    return np.asarray(whole_days + (stamps - days) / pd.Timedelta(days=1))


def _as_written(numbers: Sequence[float] | Floats) -> pd.DatetimeIndex:
    values = np.asarray(numbers, dtype=float) - _EPOCH
    days = np.floor(values)
    exact = (values - days) * 86_400_000
    milliseconds = np.round(exact)
    # A session's default end, 23:59:59.99999, must not round into the next day in any zone.
    milliseconds[(milliseconds % 60_000 == 0) & (exact - milliseconds < -0.00503)] -= 1
    stamps = (days * 86_400_000 + milliseconds).astype(np.int64).astype("datetime64[ms]")
    return pd.DatetimeIndex(stamps, name="date").as_unit("us")


def strictly_rising(stamps: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """A stamp that repeats or goes back is put just after the one before it."""
    ticks = np.arange(len(stamps)) * _TICK.to_timedelta64()
    rising = np.maximum.accumulate(stamps.to_numpy() - ticks) + ticks
    return pd.DatetimeIndex(rising, name="date").as_unit("us")


@dataclass(frozen=True)
class Clock:
    """How a feed's numbers are read: moved from UTC to each of ``zones`` in turn."""

    zones: _Zones = ()
    is_daily: bool = False
    lag: pd.Timedelta = _NO_LAG  # of a daily bar's stamp behind its date

    def stamps(self, numbers: Sequence[float] | Floats) -> pd.DatetimeIndex:
        stamps = _as_written(numbers)
        for zone in self.zones:
            stamps = stamps.tz_localize("UTC").tz_convert(zone).tz_localize(None)
        stamps += self.lag
        if self.is_daily:  # pandas' normalize also infers a frequency, which takes far longer
            stamps = pd.DatetimeIndex(stamps.to_numpy().astype("datetime64[D]"), name="date")
        return stamps.as_unit("us")

    @classmethod
    def of(cls, feed: Feed, numbers: Sequence[float] | Floats) -> Self:
        """Judged by the feed's zones, and for daily bars by which reading fits its ``numbers``."""
        source = _source_dates(feed)
        framed = getattr(source, "tz", None)
        shown, given = shown_zone(feed), input_zone(origin(feed))
        local = next((zone for zone in (shown, given, framed) if zone is not None), None)
        usual = cls(() if local is None else (local,))
        distinct = np.unique(numbers)
        has_days = (np.diff(distinct) > _SHORTEST_DAY).all()
        if not (has_days or _is_made_daily(feed) or usual.stamps(distinct).normalize().is_unique):
            return usual
        # Some feeds convert a day to UTC, some write it as it is, and tzinput converts either.
        chains = [usual.zones, (), (framed,), (given,), (given, shown), (given, framed)]
        readings = [cls(cast(_Zones, zones)) for zones in chains if None not in zones]
        if _ends_days_at_midnight(feed):  # Backtrader's conversions round 23:59:59.99999 up
            readings = [replace(clock, lag=-_TICK) if clock.zones else clock for clock in readings]
        if local is None:
            best = usual
        elif source is not None and _is_at(source, dt.time.min):
            days = source.tz_localize(None).normalize()
            best = max(
                readings, key=lambda clock: clock.stamps(distinct).normalize().isin(days).sum()
            )
        else:
            best = min(
                readings, key=lambda clock: _oddness(clock.stamps(distinct), feed.p.sessionend)
            )
        return replace(best, is_daily=True)

    def checked(self, feed: Feed, name: str, numbers: Sequence[float] | Floats) -> Self:
        """Notice local midnights that were converted to UTC, which makes them a day early."""
        stamps = replace(self, is_daily=False).stamps(numbers)
        weekdays = set(stamps.day_of_week)
        is_early = 6 in weekdays and not weekdays & {4, 5} and (stamps.hour >= 10).all()
        if not (self.is_daily and is_early) or _is_at(stamps, feed.p.sessionend):
            return self
        if str(getattr(_source_dates(feed), "tz", None)) == "UTC":
            problem = "moved the dates a day on, as they are local midnights written in UTC"
            warn(f"{name}: {problem}", PriceWarning)
            return replace(self, lag=pd.Timedelta(days=1))
        warn(
            f"{name}: its bars run from Sunday to Thursday, like local midnights converted to UTC, "
            "so its dates are probably a day early; give the feed its zone with tz=",
            PriceWarning,
        )
        return self

    def zone_name(self, feed: Feed) -> str | None:
        known = str(self.zones[-1]) if self.zones else facts_of(feed).get(ZONE)
        return known if isinstance(known, str) else None


def _source_dates(feed: Feed) -> pd.DatetimeIndex | None:
    """The dates of a frame whose zone Backtrader drops."""
    source = origin(feed)
    frame, column = source.p.dataname, getattr(source.p, "datetime", None)
    if isinstance(source, ArrayFeed) or not isinstance(frame, pd.DataFrame):
        return None
    dates = [frame.index] if column in (None, 0) else []
    if column is not None:
        dates += [column for _, column in frame.items()]
    return next((pd.DatetimeIndex(column) for column in dates if column.dtype.kind == "M"), None)


def _ends_days_at_midnight(feed: Feed) -> bool:
    if feed.p.sessionend < dt.time(23, 59, 59):
        return False
    is_resampled = Resampler in filters_of(feed) and timeframe(feed)[0] == bt.TimeFrame.Days
    return is_resampled or isinstance(origin(feed), bt.feeds.GenericCSVData)


def _is_made_daily(feed: Feed) -> bool:
    """By a filter, whose stamps may be less than a day apart."""
    filters = filters_of(feed)
    is_resampled = Resampler in filters and timeframe(feed)[0] >= bt.TimeFrame.Days
    return is_resampled or bt.filters.DaySplitter_Close in filters


def _is_at(stamps: pd.DatetimeIndex, time: dt.time) -> bool:
    minutes = stamps.hour * 60 + stamps.minute
    is_at = np.isin(time.hour * 60 + time.minute - minutes, (0, 1))  # with a lag, just before
    return bool(is_at.mean() > 0.9)  # a day whose midnight the clocks skip starts at one


def _oddness(stamps: pd.DatetimeIndex, session_end: dt.time) -> tuple[bool, bool]:
    """A day is stamped at its start or its session's end, and most markets shut at weekends."""
    is_neat = _is_at(stamps, dt.time.min) or _is_at(stamps, session_end)
    return not is_neat, bool((stamps.day_of_week >= 5).any())


def local_date(feed: Feed, number: float) -> dt.date:
    """The date of one of the feed's numbers, during a run."""
    if shown_zone(feed) is None and input_zone(origin(feed)) is None and number.is_integer():
        return dt.date.fromordinal(int(number))
    known = vars(feed).setdefault("gc_dates", {})  # sizers and orders ask many times for one bar
    if number not in known:
        if len(known) >= _DATES_KEPT:
            del known[next(iter(known))]
        line = feed.lines.datetime
        latest = [number, *line.get(size=min(len(line), len(line.array), 10))]
        clock = Clock.of(feed, [moment for moment in latest if not np.isnan(moment)])
        known[number] = clock.stamps([number])[0].date()
    return known[number]
