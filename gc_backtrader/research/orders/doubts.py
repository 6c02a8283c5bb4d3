"""Reasons not to enter today's orders without a second look."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.recording.open_orders import AT_CLOSE, AT_OPEN, ON_TIMER, Standing
from gc_backtrader.common.formatting import count, date, some
from gc_backtrader.common.user_code import is_users_module, names_in
from gc_backtrader.errors import GCError, noted
from gc_backtrader.prices.attrs import CLEANED
from gc_backtrader.prices.findings import DOUBTFUL, MENDED, carried
from gc_backtrader.prices.read import Frames, as_frames

RECENT_BARS = 20
_BARS_CHECKED = 300  # of a feed that has not been through our cleaning
_MOST_DOUBTS = 3


def today() -> pd.Timestamp:
    return pd.Timestamp.now().normalize()


def price_doubts(frames: Frames) -> Iterator[str]:
    ends = {symbol: frame.index[-1] for symbol, frame in frames.items()}
    latest = max(ends.values())
    spacing = min(_weekdays_a_bar(frame) for frame in frames.values())
    if _weekdays(latest, today()) > spacing:
        age = count((today() - latest.normalize()).days, "day")
        yield (
            f"The prices are old: they end on {date(latest)}, {age} ago. Unless the market has "
            "been closed since, update them before you trade."
        )
    lagging = [
        f"{symbol} ({date(end)})"
        for symbol, end in ends.items()
        if end.date() < latest.date() and _weekdays(end, latest) >= _lag_allowed(frames[symbol])
    ]
    if lagging:
        yield (
            f"The prices lag the others' for {some(lagging, 5)}, which may be suspended or not "
            "updated. Their orders and values rest on those older prices."
        )
    doubts = [
        f"{symbol} has a doubtful recent bar, which may have caused or hidden an order: {text}."
        for symbol, frame in frames.items()
        for text in _recent_doubts(symbol, frame)[:1]
    ]
    yield from doubts[:_MOST_DOUBTS]
    if rest := doubts[_MOST_DOUBTS:]:
        names = some(doubt.partition(" has a doubtful")[0] for doubt in rest)
        yield f"Recent bars are doubtful for {names} too."


def strategy_doubts(name: str, strategy: type, standing: Standing) -> Iterator[str]:
    times = " and ".join(time for time in (AT_OPEN, ON_TIMER) if time in standing.order_times)
    if times and AT_CLOSE in standing.order_times:
        yield (
            f"{name} also places orders {times}, and those of tomorrow can't be known yet. The "
            "list has only what it had decided by the last close."
        )
    elif times:
        yield (
            f"{name} places its orders {times}, so tomorrow's orders can't be known yet. The list "
            "has only what it had decided by the last close."
        )
    if _asks_for_the_end(strategy):
        yield (
            f"{name} calls buflen(), which tells it where the prices end. If it closes its "
            "positions on the last bar, those sales are not real signals; remove that code."
        )


def _asks_for_the_end(strategy: type) -> bool:
    classes = (cls for cls in strategy.__mro__ if is_users_module(cls.__module__))
    codes = (getattr(value, "__code__", None) for cls in classes for value in vars(cls).values())
    return any("buflen" in names_in(code).words for code in codes if code)


def _weekdays(first: pd.Timestamp, last: pd.Timestamp) -> int:
    """Those after the first date, up to and including the last."""
    return int(np.busday_count(np.datetime64(first.date()) + 1, np.datetime64(last.date()) + 1))


def _weekdays_a_bar(frame: pd.DataFrame) -> int:
    days = frame.index[-RECENT_BARS:].to_numpy().astype("datetime64[D]")
    gaps = np.busday_count(days[:-1], days[1:])
    return max(int(np.median(gaps)), 1) if len(gaps) else 1


def _lag_allowed(frame: pd.DataFrame) -> int:
    """A weekly feed is not late until its next bar is due."""
    return spacing if (spacing := _weekdays_a_bar(frame)) > 1 else 0


def _recent_doubts(symbol: str, frame: pd.DataFrame) -> list[str]:
    since = f"{frame.index[-RECENT_BARS:][0]:%Y-%m-%d}"
    if CLEANED not in frame.attrs:
        try:
            with noted():
                bars = frame.iloc[-_BARS_CHECKED:].dropna(axis=1, how="all")
                (frame,) = as_frames({symbol: bars}).values()
        except GCError:  # such as a spread, whose prices may be negative
            return []
        levels: tuple[str, ...] = (DOUBTFUL, MENDED)  # the strategy saw the bars unmended
    else:
        levels = (DOUBTFUL,)
    return [each.text for each in carried(frame) if each.level in levels and each.last >= since]
