"""Backtrader's dates as pandas has them, and telling when a feed has moved."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.insides import shown_zone
from gc_backtrader.cerebro.types import Feed
from gc_backtrader.model.filters import Floats

_EPOCH = 719_163  # 1970-01-01 in Backtrader's count of days


def date_numbers(stamps: pd.DatetimeIndex) -> Floats:
    days = stamps.normalize()
    whole_days = days.to_numpy().astype("datetime64[D]").astype(np.int64) + _EPOCH
    return np.asarray(whole_days + (stamps - days) / pd.Timedelta(days=1))


def timestamps(feed: Feed, numbers: Sequence[float], whole_days: bool) -> pd.DatetimeIndex:
    """A feed's date numbers as local times, or as plain dates."""
    values = np.asarray(numbers, dtype=float) - _EPOCH
    days = np.floor(values)
    # Daily CSV feeds stamp 23:59:59.99999, which must not round into the next day.
    milliseconds = days * 86_400_000 + np.minimum(
        np.round((values - days) * 86_400_000), 86_399_999
    )
    stamps = pd.DatetimeIndex(milliseconds.astype(np.int64).astype("datetime64[ms]"), name="date")
    if (zone := shown_zone(feed)) is not None:
        stamps = stamps.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return (stamps.normalize() if whole_days else stamps).as_unit("us")


def bar_stamp(feed: Feed) -> tuple[int, float]:
    """Changes when the feed has something new: a bar, or under ``replaydata`` a tick."""
    bars = len(feed.lines.datetime)
    return bars, feed.lines.datetime[0] if bars else 0.0


NOT_STARTED = (0, 0.0)
