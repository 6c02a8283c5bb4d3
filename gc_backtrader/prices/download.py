"""Prices by symbol: from the cache where it will do, and otherwise from Yahoo."""

import re
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from gc_backtrader.errors import DownloadError, PriceError, SettingsError, UnknownSymbolError
from gc_backtrader.prices.attrs import SYMBOL
from gc_backtrader.prices.clean import clean
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import DateLike, ReadOptions, Span
from gc_backtrader.prices.read import reported
from gc_backtrader.prices.symbols import yahoo_symbol
from gc_backtrader.prices.yahoo import cache
from gc_backtrader.prices.yahoo import request as yahoo
from gc_backtrader.prices.yahoo.cache import History

_FRESH = pd.Timedelta(hours=1)
_LEAD = pd.Timedelta(days=30)  # kept before a range, to tell whether its first bar is stale


@dataclass(frozen=True)
class Connection:
    offline: bool = False
    refresh: bool = False
    session: Any = None

    def __post_init__(self) -> None:
        if self.offline and self.refresh:
            raise SettingsError("offline and refresh exclude each other; choose one")


def download_prices(
    symbol: str,
    start: DateLike = None,
    end: DateLike = None,
    *,
    keep_stale: bool = False,
    offline: bool = False,
    refresh: bool = False,
    session: Any = None,
) -> pd.DataFrame:
    """A symbol's adjusted daily bars from Yahoo, cleaned and cached.

    A range that has ended gives the same numbers until ``refresh``.

    Parameters
    ----------
    symbol : str
        As Yahoo spells it. "HK0005" and "5.HK" mean 0005.HK, and "HSI" means ^HSI.
    start, end : str or date, optional
        The first and last dates, both included, year first: "2014-03-31", "2014-03" or "2014".
    keep_stale : bool, default False
        Keep filler bars on which nothing traded.
    offline : bool, default False
        Use the cache alone.
    refresh : bool, default False
        Download again, replacing the cache.
    session : optional
        An HTTP session, which is passed on to yfinance.

    Returns
    -------
    DataFrame
        As ``read_prices`` gives it.

    Raises
    ------
    DownloadError
        Or its kinds ``UnknownSymbolError``, ``RateLimitError`` and ``NetworkError``.

    Examples
    --------
    >>> hsbc = gcb.download_prices("0005.HK", "2012-04-02", "2014-03-31")
    >>> print(hsbc.index[-1].date())
    2014-03-31
    """
    options = ReadOptions(span=Span.of(start, end), keep_stale=keep_stale)
    return download(symbol, options, Connection(offline, refresh, session))


def download(symbol: str, options: ReadOptions, connection: Connection) -> pd.DataFrame:
    if not isinstance(symbol, str) or not re.fullmatch(
        r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,24}", yahoo_symbol(symbol)
    ):
        raise PriceError(f"{symbol!r} is not a Yahoo symbol such as 0005.HK or AAPL")
    symbol, span = yahoo_symbol(symbol), options.span
    with reported(symbol) as findings:
        kept = cache.load(symbol, span) if span.end and not connection.refresh else None
        history = kept or _latest(symbol, span, connection, findings)
        if kept is None and history.settles(span):
            # Yahoo rescales its past at each dividend, so a range keeps a copy of its own.
            part = history.bars.sort_index().loc[span.start and span.start - _LEAD : span.end]
            if span.covers(part.index).any():
                history = replace(history, bars=part)
                cache.store(symbol, history, span)
        frame = clean(history.bars, "", options, findings)
    frame.attrs[SYMBOL] = symbol
    return frame


def _latest(symbol: str, span: Span, connection: Connection, findings: Findings) -> History:
    cached = None if connection.refresh else cache.load(symbol)
    if cached and (cached.settles(span) or yahoo.now() - cached.fetched < _FRESH):
        return cached
    if connection.offline:
        if cached is None:
            raise DownloadError("is not in the cache; run once without --offline")
        findings.remark(f"offline, so the prices end by {cached.final_through:%Y-%m-%d}")
        return cached
    try:
        history, unfinished = yahoo.fetch(symbol, connection.session)
    except DownloadError as error:
        if cached is None or isinstance(error, UnknownSymbolError):
            raise
        hint = f"or use --offline for the cached prices up to {cached.final_through:%Y-%m-%d}"
        raise type(error)(f"{error}, {hint}") from error
    if not history.settles(span):
        findings.tally("left out", unfinished, "bar", "of a session that has not ended")
    if connection.refresh:
        cache.forget_ranges(symbol)
    cache.store(symbol, history)
    return history
