"""What can be kept of a reply: the bars of sessions that have ended, and facts of the symbol."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from gc_backtrader.errors import DownloadError
from gc_backtrader.prices.options import EVENT_ROLES
from gc_backtrader.prices.yahoo.cache import FIELDS, YahooHistory, received_through

_DAY = pd.Timedelta(days=1)
# Closing auctions and delayed quotes end after the session's official close.
_SETTLING = pd.Timedelta(minutes=45)
_REACH = pd.DateOffset(years=98)  # yfinance asks for no more than 99


class Reply(NamedTuple):
    history: YahooHistory
    unfinished: int  # bars that were left out
    awaited: pd.Timestamp | None  # a day that has traded and ended, and has no bar yet


def read_reply(
    frame: pd.DataFrame,
    meta: Mapping[str, Any],
    fetched: pd.Timestamp,
    dividend_currencies: dict[str, str],
) -> Reply:
    if frame.empty or not (frame["Close"] > 0).any():
        raise DownloadError("Yahoo's reply held no prices; try again later")
    clock = fetched.tz_convert(frame.index.tz).tz_localize(None)
    closes_at = (meta.get("currentTradingPeriod") or {}).get("regular", {}).get("end")
    ended = _last_ended_day(clock, _local(closes_at))
    bars = frame.rename(columns=lambda name: name.lower().removeprefix("stock ").replace(" ", "_"))
    bars = bars.reindex(columns=[*FIELDS, *EVENT_ROLES], fill_value=0).astype(float)
    bars.index = frame.index.tz_localize(None).normalize().as_unit("us").rename("date")
    final = bars[bars.index <= ended]
    if not (final["close"] > 0).any():
        raise DownloadError("has no session that has ended yet; try again later")
    listed, last_trade = _local(meta.get("firstTradeDate")), _local(meta.get("regularMarketTime"))
    history = YahooHistory(
        bars=final,
        fetched=fetched,
        final_through=received_through(final, ended),
        currency=meta.get("currency"),
        instrument_type=meta.get("instrumentType"),
        listed=listed and max(listed, clock - _REACH).normalize(),
        dividend_currencies=dividend_currencies,
    )
    awaited, last = None, history.priced_days[-1]
    if last_trade is not None and last < last_trade.normalize() <= min(ended, last + 7 * _DAY):
        awaited = last_trade.normalize()
    return Reply(history, len(bars) - len(final), awaited)


def _local(moment: object) -> pd.Timestamp | None:
    return moment.tz_localize(None) if isinstance(moment, pd.Timestamp) else None


def _last_ended_day(clock: pd.Timestamp, closes_at: pd.Timestamp | None) -> pd.Timestamp:
    """The last day whose session has ended and settled. An unknown one runs to midnight."""
    settled = clock - _SETTLING
    today = settled.normalize()
    if closes_at is None:
        return today - _DAY
    session_day = (closes_at - pd.Timedelta(seconds=1)).normalize()
    # Yahoo may give the next session already; today's is taken to have ended at the same time.
    has_ended = session_day >= today and settled >= today + (closes_at - session_day)
    return today if has_ended else today - _DAY
