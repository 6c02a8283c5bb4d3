"""Ranking a sweep's settings, and how far to trust the winner."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import DEFAULT_CASH, Execution, Lots
from gc_backtrader.account.interest import YearlyRates
from gc_backtrader.account.metric_table import RANKING_METRICS, SWEEP_METRICS, column_order
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.account.tariffs import Instruments
from gc_backtrader.cerebro.options import asked_of
from gc_backtrader.cerebro.strategies.params import AUTO, OFF, Off
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, StrategyLike
from gc_backtrader.common.display import Result
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.search import Search, grid_for
from gc_backtrader.engines.workers import Workers
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import check_choice
from gc_backtrader.prices.options import DateLike
from gc_backtrader.prices.read import Frames, Prices, as_frames, benchmark_closes
from gc_backtrader.research.surroundings import (
    Surroundings,
    is_numeric,
    surface_of,
    surroundings_of,
)
from gc_backtrader.research.sweep import run_sweep, warn_if_apart
from gc_backtrader.runner import as_strategy, index_apart, run_backtest
from gc_backtrader.strategy import RideMood

if TYPE_CHECKING:
    from gc_backtrader.research.checks.result import ValidationResult

DEFAULT_AXES = {"lam": [round(0.5 + 0.01 * i, 2) for i in range(50)], "period": range(2, 11)}


@dataclass(frozen=True, eq=False, repr=False)
class OptimizeResult(Result):
    """A ranking of settings. ``plot()`` draws its heat map, and ``validate()`` tests its winner.

    Print it for the tables, or use ``explore()``, ``plot()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    best : dict
        The winner's settings.
    winner : BacktestResult
        Its backtest on all the symbols.
    rows, ranking : DataFrame
        The sweep; and its means over the symbols, the best first.
    metric : str
        What they are ranked by.
    surroundings
        The scores ``best``, ``neighbours`` and ``median``; ``shape``, "plateau" or "spike"; and
        ``on_edge``, the settings in which the winner is at an end of the grid.

    Examples
    --------
    >>> result = gcb.optimize(gcb.sample_prices()[0], filter="gc3", period=[2, 3, 5])
    >>> result.ranking["period"].tolist()
    [3, 5, 2]
    """

    metric: str
    search: Search
    rows: pd.DataFrame
    ranking: pd.DataFrame
    best: dict[str, Any]
    surroundings: Surroundings
    surface: pd.Series  # the score over the two widest axes, with the rest at the winner's values
    winner: BacktestResult
    execution: Execution
    prices: Frames  # with the bars that only warm up
    index: pd.Series | None
    together: bool

    def validate(self, **options: Any) -> "ValidationResult":
        """Test the winner, allowing for this search. ``options`` are those of ``validate``."""
        from gc_backtrader.research.validate import validate_optimized

        return validate_optimized(self, **options)


def optimize(
    prices: Prices,
    benchmark: Prices | None = None,
    fill: str = "close",
    costs: Rate = 0.0,
    *,
    metric: str = "sharpe",
    brokerage: Rate = 0.0,
    slippage: Rate = 0.0,
    cash: float = DEFAULT_CASH,
    lot: Lots = None,
    strategy: StrategyLike = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    engine: str = AUTO,
    together: bool | Off = OFF,
    trade_from: DateLike | Off = OFF,
    cash_rate: YearlyRates | Off = OFF,
    borrow_rate: Rate | Off | None = OFF,
    instrument: Instruments | Off = OFF,
    **settings: Any,
) -> OptimizeResult:
    """Sweep, rank by the mean ``metric`` over the symbols, and backtest the winner.

    With nothing to choose between, RideMood's ``lam`` runs from 0.5 to 0.99 and ``period`` from 2
    to 10. ``cash`` and ``lot`` reach only what runs through Cerebro. The winner is in-sample;
    ``validate`` tells whether choosing this way holds up.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    benchmark : Series or DataFrame, optional
        An index to compare with. It is not traded.
    fill : str, default "close"
        Where orders fill: at the "close" that gave the signal, the "next-open" or "next-close".
    costs : float or str, default 0
        The cost of each side, as 0.001, "0.1%" or "10bp"; or "hk" for Hong Kong's charges.
    brokerage, slippage : float or str, default 0
        Rates that are added to the costs.
    metric : str, default "sharpe"
        What ranks settings: also "sortino", "calmar", "total_return", "annual_return" or
        "max_drawdown".
    cash : float, default 1,000,000
        The starting cash, which is split equally among the symbols.
    lot : float or dict, optional
        Shares in a board lot, or that number by symbol. Without it, shares are fractional.
    strategy : class or path, optional
        Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). RideMood by default.
    jobs : int, optional
        The cores to use; all by default.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster.
    engine : str, default "auto"
        "compiled" or "cerebro". By default the sweep is compiled where it can be, and the
        winner's backtest as ``backtest`` decides.
    together : bool, optional
        Run all the symbols in one Cerebro, for a strategy that looks across feeds. The rows are
        then the portfolio's.
    trade_from, cash_rate, borrow_rate, instrument : optional
        As for ``backtest``.
    **settings
        The strategy's params, each one value or several. RideMood's are
        ``filter``, ``lam``, ``period``, ``smooth``, ``floor`` and ``band``.

    Returns
    -------
    OptimizeResult
        The ranking, the best settings and their backtest.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> gcb.optimize(prices, index, filter="gc3", smooth=range(1, 11)).best["smooth"]
    8
    """
    chosen = as_strategy(strategy)
    asked = asked_of(
        chosen,
        Execution(fill, Costs.of(costs, brokerage, slippage), cash, lot),
        trade_from=trade_from,
        cash_rate=cash_rate,
        borrow_rate=borrow_rate,
        instrument=instrument,
        engine=engine,
        together=together,
    )
    frames = as_frames(prices)
    return run_optimize(
        frames,
        benchmark_closes(benchmark),
        Search.on(chosen, grid_to_rank(chosen, settings | asked.params, len(frames)), asked.engine),
        asked.execution,
        metric,
        Workers(jobs, scheduler),
        engine=asked.engine,
        together=asked.together,
    )


def grid_to_rank(strategy: type | StrategyFile, settings: dict[str, Any], symbols: int) -> Grid:
    """With nothing to choose between, RideMood gets DEFAULT_AXES for the settings not given."""
    grid = grid_for(strategy, settings, symbols)
    if strategy is RideMood and grid.size == 1:
        grid = grid_for(strategy, DEFAULT_AXES | settings, symbols)
    in_order = {name: tuple(sorted(own)) for name, own in grid.axes.items() if is_numeric(own)}
    return Grid(grid.axes | in_order)


def mean_scores(values: Floats) -> Floats:
    """The mean over symbols (rows). An undefined ratio, as of a sleeve never traded, counts 0."""
    return np.where(np.isfinite(values), values, 0.0).mean(axis=0)


def run_optimize(
    frames: Frames,
    index: pd.Series | None,
    search: Search,
    execution: Execution,
    metric: str,
    workers: Workers,
    progress: Progress = silent,
    engine: str = "auto",
    together: bool = False,
) -> OptimizeResult:
    check_choice("metric", metric, RANKING_METRICS)
    grid = search.grid
    holdings, index = index_apart(frames, index)
    swept = frames if together else holdings
    rows = run_sweep(swept, search, execution, workers, progress, together)
    by_symbol = {
        name: rows[name].to_numpy().reshape(-1, grid.size)
        for name in (*SWEEP_METRICS, "buy_and_hold")
    }
    means: dict[str, Any] = {name: mean_scores(values) for name, values in by_symbol.items()}
    beats = by_symbol["total_return"] > by_symbol["buy_and_hold"]
    means |= {"beats_buy_and_hold": beats.mean(axis=0), "is_ruined": means["is_ruined"] > 0}
    ranking = pd.DataFrame(grid.columns() | {name: means[name] for name in column_order(means)})
    order = np.argsort(-means[metric], kind="stable")
    best = grid.at(order[0])
    # A compiled sweep rounds nothing, and says so; its winner gets the real lots and fees.
    is_rougher = search.is_compiled and (execution.costs.hong_kong or execution.lot is not None)
    if not search.is_compiled or is_rougher:
        engine = "cerebro"
    winner = run_backtest(frames, index, execution, search.strategy, best, progress, engine=engine)
    if not (is_rougher or together):
        warn_if_apart(winner, rows.iloc[order[0] :: grid.size], "the winner")
    scores = means[metric].reshape(grid.shape)
    place = grid.place_of(order[0])
    return OptimizeResult(
        metric=metric,
        search=search,
        rows=rows,
        ranking=ranking.iloc[order].set_axis(pd.RangeIndex(1, grid.size + 1, name="rank")),
        best=best,
        surroundings=surroundings_of(grid, scores, place),
        surface=surface_of(grid, scores, place),
        winner=winner,
        execution=execution,
        prices=frames,
        index=index,
        together=together,
    )
