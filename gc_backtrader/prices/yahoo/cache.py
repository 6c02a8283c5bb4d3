"""Yahoo's finished bars, kept as JSON in the user's cache folder."""

import contextlib
import json
import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import platformdirs

from gc_backtrader.common.files import safe_name, safe_whole_name, user_path, write_text
from gc_backtrader.errors import PriceWarning, warn
from gc_backtrader.model.mood import is_price
from gc_backtrader.prices.options import EVENT_ROLES, Span

FORMAT = 2
FIELDS = ["open", "high", "low", "close", "adj_close", "volume"]
_DAY = pd.Timedelta(days=1)
_LATE_START = 30 * _DAY


@dataclass(frozen=True, eq=False)
class YahooHistory:
    """A symbol's bars as Yahoo served them, uncleaned."""

    bars: pd.DataFrame  # FIELDS and, unless it was cached in format 1, the events
    fetched: pd.Timestamp  # in UTC
    final_through: pd.Timestamp  # no bar up to this day is still to come
    currency: str | None = None
    instrument_type: str | None = None
    listed: pd.Timestamp | None = None  # the day of the first trade, as Yahoo states it
    dividend_currencies: dict[str, str] = field(default_factory=dict)  # by day, where Yahoo says

    @property
    def priced_days(self) -> pd.DatetimeIndex:
        return self.bars.index[is_price(self.bars["close"].to_numpy())]

    def starts_late(self, span: Span) -> bool:
        """Whether years or months that Yahoo says it has are missing from the range's start."""
        if self.listed is None or self.bars.empty:
            return False
        first = self.bars.index[0]
        return first > self.listed + _LATE_START and (span.start is None or span.start < first)

    def settles(self, span: Span) -> bool:
        """Whether every bar of the range has arrived, so that a new download would add none."""
        has_ended = span.end is not None and span.end.normalize() <= self.final_through
        return has_ended and not self.starts_late(span)


def folder() -> Path:
    chosen = os.environ.get("GC_BACKTRADER_CACHE")
    return user_path(chosen) if chosen else platformdirs.user_cache_path("gc_backtrader")


def folder_of(symbol: str) -> Path:
    """The symbol's folder. An existing one is reused, even under a name that Windows reserves."""
    plain = folder() / safe_name(symbol)
    return plain if os.path.isdir(plain) else folder() / safe_whole_name(symbol)


def _path(symbol: str, span: Span | None) -> Path:
    name = "latest"
    if span is not None:
        name = "_".join(f"{end:%Y-%m-%d}" if end else "first" for end in (span.start, span.end))
    return folder_of(symbol) / f"{name}.json"


def load(symbol: str, span: Span | None = None) -> YahooHistory | None:
    """The latest download, or with ``span`` the copy kept for that range."""
    path = _path(symbol, span)
    try:
        return _history(json.loads(path.read_bytes()))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        warn(f"{symbol}: ignored the unreadable cache file {path} ({error})", PriceWarning)
        return None


def _history(stored: dict[str, Any]) -> YahooHistory:
    if stored["format"] not in (1, FORMAT):
        raise ValueError(f"it has format {stored['format']}, and this version reads up to {FORMAT}")
    dates = pd.DatetimeIndex(np.array(stored["dates"], dtype="datetime64[us]"), name="date")
    bars = pd.DataFrame({name: np.array(stored[name], float) for name in FIELDS}, dates)
    for name in EVENT_ROLES:
        if name in stored:
            events = pd.Series(stored[name], dtype=float)
            bars[name] = events.reindex(dates.strftime("%Y-%m-%d"), fill_value=0.0).to_numpy()
    history = YahooHistory(
        bars=bars,
        fetched=pd.Timestamp(stored["fetched"]).tz_convert("UTC"),
        final_through=pd.Timestamp(stored["final_through"]),
        currency=stored.get("currency"),
        instrument_type=stored.get("instrument_type"),
        listed=pd.Timestamp(stored["listed"]) if stored.get("listed") else None,
        dividend_currencies=dict(stored.get("dividend_currencies", {})),
    )
    if stored["format"] == 1:  # it called a day final whether or not its bar had come
        return replace(history, final_through=received_through(bars, history.final_through))
    return history


def received_through(bars: pd.DataFrame, ended: pd.Timestamp) -> pd.Timestamp:
    """The last day, up to ``ended``, through which Yahoo has no bar left to send."""
    has_price = is_price(bars["close"].to_numpy()) & is_price(np.abs(bars["adj_close"].to_numpy()))
    days = bars.index[has_price]
    if days.empty:
        return ended
    awaited = days.max() + _DAY
    traded_weekdays = set(days[-60:].day_of_week) | {0, 1, 2, 3, 4}
    while awaited.day_of_week not in traded_weekdays:
        awaited += _DAY
    # Blank rows stay for good on some holidays, so only recent ones are waited for.
    blanks = bars.index[~has_price & (bars.index > ended - 7 * _DAY)]
    return min(ended, min([awaited, *blanks]) - _DAY)


def store(symbol: str, history: YahooHistory, span: Span | None = None) -> None:
    bars = history.bars.set_axis(history.bars.index.strftime("%Y-%m-%d"))
    prices = bars[FIELDS].astype(object).where(np.isfinite(bars[FIELDS]), None)
    events = {
        name: bars[name][is_price(bars[name].to_numpy())] for name in EVENT_ROLES if name in bars
    }
    stored = {
        "format": FORMAT,
        "symbol": symbol,
        "fetched": history.fetched.isoformat(),
        "final_through": f"{history.final_through:%Y-%m-%d}",
        "currency": history.currency,
        "instrument_type": history.instrument_type,
        "listed": history.listed and f"{history.listed:%Y-%m-%d}",
        "dividend_currencies": history.dividend_currencies,
        "dates": list(bars.index),
        **prices.to_dict("list"),
        **{name: amounts.to_dict() for name, amounts in events.items()},
    }
    try:
        write_text(_path(symbol, span), json.dumps(stored, allow_nan=False))
    except OSError as error:
        warn(f"{symbol}: not cached, as {folder()} can't be written: {error}", PriceWarning)


def forget_ranges(symbol: str) -> None:
    latest = _path(symbol, None)
    for path in latest.parent.glob("*_*.json"):
        with contextlib.suppress(OSError):  # another run may be at the same job
            path.unlink()
