"""Where the big buyers and sellers are now."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.feeds.roles import names_the_index
from gc_backtrader.cerebro.recording.wanted import WantedSides
from gc_backtrader.cerebro.strategies.params import all_params, is_ours
from gc_backtrader.cerebro.strategies.strategy_file import (
    StrategyFile,
    StrategyLike,
    blamed_on,
    strategy_class,
)
from gc_backtrader.common.display import Result
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.setups.from_prices import PriceSetup, as_strategy, check_prices
from gc_backtrader.errors import SettingsError, names_flags
from gc_backtrader.model.filters import Ints
from gc_backtrader.model.mood import mood_lines
from gc_backtrader.model.settings import SETTING_NAMES, Settings
from gc_backtrader.prices.read import Frames, Prices, as_frames
from gc_backtrader.research.sides import compiled_sides, is_worth_compiling, riding_sides
from gc_backtrader.research.steadiness import Steadiness, steadiness_of
from gc_backtrader.strategy import RideMood

STALE_AFTER = pd.Timedelta(days=7)
RECENT_BARS = 60
_POSITIONS = {1: "long", 0: "flat", -1: "short"}


@dataclass(frozen=True, eq=False, repr=False)
class ScanResult(Result):
    """Where the big buyers and sellers are now.

    Print it for the table, or use ``explore()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    table : DataFrame
        A row for each symbol, new signals first: ``date``, ``close``, the filter's lines,
        ``upper_hand``, ``position``, the last ``signal``, its ``signal_date`` and ``is_new``.
        ``is_steady`` is False where the position or a new signal changes with a later start, or
        with prices moved within their rounding.
    settings : dict

    Examples
    --------
    >>> print(gcb.scan(gcb.sample_prices()[0]).table["date"].max().date())
    2008-10-14
    """

    settings: dict[str, Any]
    prices: Frames
    table: pd.DataFrame
    strategy: str
    recent: dict[str, pd.Series]  # each symbol's last values of mood_ma
    steadiness: Steadiness


def scan(prices: Prices, *, strategy: StrategyLike = None, **settings: Any) -> ScanResult:
    """Each symbol's latest strengths, RideMood's position, and its last signal.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    strategy : class or path, optional
        A ``RuleStrategy`` or a RideMood of your own, whose position is shown instead.
    **settings
        ``filter``, ``lam``, ``period``, ``smooth``, ``floor`` and ``band``, and the
        strategy's own params.

    Returns
    -------
    ScanResult
        Print it, or use its ``table``.

    Examples
    --------
    >>> gcb.scan(gcb.sample_prices()[0], filter="gc3").table["position"].tolist()
    ['flat', 'flat']
    """
    return run_scan(as_frames(prices), as_strategy(strategy), settings)


def run_scan(
    frames: Frames,
    strategy: type | StrategyFile,
    settings: Mapping[str, Any],
    progress: Progress = silent,
) -> ScanResult:
    name = strategy_class(strategy).__name__
    if not is_ours(strategy):
        other = "gc-backtrader orders" if names_flags() else "Study.orders"
        raise SettingsError(
            f"scan shows the mood, so {name} must be a RuleStrategy or a RideMood; for any "
            f"strategy's next trades, use {other}"
        )
    params = all_params(strategy, settings)
    checked = Settings.of({setting: params[setting] for setting in SETTING_NAMES})
    bars, rows, recent = sum(map(len, frames.values())), [], {}
    for symbol, frame in frames.items():
        check_prices(symbol, frame, Execution(), checked.warm_up)
    everything = list(frames) if any(map(names_the_index, frames)) else None  # even "benchmark"
    setup = PriceSetup(strategy, Execution(), frames, traded=everything)
    wanted = {} if strategy is RideMood else _wanted_sides(setup, params)
    for done, (symbol, frame) in enumerate(frames.items()):
        progress("Scanning", done, len(frames))
        lines = pd.DataFrame(mood_lines(frame["close"].to_numpy(), checked, bars), frame.index)
        sides = (
            wanted[symbol] if wanted else riding_sides(lines["mood_ma"].to_numpy(), checked.band)
        )
        rows.append(
            {"symbol": symbol} | _latest(frame["close"], lines, pd.Series(sides, frame.index))
        )
        recent[symbol] = lines["mood_ma"].iloc[-RECENT_BARS:]
    table = pd.DataFrame(rows).astype({"signal_date": "datetime64[us]"})
    # The last bar of a symbol that has long stopped is not today's.
    is_current = table["date"] >= table["date"].max() - STALE_AFTER
    table["is_new"] = is_current & (table["signal_date"] == table["date"])
    steadiness = steadiness_of(setup, params, [checked], progress)
    table["is_steady"] = [steadiness.of(symbol) for symbol in frames]
    table = table.sort_values(["is_new", "signal_date"], ascending=False, ignore_index=True)
    return ScanResult(
        settings=params,
        prices=frames,
        table=table,
        strategy=name,
        recent=recent,
        steadiness=steadiness,
    )


def _wanted_sides(setup: PriceSetup, params: dict[str, Any]) -> dict[str, Ints]:
    """By symbol, the side after each close, with the last one's signal, which has no fill yet."""
    frames = setup.frames
    if is_worth_compiling(frames) and (sides := compiled_sides(setup, params)):
        return sides
    with blamed_on(setup.strategy), setup.cerebro(params) as cerebro:
        cerebro.addanalyzer(WantedSides, _name="wanted")
        found = cerebro.run()[0].analyzers.wanted.get_analysis()
    return {symbol: np.array(found[symbol], np.int64) for symbol in frames}


def _latest(close: pd.Series, lines: pd.DataFrame, sides: pd.Series) -> dict[str, Any]:
    changes = sides.diff().fillna(sides)
    signals, last = changes[changes != 0], lines.iloc[-1]
    found = {
        "date": close.index[-1],
        "close": close.iloc[-1],
        **last[["a1", "a2", "mood", "mood_ma"]],
        "upper_hand": _upper_hand(last["mood"]),
        "position": _POSITIONS[int(sides.iloc[-1])],
        "signal": None,
        "signal_date": pd.NaT,
    }
    if len(signals):
        found["signal"] = "buy" if signals.iloc[-1] > 0 else "sell"
        found["signal_date"] = signals.index[-1]
    return found


def _upper_hand(mood: float) -> str:
    if mood > 0:
        return "buyers"
    return "sellers" if mood < 0 else "neither"
