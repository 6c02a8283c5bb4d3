"""Tables 2 and 3: our backtests of the paper's stocks, beside the printed ones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.choice import run_backtest
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.sides import grid_sides
from gc_backtrader.engines.setups.from_prices import PriceSetup, check_prices
from gc_backtrader.paper import published
from gc_backtrader.prices.read import Frames
from gc_backtrader.strategy import RideMood

# The table that each run is held against.
RUNS = ((2, {"filter": "gc2"}), (3, {"filter": "gc3"}), (3, {"filter": "ls", "lam": 0.79}))
SEARCHED = {"lam": [round(0.5 + 0.005 * i, 3) for i in range(100)], "period": range(2, 21)}


@dataclass(frozen=True, eq=False)
class Replication:
    """``agreement`` has a row for each stock, and last one for them all."""

    table: int
    run: BacktestResult
    agreement: pd.DataFrame


def published_positions(table: int, symbol: str, dates: pd.DatetimeIndex) -> np.ndarray:
    """Whether the paper holds the stock on the way to each close but the first."""
    cycles = published.cycles(table).query("symbol == @symbol")
    days = dates.to_numpy()[1:, None]
    return ((cycles["buy_date"].to_numpy() < days) & (days <= cycles["sell_date"].to_numpy())).any(
        1
    )


def replicate_tables(frames: Frames, index: pd.Series | None) -> list[Replication]:
    setup = PriceSetup.of(frames, RideMood, index)
    runs = [(table, run_backtest(setup, params, "cerebro")) for table, params in RUNS]
    return [Replication(table, run, _agreement(table, run)) for table, run in runs]


def _agreement(table: int, run: BacktestResult) -> pd.DataFrame:
    rows, cycles = [], published.cycles(table)
    for symbol, printed in zip(published.SYMBOLS, published.ACCUMULATED[table], strict=True):
        dates = run.prices[symbol].index
        held = run.positions.loc[dates[1:], symbol].to_numpy() > 0
        theirs, ours = (frame[frame["symbol"] == symbol] for frame in (cycles, run.cycles))
        rows.append(
            {
                "published_return": printed / 100,
                "same_position": np.mean(held == published_positions(table, symbol, dates)),
                "dates_hit": sum(theirs[k].isin(ours[k]).sum() for k in ("buy_date", "sell_date")),
                "published_dates": 2 * len(theirs),
            }
        )
    stocks = pd.DataFrame(rows)
    rows.append(
        {
            "published_return": published.PORTFOLIO[table] / 100,
            "same_position": stocks["same_position"].mean(),
            **stocks[["dates_hit", "published_dates"]].sum(),
        }
    )
    return run.metrics[["total_return"]].join(pd.DataFrame(rows, run.metrics.index))


def search_settings(frames: Frames, progress: Progress = silent) -> pd.DataFrame:
    """For each filter, table, lam and period, the share of days in the paper's position."""
    search = Search.of(RideMood, SEARCHED | {"filter": ["gc2", "gc3", "ls"]}, len(frames))
    grid = search.grid
    shares = {table: np.zeros(grid.size) for table in (2, 3)}
    for done, (symbol, frame) in enumerate(frames.items()):
        progress("Searching", done, len(frames))
        check_prices(symbol, frame, Execution(), search.warm_up)
        held = grid_sides({symbol: frame}, search, Execution())[symbol][:-1] > 0
        for table, share in shares.items():
            theirs = published_positions(table, symbol, frame.index)
            share += (held == theirs[:, None]).mean(axis=0) / len(frames)
    settings = pd.DataFrame(grid.columns())[["filter", "lam", "period"]]
    found = pd.concat([settings.assign(table=k, same_position=v) for k, v in shares.items()])
    return found.sort_values(
        ["table", "filter", "same_position"], ascending=[True, True, False], ignore_index=True
    )
