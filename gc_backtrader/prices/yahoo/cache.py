"""Yahoo's finished bars, kept as JSON in the user's cache folder."""

import contextlib
import json
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import platformdirs

from gc_backtrader.common.files import safe_name, safe_whole_name, user_path, write_text
from gc_backtrader.errors import PriceWarning, warn
from gc_backtrader.prices.options import Span

FORMAT = 1
FIELDS = ["open", "high", "low", "close", "adj_close", "volume"]


@dataclass(frozen=True, eq=False)
class History:
    """A symbol's bars as Yahoo served them, uncleaned."""

    bars: pd.DataFrame
    fetched: pd.Timestamp  # in UTC
    final_through: pd.Timestamp  # the last day whose session had ended by then

    def settles(self, span: Span) -> bool:
        return span.end is not None and span.end.normalize() <= self.final_through


def folder() -> Path:
    chosen = os.environ.get("GC_BACKTRADER_CACHE")
    return user_path(chosen) if chosen else platformdirs.user_cache_path("gc_backtrader")


def _folder_of(symbol: str) -> Path:
    """A cache made where CON.DE is an ordinary name goes on under that name."""
    plain = folder() / safe_name(symbol)
    return plain if os.path.isdir(plain) else folder() / safe_whole_name(symbol)


def _path(symbol: str, span: Span | None) -> Path:
    name = "latest"
    if span is not None:
        name = "_".join(f"{end:%Y-%m-%d}" if end else "first" for end in (span.start, span.end))
    return _folder_of(symbol) / f"{name}.json"


def load(symbol: str, span: Span | None = None) -> History | None:
    """The latest download, or with ``span`` the copy kept for that range."""
    path = _path(symbol, span)
    try:
        stored = json.loads(path.read_bytes())
        if stored["format"] != FORMAT:
            raise ValueError(f"it has format {stored['format']}, and this version reads {FORMAT}")
        dates = pd.DatetimeIndex(np.array(stored["dates"], dtype="datetime64[us]"), name="date")
        bars = pd.DataFrame({field: np.array(stored[field], float) for field in FIELDS}, dates)
        fetched = pd.Timestamp(stored["fetched"]).tz_convert("UTC")
        return History(bars, fetched, pd.Timestamp(stored["final_through"]))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        warn(f"{symbol}: ignored the unreadable cache file {path} ({error})", PriceWarning)
        return None


def store(symbol: str, history: History, span: Span | None = None) -> None:
    bars = history.bars.astype(object).where(np.isfinite(history.bars), None)
    stored = {
        "format": FORMAT,
        "symbol": symbol,
        "fetched": history.fetched.isoformat(),
        "final_through": f"{history.final_through:%Y-%m-%d}",
        "dates": list(bars.index.strftime("%Y-%m-%d")),
        **bars.to_dict("list"),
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
