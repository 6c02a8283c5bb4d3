"""The data of a backtest's interactive chart: a block for the account, then one for each symbol."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from gc_backtrader.account.curves import from_one
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.formatting import count, date, money, percent, printable
from gc_backtrader.report.charts.live import (
    COARSE_BYTES,
    Block,
    curve,
    curves_block,
    index_curve,
    milliseconds,
    on_dates,
    packed,
)


def backtest_blocks(
    runs: Mapping[str, BacktestResult], charted: Sequence[str] | None = None, remark: str = ""
) -> list[Block]:
    """``charted`` are the symbols that get a chart, all by default. ``remark`` says why not all."""
    first = next(iter(runs.values()))
    symbols = list(first.prices)
    charted = symbols if charted is None else charted
    has_portfolio = len(symbols) > 1 or first.remainder.any() or not charted
    block_of = {symbol: place for place, symbol in enumerate(charted, 1)}
    account = {
        "symbols": [printable(symbol) for symbol in symbols],
        "blockOf": [block_of.get(symbol) for symbol in symbols],
        "portfolio": _portfolio(runs) if has_portfolio else None,
        "runs": [_trades(name, run) | _holdings(run, has_portfolio) for name, run in runs.items()],
        "remark": printable(remark),
    }
    by_symbol = [_RunBySymbol(name, run) for name, run in runs.items()]
    return [account, *(_symbol(symbol, first, by_symbol) for symbol in charted)]


def index_of(run: BacktestResult) -> pd.Series | None:
    """The index's growth under its name, if any of it falls within the run."""
    if "index" not in run.curves or run.curves["index"].isna().all():
        return None
    return run.curves["index"].rename(run.index_name)


def symbol_headline(run: BacktestResult, name: str, symbol: str) -> str:
    """Where the symbols share the cash, a symbol has a contribution and no return."""
    metrics = run.metrics.loc[symbol]
    cycles = count(int(metrics["cycles"]), "cycle")
    if run.sizing == "pooled":
        profit, contribution = run.contributions.loc[symbol, ["profit", "contribution"]]
        return (
            f"{symbol} with {name}: a {'loss' if profit < 0 else 'profit'} of {money(abs(profit))} "
            f"in {cycles}, contributing {percent(contribution)} to the return"
        )
    return (
        f"{symbol} with {name}: {percent(metrics['total_return'])} in {cycles}, "
        f"buy-and-hold {percent(metrics['buy_and_hold'])}"
    )


def _portfolio(runs: Mapping[str, BacktestResult]) -> Block:
    first = next(iter(runs.values()))
    strategies = {name: run.curves["strategy"] for name, run in runs.items()}
    curves = curves_block(strategies, first.curves["buy_and_hold"], index_of(first))
    return curves | {"name": printable(first.metrics.index[-1])}


def _trades(name: str, run: BacktestResult) -> Block:
    cycles = run.cycles
    exit_numbers, exit_types = pd.factorize(cycles["exit"])
    columns = {
        "symbol": pd.Index(list(run.prices)).get_indexer(cycles["symbol"]),
        "number": cycles["cycle"],
        "isLong": (cycles["side"] == "long").to_numpy(dtype=bool),
        "isOpen": cycles["is_open"],
        "buyTime": milliseconds(cycles["buy_date"]),
        "buyPrice": cycles["buy_price"],
        "sellTime": milliseconds(cycles["sell_date"]),
        "sellPrice": cycles["sell_price"],
        "shares": cycles["shares"].abs(),
        "profit": cycles["profit"],
        "commission": cycles["commission"],
        "exitType": exit_numbers,
        "netReturn": cycles["net_return"],
        "accumulated": cycles["accumulated_return"],
    }
    return {
        "name": printable(name),
        "isAllIn": run.sizing == "all-in",
        "cycles": {column: packed(values) for column, values in columns.items()},
        "exitTypes": [printable(order) for order in exit_types],
    }


