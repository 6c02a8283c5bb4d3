"""Where the big buyers and sellers are now."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.common.display import Result
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.model.mood import estimate_mood
from gc_backtrader.model.rule import wants_long
from gc_backtrader.model.settings import Settings
from gc_backtrader.prices.read import Frames, Prices, as_frames
from gc_backtrader.runner import check_prices

STALE_AFTER = pd.Timedelta(days=7)


@dataclass(frozen=True, eq=False, repr=False)
class ScanResult(Result):
    """Where the big buyers and sellers are now.

    Print it for the table, or use ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    table : DataFrame
        A row for each symbol, new signals first: ``date``, ``close``, the filter's lines,
        ``upper_hand``, ``position``, the last ``signal``, its ``signal_date`` and ``is_new``.
    settings : dict

    Examples
    --------
    >>> print(gcb.scan(gcb.sample_prices()[0]).table["date"].max().date())
    2008-10-14
    """

    settings: dict[str, Any]
    prices: Frames
    table: pd.DataFrame


def scan(prices: Prices, **settings: Any) -> ScanResult:
    """Each symbol's latest strengths, RideMood's position, and its last signal.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    **settings
        ``filter``, ``lam``, ``period``, ``smooth``, ``floor`` and ``band``, as for RideMood.

    Returns
    -------
    ScanResult
        Print it, or use its ``table``.

    Examples
    --------
    >>> gcb.scan(gcb.sample_prices()[0], filter="gc3").table["position"].tolist()
    ['flat', 'flat']
    """
    return run_scan(as_frames(prices), Settings.of(settings))


def run_scan(frames: Frames, settings: Settings, progress: Progress = silent) -> ScanResult:
    rows: list[dict[str, Any]] = []
    for symbol, frame in frames.items():
        progress("Scanning", len(rows), len(frames))
        check_prices(symbol, frame, Execution(), settings.warm_up)
        rows.append({"symbol": symbol} | _latest(frame["close"], settings))
    table = pd.DataFrame(rows).astype({"signal_date": "datetime64[us]"})
    # The last bar of a symbol that has long stopped is not today's.
    is_current = table["date"] >= table["date"].max() - STALE_AFTER
    table["is_new"] = is_current & (table["signal_date"] == table["date"])
    table = table.sort_values(["is_new", "signal_date"], ascending=False, ignore_index=True)
    return ScanResult(settings.as_dict(), frames, table)


def _latest(close: pd.Series, settings: Settings) -> dict[str, Any]:
    lines = estimate_mood(close, **settings.as_dict())
    is_long, signal, signal_date = False, None, pd.NaT
    for date, mood_ma in lines["mood_ma"].items():
        if wants_long(is_long, mood_ma, settings.band) != is_long:
            is_long = not is_long
            signal, signal_date = "buy" if is_long else "sell", date
    last = lines.iloc[-1]
    return {
        "date": close.index[-1],
        "close": close.iloc[-1],
        **last[["a1", "a2", "mood", "mood_ma"]],
        "upper_hand": _upper_hand(last["mood"]),
        "position": "long" if is_long else "flat",
        "signal": signal,
        "signal_date": signal_date,
    }


def _upper_hand(mood: float) -> str:
    if mood > 0:
        return "buyers"
    return "sellers" if mood < 0 else "neither"
