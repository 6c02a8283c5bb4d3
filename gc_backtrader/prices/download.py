"""Prices by symbol: from the cache if it is recent enough, and otherwise from Yahoo."""

import re
from dataclasses import dataclass
from typing import Any

import pandas as pd

from gc_backtrader.common.formatting import count, date, some
from gc_backtrader.errors import (
    DownloadError,
    PriceError,
    SettingsError,
    UnknownSymbolError,
    option,
)
from gc_backtrader.prices.announce import reported
from gc_backtrader.prices.attrs import CURRENCY, INSTRUMENT_TYPE, SYMBOL
from gc_backtrader.prices.clean import clean
from gc_backtrader.prices.faults.currencies import doubt_currencies
from gc_backtrader.prices.findings import Findings, carry
from gc_backtrader.prices.options import DateLike, ReadOptions, Span
from gc_backtrader.prices.symbols import is_quoted_in_cents, yahoo_symbol
from gc_backtrader.prices.yahoo import cache
from gc_backtrader.prices.yahoo import request as yahoo
from gc_backtrader.prices.yahoo.cache import YahooHistory

_FRESH = pd.Timedelta(hours=1)
_FEW = 5  # bars that Yahoo may withdraw, as it does when it corrects its calendar


@dataclass(frozen=True)
class Connection:
    offline: bool = False
    refresh: bool = False
    session: Any = None

    def __post_init__(self) -> None:
        if self.offline and self.refresh:
            both = f"{option('offline', True)} and {option('refresh', True)}"
            raise SettingsError(f"{both} exclude each other; choose one")


def download_prices(
    symbol: str,
    start: DateLike = None,
    end: DateLike = None,
    *,
    keep_stale: bool = False,
    offline: bool = False,
    refresh: bool = False,
    session: Any = None,
    repair: bool = True,
) -> pd.DataFrame:
    """A symbol's adjusted daily bars from Yahoo, cleaned and cached.

    Yahoo's adjustments are checked against its dividends, capital gains and splits. A range that
    has ended gives the same numbers until ``refresh``.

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
        Download again, replacing the cache unless the reply is shorter.
    session : optional
        An HTTP session, which is passed on to yfinance.
    repair : bool, default True
        Mend the adjustments and bars that are certainly wrong. If False, only warn of them.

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
    options = ReadOptions(span=Span.of(start, end), keep_stale=keep_stale, repair=repair)
    return download(symbol, options, Connection(offline, refresh, session))


def download(symbol: str, options: ReadOptions, connection: Connection) -> pd.DataFrame:
    if not isinstance(symbol, str) or not re.fullmatch(
        r"\^?[A-Z0-9][A-Z0-9.=&_-]{0,24}", yahoo_symbol(symbol)
    ):
        raise PriceError(f"{symbol!r} is not a Yahoo symbol such as 0005.HK or AAPL")
    symbol, span = yahoo_symbol(symbol), options.span
    with reported(symbol, options) as findings:
        kept = cache.load(symbol, span) if span.end and not connection.refresh else None
        history = kept or _latest(symbol, span, connection, findings)
        if kept is None and history.settles(span) and span.covers(history.bars.index).any():
            # Yahoo rescales past prices at each dividend, so a finished range gets a frozen copy.
            # The copy holds the whole history, because each dividend is checked against the rest.
            cache.store(symbol, history, span)
        if history.listed and history.starts_late(span):
            findings.doubt(
                f"Yahoo's history is short: it starts on {date(history.bars.index[0])}, and the "
                f"first trade was on {date(history.listed)}"
            )
        if "dividends" not in history.bars and options.repair:
            findings.remark(
                "cached without its dividends, so its adjustments are unchecked "
                f"({option('refresh', True)} downloads them)"
            )
        tags = {pd.Timestamp(day): tag for day, tag in history.dividend_currencies.items()}
        doubt_currencies(tags, history.currency, findings)
        in_cents = is_quoted_in_cents(symbol, history.currency)
        frame = clean(history.bars, options, findings, in_cents=in_cents)
    facts = {SYMBOL: symbol, CURRENCY: history.currency, INSTRUMENT_TYPE: history.instrument_type}
    frame.attrs |= {key: fact for key, fact in facts.items() if fact}
    carry(frame, findings.all())
    return frame


def _latest(symbol: str, span: Span, connection: Connection, findings: Findings) -> YahooHistory:
    cached = cache.load(symbol)
    if cached and not connection.refresh:
        is_fresh = yahoo.now() - cached.fetched < _FRESH and not cached.starts_late(span)
        if is_fresh or cached.settles(span):
            return cached
    offline = option("offline", True)
    if connection.offline:
        if cached is None:
            raise DownloadError(f"is not in the cache; run once without {offline}")
        findings.remark(f"offline, so the prices end by {_end_of(cached)}")
        return cached
    try:
        history, unfinished, awaited = yahoo.fetch(symbol, connection.session)
    except DownloadError as error:
        if cached is None or isinstance(error, UnknownSymbolError | yahoo.SessionError):
            raise
        hint = f"or use {offline} for the cached prices up to {_end_of(cached)}"
        raise type(error)(f"{error}, {hint}") from error
    longer = cached or (cache.load(symbol, span) if span.end else None)
    if longer and _is_short(history, longer, findings):
        findings.doubt(
            f"Yahoo's reply was short, with {count(len(history.priced_days), 'bar')} up to "
            f"{_end_of(history)}, so these are the {len(longer.priced_days):,} cached ones up to "
            f"{_end_of(longer)}; to take the reply instead, delete {cache.folder_of(symbol)}"
        )
        return longer
    if not history.settles(span):
        findings.tally("left out", unfinished, "bar", "of a session that has not ended")
        if awaited is not None and (span.end is None or awaited <= span.end):
            findings.doubt("Yahoo has not sent the last finished day yet", date(awaited), 0.02)
    if connection.refresh and not history.starts_late(Span()):
        cache.forget_ranges(symbol)
    cache.store(symbol, history)
    return history


def _end_of(history: YahooHistory) -> str:
    days = history.priced_days
    return date(days[-1] if len(days) else history.final_through)


def _is_short(reply: YahooHistory, cached: YahooHistory, findings: Findings) -> bool:
    new, old = reply.priced_days, cached.priced_days
    lost = old.difference(new)
    if lost.empty:
        return False
    if len(lost) > _FEW or len(new) < len(old) or new[-1] < old[-1]:
        return True
    if len(wanted := lost[findings.dates.covers(lost)]):
        findings.doubt(
            "Yahoo has withdrawn bars that it sent before", some(map(date, wanted)), 0.02
        )
    return False
