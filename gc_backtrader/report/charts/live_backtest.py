"""The data of a backtest's interactive chart: a list of choices, then a block for each."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from gc_backtrader.account.curves import from_one
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.formatting import count, date, percent, printable
from gc_backtrader.report.charts.live import (
    MOOD_BYTES,
    Block,
    curve,
    curves_view,
    index_curve,
    milliseconds,
    on_dates,
    packed,
)


def backtest_blocks(runs: Mapping[str, BacktestResult]) -> list[Block]:
    first = next(iter(runs.values()))
    views = [_Run(name, run) for name, run in runs.items()]
    names = list(first.prices)
    blocks = [_symbol(symbol, first, views) for symbol in names]
    if len(names) > 1 or first.remainder.any():
        names.append(first.metrics.index[-1])
        blocks.append(_portfolio(runs))
    choices = {
        "symbols": [printable(name) for name in names],
        "runs": [printable(name) for name in runs],
        "hasPortfolio": len(names) > 1,
    }
    return [choices, *blocks]


def index_of(run: BacktestResult) -> pd.Series | None:
    """The index's growth under its name, if any of it falls within the run."""
    if "index" not in run.curves or run.curves["index"].isna().all():
        return None
    return run.curves["index"].rename(run.index_name)


def _portfolio(runs: Mapping[str, BacktestResult]) -> Block:
    first = next(iter(runs.values()))
    strategies = {name: run.curves["strategy"] for name, run in runs.items()}
    returns = " and ".join(f"{percent(run.total_return)} with {name}" for name, run in runs.items())
    headline = f"The portfolio: {returns}, buy-and-hold {percent(first.buy_and_hold)}"
    view = curves_view(strategies, first.curves["buy_and_hold"], index_of(first))
    return view | {"headline": printable(headline)}


def _symbol(symbol: str, first: BacktestResult, runs: list["_Run"]) -> Block:
    prices = first.prices[symbol]
    columns = {name: prices[name].to_numpy(dtype=float) for name in ("open", "high", "low")}
    if not all(np.isfinite(values).any() for values in columns.values()):
        columns = {}
    columns["close"] = prices["close"].to_numpy(dtype=float)
    if (prices["volume"] > 0).any():
        columns["volume"] = prices["volume"].to_numpy(dtype=float)
    measured = first.symbol_curves[symbol]
    held = from_one(on_dates(measured["buy_and_hold"], prices.index))
    curves = [curve("Buy and hold", "held", held)]
    if "index" in measured:
        curves.append(index_curve(measured["index"].rename(first.index_name), prices.index))
    return {
        "times": packed(milliseconds(prices.index)),
        "bars": {name: packed(values) for name, values in columns.items()},
        "curves": curves,
        "runs": [run.block(symbol) for run in runs],
    }


class _Run:
    """A run's tables, split by symbol once and not searched for each."""

    def __init__(self, name: str, run: BacktestResult) -> None:
        self.name, self.run = name, run
        self.metrics = run.metrics.to_dict("index")
        self.rows = run.cycles.groupby("symbol").indices
        self.cycles = _cycle_columns(run.cycles)
        self.pending = {own.symbol: own for own in run.pending.itertuples()}

    def block(self, symbol: str) -> Block:
        dates, own = self.run.prices[symbol].index, self.metrics[symbol]
        rows, growth = self.rows.get(symbol, []), self.run.symbol_curves[symbol]["strategy"]
        headline = (
            f"{symbol} with {self.name}: {percent(own['total_return'])} in "
            f"{count(len(rows), 'cycle')}, buy-and-hold {percent(own['buy_and_hold'])}"
        )
        return {
            "headline": printable(headline),
            "curve": curve(self.name, "strategy", on_dates(growth, dates)),
            "cycles": {name: packed(values[rows]) for name, values in self.cycles.items()},
            "pending": self._pending(symbol),
            "mood": self._mood(symbol, dates),
            "lines": self._lines(symbol, dates),
        }

    def _pending(self, symbol: str) -> str:
        if symbol not in self.pending:
            return ""
        own = self.pending[symbol]
        return f"Pending: the {own.signal} signal of {date(own.date)} has no later bar to fill on."

    def _mood(self, symbol: str, dates: pd.DatetimeIndex) -> Block | None:
        if symbol not in self.run.moods:
            return None
        lines = self.run.moods[symbol]
        return {
            name: packed(on_dates(lines[name], dates), MOOD_BYTES)
            for name in ("mood_ma", "a1", "a2")
        }

    def _lines(self, symbol: str, dates: pd.DatetimeIndex) -> list[Block]:
        """The strategy's own indicators, a line at a time."""
        return [
            {
                "name": printable(own.name if own.lines.shape[1] == 1 else f"{own.name}: {name}"),
                "panel": None if own.panel is None else printable(own.panel),
                "isWild": "mood_ma" in own.lines,
                "values": packed(on_dates(values, dates)),
            }
            for own in self.run.indicators.get(symbol, [])
            for name, values in own.lines.items()
        ]


def _cycle_columns(cycles: pd.DataFrame) -> dict[str, np.ndarray]:
    return {
        "number": cycles["cycle"].to_numpy(),
        "isLong": (cycles["side"] == "long").to_numpy(dtype=bool),
        "isOpen": cycles["is_open"].to_numpy(),
        "buyTime": milliseconds(cycles["buy_date"]),
        "buyPrice": cycles["buy_price"].to_numpy(),
        "sellTime": milliseconds(cycles["sell_date"]),
        "sellPrice": cycles["sell_price"].to_numpy(),
        "netReturn": cycles["net_return"].to_numpy(),
        "accumulated": cycles["accumulated_return"].to_numpy(),
    }
