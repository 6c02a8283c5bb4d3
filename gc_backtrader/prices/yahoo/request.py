"""One symbol's whole daily history from Yahoo, through yfinance."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic, sleep
from typing import Any

import pandas as pd

from gc_backtrader.common.formatting import printable
from gc_backtrader.errors import DownloadError, NetworkError, RateLimitError, UnknownSymbolError
from gc_backtrader.prices.options import Span
from gc_backtrader.prices.yahoo.reply import Reply, read_reply

PAUSES = (1.0, 3.0)  # seconds before the second and the third attempt
# Seconds to connect, and to read. curl_cffi gives a whole transfer their sum.
TIMEOUT = (5, 25)


class SessionError(DownloadError):
    """yfinance won't use the session that it was given."""


class DatabaseError(DownloadError):
    """The database in which yfinance keeps time zones and cookies can't be used."""


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def fetch(symbol: str, session: Any = None) -> Reply:
    """The first complete history of up to three attempts, or else the longest."""
    replies, began = [], monotonic()
    with _as_download_errors(), _yfinance() as yf:
        for pause in (*PAUSES, None):
            try:
                with _as_download_errors():
                    replies.append(_attempt(yf, symbol, session))
                if not replies[-1].history.starts_late(Span()):
                    return replies[-1]
            except (UnknownSymbolError, SessionError, DatabaseError):
                raise
            except DownloadError as error:
                failure = error
            # Don't retry a server that has stalled for a whole time-out.
            if pause is None or monotonic() - began > sum(TIMEOUT):
                break
            sleep(pause)
    if not replies:
        raise failure
    return max(replies, key=lambda reply: len(reply.history.bars))


@contextmanager
def _as_download_errors() -> Iterator[None]:
    """yfinance passes on whatever its libraries raise, and fails in many ways on an odd reply."""
    try:
        yield
    except DownloadError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {printable(error)[:100]}"
        if type(error).__module__.partition(".")[0] in ("peewee", "sqlite3"):
            raise DatabaseError(
                f"yfinance can't use its database ({cause}); close other programs that use "
                f"yfinance, or delete its cache folder {_database_folder()}, and run again"
            ) from error
        if isinstance(error, ImportError):
            raise DownloadError(f"yfinance can't be loaded ({cause}); reinstall it") from error
        raise DownloadError(
            f"yfinance could not read Yahoo's reply ({cause}); try again later, or upgrade yfinance"
        ) from error


def _database_folder() -> str:
    import yfinance.cache

    manager = getattr(yfinance.cache, "_TzDBManager", None)  # it has no public way to ask
    return manager.get_location() if manager else "py-yfinance"


def _dividend_currencies(ticker: Any) -> dict[str, str]:
    """``history`` drops these, and ``get_dividends`` would download everything again."""
    dividends = getattr(getattr(ticker, "_price_history", None), "_dividends", None)
    if not isinstance(dividends, pd.DataFrame) or "currency" not in dividends:
        return {}
    tags = dividends["currency"].items()
    return {f"{day:%Y-%m-%d}": tag for day, tag in tags if isinstance(tag, str) and tag}


@contextmanager
def _yfinance() -> Iterator[Any]:
    """yfinance, raising its errors instead of logging each as "possibly delisted"."""
    import yfinance as yf

    logger = logging.getLogger("yfinance")
    before = yf.config.debug.hide_exceptions, logger.disabled
    yf.config.debug.hide_exceptions, logger.disabled = False, True
    try:
        yield yf
    finally:
        yf.config.debug.hide_exceptions, logger.disabled = before


def _attempt(yf: Any, symbol: str, session: Any) -> Reply:
    errors = yf.exceptions
    yf.data.YfData.cache_get.cache_clear()  # it holds on to failed replies too
    try:
        ticker = yf.Ticker(symbol, session=session)
    except errors.YFDataException as error:
        raise SessionError(
            "yfinance refuses this session, as it takes only a plain one of curl_cffi or "
            "requests, without caching; leave out session=, since prices are cached anyway"
        ) from error
    try:
        request = {"interval": "1d", "auto_adjust": False, "keepna": True, "timeout": TIMEOUT}
        try:
            frame = ticker.history(period="max", **request)
        except (errors.YFTzMissingError, OSError) as error:
            # The time zone's look-up hides Yahoo's reason; a request without dates shows it.
            if not _is_timeout(error):
                ticker.history(period="5d", **request)
            raise
        currencies = _dividend_currencies(ticker)
        return read_reply(frame, ticker.get_history_metadata(), now(), currencies)
    except DownloadError:
        raise
    except errors.YFRateLimitError as error:
        raise RateLimitError("Yahoo is limiting requests; wait a few minutes") from error
    except errors.YFPricesMissingError as error:
        if not error.yahoo_reason:  # Yahoo says so when it doesn't know a symbol
            raise DownloadError("Yahoo's reply held no prices; try again later") from error
        reason = error.yahoo_reason.lower()
        if "no data" in reason or "not found" in reason:
            raise UnknownSymbolError(
                "Yahoo has no prices for this symbol; check its spelling and its exchange "
                "suffix, as in 0005.HK"
            ) from error
        raise DownloadError(f"Yahoo failed ({error.yahoo_reason}); try again later") from error
    except (errors.YFException, OSError, ValueError, LookupError, TypeError) as error:
        # The HTTP libraries' errors are all OSErrors, even those about a reply that arrived.
        is_reply = isinstance(error, ValueError) or type(error).__name__ == "HTTPError"
        if isinstance(error, OSError) and not is_reply:
            problem = "Yahoo did not answer in time" if _is_timeout(error) else "can't reach Yahoo"
            raise NetworkError(f"{problem} ({type(error).__name__}); check the network") from error
        raise DownloadError("Yahoo's reply held no prices; try again later") from error


def _is_timeout(error: Exception) -> bool:
    return "Timeout" in type(error).__name__  # the two HTTP libraries share no class for it
