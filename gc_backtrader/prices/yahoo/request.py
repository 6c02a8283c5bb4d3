"""One symbol's whole daily history from Yahoo, through yfinance."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from time import sleep
from typing import Any

import pandas as pd

from gc_backtrader.errors import DownloadError, NetworkError, RateLimitError, UnknownSymbolError
from gc_backtrader.prices.yahoo.cache import FIELDS, History

PAUSES = (1.0, 3.0)  # seconds before the second and the third attempt
_TIMEOUT = 5
# Closing auctions and delayed quotes end after the session's official close.
_SETTLING = pd.Timedelta(minutes=45)


def now() -> pd.Timestamp:
    return pd.Timestamp.now("UTC")


def fetch(symbol: str, session: Any = None) -> tuple[History, int]:
    """The finished bars, and how many unfinished ones were left out."""
    with _yfinance() as yf:
        for pause in PAUSES:
            try:
                return _attempt(yf, symbol, session)
            except UnknownSymbolError:
                raise
            except DownloadError:
                sleep(pause)
        return _attempt(yf, symbol, session)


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


def _attempt(yf: Any, symbol: str, session: Any) -> tuple[History, int]:
    errors = yf.exceptions
    yf.data.YfData.cache_get.cache_clear()  # it holds on to failed replies too
    try:
        ticker = yf.Ticker(symbol, session=session)
        request = {"interval": "1d", "auto_adjust": False, "keepna": True, "timeout": _TIMEOUT}
        try:
            frame = ticker.history(period="max", **request)
        except (errors.YFTzMissingError, OSError):
            # The time zone's look-up hides Yahoo's reason; a request without dates shows it.
            ticker.history(period="5d", **request)
            raise
        return _finished(frame, ticker.get_history_metadata().get("currentTradingPeriod"))
    except errors.YFRateLimitError as error:
        raise RateLimitError("Yahoo is limiting requests; wait a few minutes") from error
    except errors.YFPricesMissingError as error:
        reason = (error.yahoo_reason or "no data found").lower()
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
            raise NetworkError(
                f"can't reach Yahoo ({type(error).__name__}); check the network"
            ) from error
        raise DownloadError("Yahoo's reply held no prices; try again later") from error


def _finished(frame: pd.DataFrame, trading_period: Any) -> tuple[History, int]:
    if frame.empty:
        raise DownloadError("Yahoo's reply held no prices; try again later")
    fetched = now()
    today = fetched.tz_convert(frame.index.tz).tz_localize(None).normalize()
    final_through = today - pd.Timedelta(days=1)
    closes_at = (trading_period or {}).get("regular", {}).get("end")
    if isinstance(closes_at, pd.Timestamp):
        session_day = closes_at.tz_localize(None).normalize()
        if session_day > today or (session_day == today and fetched >= closes_at + _SETTLING):
            final_through = today
    bars = frame.rename(columns=lambda name: name.lower().replace(" ", "_"))[FIELDS].astype(float)
    bars.index = frame.index.tz_localize(None).normalize().as_unit("us").rename("date")
    final = bars[bars.index <= final_through]
    return History(final, fetched, final_through), len(bars) - len(final)
