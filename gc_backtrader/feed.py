"""A fast Backtrader feed over cleaned prices."""

import datetime as dt
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.account.benchmark import in_utc
from gc_backtrader.account.execution import has_opens
from gc_backtrader.cerebro.feeds.array_feed import ArrayFeed
from gc_backtrader.cerebro.feeds.clock import date_numbers
from gc_backtrader.cerebro.insides import declared_params, feed_name, name_source
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, PriceWarning, warn
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.attrs import ZONE, unread_columns
from gc_backtrader.prices.read import Prices, as_frames, only_frame
from gc_backtrader.prices.symbols import same_symbol


class PriceFeed(ArrayFeed):
    """A fast feed over prices in pandas, which are cleaned as files are.

    Where there are only closes, they stand in for the open, high and low. Intraday bars set the
    feed's timeframe. Backtrader's own params, such as ``name``, ``fromdate`` and ``tz``, work as
    usual; with ``timeframe=bt.TimeFrame.Ticks``, rows may share a stamp. A subclass that declares
    further ``lines``, such as ``pe``, gets them from the columns of those names.

    Parameters
    ----------
    dataname : DataFrame or Series
        A frame from ``read_prices``, yfinance or elsewhere, or a Series of closes.
    symbol : str, optional
        The symbol to take from a frame that has several.
    keep_stale : bool, default False
        Keep filler bars on which nothing traded.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=prices["GOOG"]))
    >>> _ = cerebro.run()
    >>> print(cerebro.datas[0].datetime.date(0), cerebro.datas[0].close[0])
    2008-10-14 362.71
    """

    params = (("symbol", None), ("keep_stale", False))

    def __init__(self, **unknown: object) -> None:
        check_names(unknown, declared_params(self))
        frame = self._cleaned()
        self.has_opens, self.facts = has_opens(frame), dict(frame.attrs)
        days = frame.index.normalize()
        if self.p.timeframe == bt.TimeFrame.Days and not days.is_unique:
            seconds = int(np.median(np.diff(frame.index.to_numpy())) / np.timedelta64(1, "s"))
            self.p.timeframe = bt.TimeFrame.Minutes if seconds >= 60 else bt.TimeFrame.Seconds
            self.p.compression = max(seconds // 60 if seconds >= 60 else seconds, 1)
        self.unread_columns = unread_columns(frame)
        columns = [self._date_numbers(frame), whole_bars(frame)]
        columns.append(np.nan_to_num(frame.get("openinterest", np.zeros(len(frame)))))
        missing = np.full(len(frame), np.nan)
        columns += [frame.get(name.lower(), missing) for name in self._further_lines()]
        self._bars = np.column_stack(columns)

    def _further_lines(self) -> list[str]:
        return self.getlinealiases()[len(bt.feed.DataBase.lines.getlinealiases()) :]

    def _cleaned(self) -> pd.DataFrame:
        frames = as_frames(
            _in_zone(self.p.dataname, self.p.tz),
            self.p.keep_stale,
            self.p.symbol or self.p.name or "prices",
            ticks=self.p.timeframe == bt.TimeFrame.Ticks,
            keep_extra=bool(self._further_lines()),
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
        return frame

    def _date_numbers(self, frame: pd.DataFrame) -> Floats:
        """Local times as they are; but with ``tz``, Backtrader takes the numbers to be in UTC."""
        local = date_numbers(frame.index)
        if self.p.tz is None or self.p.tzinput is not None:
            return local
        if frame.index.normalize().is_unique:
            # East of Greenwich the date reads the same, and stays in step with other feeds'.
            return np.maximum(local, date_numbers(in_utc(frame.index, self.p.tz)))
        zone = frame.attrs.get(ZONE)
        return local if zone is None else date_numbers(in_utc(frame.index, zone))

    def start(self) -> None:
        super().start()
        broker = self._cerebros_broker()
        needs_opens = isinstance(broker, bt.brokers.BackBroker) and not broker.p.coc
        if needs_opens and not self.has_opens and not getattr(broker, "at_next_close", False):
            warn(
                f"{feed_name(self) or 'the feed'} has no opens, so a market order would fill at "
                "the next close",
                PriceWarning,
            )


class CleanFeed(PriceFeed):
    """For a frame that has just been cleaned."""

    def _cleaned(self) -> pd.DataFrame:
        return self.p.dataname


def clean_feed(frame: pd.DataFrame, symbol: str = "") -> CleanFeed:
    """With a line for each further column, and its name wherever Backtrader keeps one."""
    further = tuple(
        name
        for name in frame.columns[5:]
        if not (hasattr(CleanFeed, name) or hasattr(CleanFeed.lines, name) or name in ("p", "l"))
    )
    feed = _with_lines(further)(dataname=frame, name=symbol)
    name_source(feed, symbol)
    return feed


@cache
def _with_lines(names: tuple[str, ...]) -> Any:
    if not names:
        return CleanFeed
    kind: Any = type("CleanFeed", (CleanFeed,), {"lines": names, "__module__": __name__})
    kind.lines.__getattr__ = _line_in_any_case
    return kind


def _line_in_any_case(lines: Any, name: str) -> Any:
    """Columns are read in lower case, but a strategy may ask for ``data.PE``."""
    return object.__getattribute__(lines, name.lower() if name[0] != "_" else name)


@contextmanager
def explain_missing_line(cerebro: Any) -> Iterator[None]:
    """Backtrader's own error names a generated class, and neither the symbol nor the column."""
    try:
        yield
    except AttributeError as error:
        feed = next((feed for feed in cerebro.datas if feed.lines is error.obj), None)
        if feed is None:
            raise
        lines = some(name for name in feed.getlinealiases() if name != "datetime")
        cause = feed.unread_columns.get(str(error.name).lower())
        problem = f"but that column can't be read: {cause}" if cause else f"which has only {lines}"
        raise PriceError(
            f"the strategy reads the line {error.name!r} of {feed_name(feed)}, {problem}"
        ) from error


def whole_bars(frame: pd.DataFrame) -> Floats:
    """Open, high, low, close and volume by bar, with stand-ins for what a clean frame lacks."""
    bars = np.column_stack([frame[name] for name in ("open", "high", "low", "close", "volume")])
    stand_ins = np.column_stack([*(bars[:, 3] for _ in range(4)), np.zeros(len(bars))])
    return np.where(np.isnan(bars), stand_ins, bars)


def _in_zone(prices: Prices, zone: dt.tzinfo | str | None) -> Prices:
    """Times that carry a zone, on the clock of ``zone``. Midnights are dates, and stay."""
    if zone is None or not isinstance(prices, pd.DataFrame | pd.Series):
        return prices
    stamps = prices.index
    if getattr(stamps, "tz", None) is None or (stamps == stamps.normalize()).all():
        return prices
    return prices.tz_convert(zone)
