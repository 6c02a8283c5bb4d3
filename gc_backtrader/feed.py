"""A fast Backtrader feed over cleaned prices, and Backtrader's dates as pandas has them."""

from collections.abc import Iterator, Sequence
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.errors import PriceError, PriceWarning, warn
from gc_backtrader.execution import has_opens
from gc_backtrader.formatting import some
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.read import as_frames, only_frame
from gc_backtrader.prices.symbols import same_symbol

_EPOCH = 719_163  # 1970-01-01 in Backtrader's count of days
_LINES = ("datetime", "open", "high", "low", "close", "volume", "openinterest")


class PriceFeed(bt.feed.DataBase):
    """``PriceFeed(dataname=frame)``, for a frame from ``read_prices`` or yfinance, or a Series.

    The prices are cleaned as files are. ``symbol`` picks from a frame that has several. Where
    there are only closes, they stand in for the open, high and low.
    """

    params = (("symbol", None), ("keep_stale", False))

    def __init__(self, **unknown: Any) -> None:
        check_names(unknown, self.p._getkeys())
        frames = as_frames(
            self.p.dataname, self.p.keep_stale, self.p.symbol or self.p.name or "prices"
        )
        picked = {
            symbol: frame
            for symbol, frame in frames.items()
            if self.p.symbol is None or same_symbol(symbol, self.p.symbol)
        }
        if not picked:
            raise PriceError(f"the frame has no symbol {self.p.symbol}; it has {some(frames)}")
        frame = only_frame(picked, "the frame")
        if picked.keys() != {"prices"}:
            self.p.name = self.p.name or next(iter(picked))
        self.has_opens = has_opens(frame)
        days = frame.index.normalize()
        if self.p.timeframe == bt.TimeFrame.Days and not days.is_unique:
            seconds = int(np.median(np.diff(frame.index.to_numpy())) / np.timedelta64(1, "s"))
            self.p.timeframe = bt.TimeFrame.Minutes if seconds >= 60 else bt.TimeFrame.Seconds
            self.p.compression = max(seconds // 60 if seconds >= 60 else seconds, 1)
        whole_days = days.to_numpy().astype("datetime64[D]").astype(np.int64) + _EPOCH
        close = frame["close"]
        self._bars = np.column_stack(
            [
                whole_days + (frame.index - days) / pd.Timedelta(days=1),
                *(frame[name].fillna(close) for name in ("open", "high", "low", "close")),
                frame["volume"].fillna(0.0),
                np.zeros(len(frame)),
            ]
        )
        self._next_bar = 0

    def start(self) -> None:
        super().start()
        self._next_bar = 0
        self._tick_nullify()
        broker = getattr(getattr(self, "_env", None), "broker", None)
        needs_opens = isinstance(broker, bt.brokers.BackBroker) and not broker.p.coc
        if needs_opens and not self.has_opens and not getattr(broker, "at_next_close", False):
            warn(
                f"{self._name or 'the feed'} has no opens, so a market order would fill at the "
                "next close",
                PriceWarning,
            )

    def _lines(self) -> Iterator[Any]:
        return (getattr(self.l, name) for name in _LINES)

    def _load(self) -> bool:
        if self._next_bar >= len(self._bars):
            return False
        for line, value in zip(self._lines(), self._bars[self._next_bar].tolist(), strict=True):
            line[0] = value
        self._next_bar += 1
        return True

    def advance(self, size: int = 1, datamaster: Any = None, ticks: bool = True) -> None:
        # Copying each preloaded bar to tick_open and its kin takes an eighth of a run, and the
        # broker reads the lines where they are None.
        super().advance(size, datamaster, ticks=False)
        if ticks and self.tick_last is not None:
            self._tick_nullify()

    def preload(self) -> None:
        """Whole columns at once, unless something has to see each bar."""
        is_extended = self.l.close.extension or self.l.fullsize() != len(_LINES)
        if self._filters or self._tzinput or is_extended or type(self)._load is not PriceFeed._load:
            super().preload()
            return
        dates = self._bars[:, 0]
        bars = self._bars[(dates >= self.fromdate) & (dates <= self.todate)]
        for line, values in zip(self._lines(), bars.T, strict=True):
            line.array.frombytes(values.tobytes())
        self._next_bar = len(self._bars)
        self.home()


def timestamps(feed: Any, numbers: Sequence[float], whole_days: bool) -> pd.DatetimeIndex:
    """A feed's date numbers as local times, or as plain dates."""
    values = np.asarray(numbers, dtype=float) - _EPOCH
    days = np.floor(values)
    # Daily CSV feeds stamp 23:59:59.99999, which must not round into the next day.
    milliseconds = days * 86_400_000 + np.minimum(
        np.round((values - days) * 86_400_000), 86_399_999
    )
    stamps = pd.DatetimeIndex(milliseconds.astype(np.int64).astype("datetime64[ms]"), name="date")
    if feed._tz is not None:
        stamps = stamps.tz_localize("UTC").tz_convert(feed._tz).tz_localize(None)
    return (stamps.normalize() if whole_days else stamps).as_unit("us")


def bar_stamp(feed: Any) -> tuple[int, float]:
    """Changes when the feed has something new: a bar, or under ``replaydata`` a tick."""
    bars = len(feed.lines.datetime)
    return bars, feed.lines.datetime[0] if bars else 0.0


NOT_STARTED = (0, 0.0)