def _holdings(run: BacktestResult, has_portfolio: bool) -> Block:
    if not has_portfolio:
        return {}
    by_symbol = run.contributions.loc[list(run.prices)]
    columns = {name: name for name in ("contribution", "profit", "weight", "cycles")}
    note = f"The contributions add up to the return of {percent(run.total_return)}."
    if remainder := run.remainder.iloc[-1]:
        note = f"The return also includes {money(remainder)} that belongs to no symbol."
    return {
        "weights": [packed(run.weights[symbol], COARSE_BYTES) for symbol in run.prices],
        "contributions": {
            key: packed(by_symbol[name].to_numpy(dtype=float))
            for key, name in (columns | {"winRate": "win_rate"}).items()
        },
        "contributionsNote": note,
    }


def _symbol(symbol: str, first: BacktestResult, runs: list["_RunBySymbol"]) -> Block:
    prices = first.prices[symbol]
    columns = {name: prices[name].to_numpy(dtype=float) for name in ("open", "high", "low")}
    if not all(np.isfinite(values).any() for values in columns.values()):
        columns = {}
    columns["close"] = prices["close"].to_numpy(dtype=float)
    if (prices["volume"] > 0).any():
        columns["volume"] = prices["volume"].to_numpy(dtype=float)
    has_growth = any(run.has_growth for run in runs)
    return {
        "times": packed(milliseconds(prices.index)),
        "bars": {name: packed(values) for name, values in columns.items()},
        "curves": _compared_curves(first, symbol) if has_growth else [],
        "runs": [run.block(symbol) for run in runs],
    }


def _compared_curves(run: BacktestResult, symbol: str) -> list[Block]:
    measured, dates = run.symbol_curves[symbol], run.prices[symbol].index
    curves = [curve("Buy and hold", "held", from_one(on_dates(measured["buy_and_hold"], dates)))]
    if "index" in measured:
        curves.append(index_curve(measured["index"].rename(run.index_name), dates))
    return curves


class _RunBySymbol:
    """A run's tables, split by symbol once and not searched for each."""

    def __init__(self, name: str, run: BacktestResult) -> None:
        self.name, self.run = name, run
        self.has_growth = run.sizing != "pooled"
        self.fill_rows = run.fills.groupby("symbol").indices
        self.fills = {
            "time": milliseconds(run.fills["date"]),
            "shares": run.fills["shares"].to_numpy(dtype=float),
            "price": run.fills["price"].to_numpy(dtype=float),
        }
        self.pending = {order.symbol: order for order in run.pending.itertuples()}

    def block(self, symbol: str) -> Block:
        run, dates = self.run, self.run.prices[symbol].index
        rows, measured = self.fill_rows.get(symbol, []), run.symbol_curves[symbol]
        block: Block = {
            "headline": printable(symbol_headline(run, self.name, symbol)),
            "fills": {name: packed(values[rows]) for name, values in self.fills.items()},
            "pending": self._pending(symbol),
            "mood": self._mood(symbol, dates),
            "lines": self._lines(symbol, dates),
        }
        if self.has_growth:
            growth = on_dates(measured["strategy"], dates)
            block["curve"] = curve(self.name, "strategy", growth)
        else:
            block["profit"] = packed(on_dates(measured["profit"], dates))
        if run.sizing != "all-in" and len(rows):
            block["weight"] = packed(on_dates(measured["weight"], dates), COARSE_BYTES)
        return block

    def _pending(self, symbol: str) -> str:
        if symbol not in self.pending:
            return ""
        order = self.pending[symbol]
        return (
            f"Pending: the {order.signal} signal of {date(order.date)} has no later bar to fill on."
        )

    def _mood(self, symbol: str, dates: pd.DatetimeIndex) -> Block | None:
        if symbol not in self.run.moods:
            return None
        lines = self.run.moods[symbol]
        return {
            name: packed(on_dates(lines[name], dates), COARSE_BYTES)
            for name in ("mood_ma", "a1", "a2")
        }

    def _lines(self, symbol: str, dates: pd.DatetimeIndex) -> list[Block]:
        """The strategy's other indicators, a line at a time."""
        return [
            {
                "name": printable(
                    indicator.name if indicator.lines.shape[1] == 1 else f"{indicator.name}: {name}"
                ),
                "panel": None if indicator.panel is None else printable(indicator.panel),
                "hasOutliers": "mood_ma" in indicator.lines,
                "values": packed(on_dates(values, dates)),
            }
            for indicator in self.run.indicators.get(symbol, [])
            for name, values in indicator.lines.items()
        ]
