"""Every combination of settings on every symbol."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.years import years_of
from gc_backtrader.cerebro.params import all_params, bars_needed, is_ours
from gc_backtrader.cerebro.strategy_file import (
    StrategyFile,
    StrategyLike,
)
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.errors import GCWarning, SettingsError, warn
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import SETTING_NAMES
from gc_backtrader.prices.read import Frames, Prices, as_frames
from gc_backtrader.research.engine.compiled import (
    SWEEP_METRICS,
    Batch,
    Integers,
    Window,
    batch_metrics,
    batches,
)
from gc_backtrader.research.engine.grid import Grid
from gc_backtrader.research.engine.workers import Workers
from gc_backtrader.runner import as_strategy, check_prices, run_backtest
from gc_backtrader.strategy import RideMood

# A symbol's number, the combinations' numbers, their metrics, and the warnings raised meanwhile.
_Piece = tuple[int, Integers, Floats, list[tuple[str, type[GCWarning]]]]


@dataclass(frozen=True)
class Search:
    """A strategy and the grid of its params."""

    strategy: type | StrategyFile
    grid: Grid

    @classmethod
    def of(cls, strategy: StrategyLike, settings: Mapping[str, Any], symbols: int) -> Self:
        chosen = as_strategy(strategy)
        if chosen is RideMood:
            return cls(chosen, Grid.of_settings(settings, symbols))
        defaults = all_params(chosen, {}) if is_ours(chosen) else {}
        given = {name: defaults[name] for name in SETTING_NAMES if name in defaults} | dict(
            settings
        )
        grid = Grid.of(given, symbols, our_settings=is_ours(chosen))
        all_params(chosen, grid.at(0))
        if taken := set(grid.axes) & {"symbol", "buy_and_hold", *SWEEP_METRICS}:
            raise SettingsError(f"the param {taken.pop()!r} has a result column's name; rename it")
        return cls(chosen, grid)

    @property
    def is_compiled(self) -> bool:
        return self.strategy is RideMood

    @property
    def warm_up(self) -> int:
        return bars_needed(self.strategy, self.grid.axes)


def sweep(
    prices: Prices,
    fill: str = "close",
    costs: Rate = 0.0,
    *,
    brokerage: Rate = 0.0,
    slippage: Rate = 0.0,
    strategy: StrategyLike = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    **settings: Any,
) -> pd.DataFrame:
    """Backtest every combination of settings on every symbol.

    RideMood runs compiled and makes ``backtest``'s trades, in fractional shares; of "hk" costs it
    uses the proportional part. Another strategy runs through Cerebro.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    fill : str, default "close"
        Where orders fill: at the "close" that gave the signal, the "next-open" or "next-close".
    costs : float or str, default 0
        The cost of each side, as 0.001, "0.1%" or "10bp"; or "hk" for Hong Kong's charges.
    brokerage, slippage : float or str, default 0
        Rates that are added to the costs.
    strategy : class or path, optional
        Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). RideMood by default.
    jobs : int, optional
        The cores to use; all by default.
    scheduler : str, optional
        The address of a Dask scheduler, to run on its cluster.
    **settings
        The strategy's params, each one value or several. RideMood's are
        ``filter``, ``lam``, ``period``, ``smooth``, ``floor`` and ``band``.

    Returns
    -------
    DataFrame
        A row for each symbol and combination: the settings, the metrics and ``buy_and_hold``.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> rows = gcb.sweep(prices, costs="10bp", lam=[0.6, 0.7, 0.8], period=range(2, 6))
    >>> len(rows)
    24
    """
    frames = as_frames(prices)
    execution = Execution(fill, Costs.of(costs, brokerage, slippage))
    search = Search.of(strategy, settings, len(frames))
    return run_sweep(frames, search, execution, Workers(jobs, scheduler))


def run_sweep(
    frames: Frames,
    search: Search,
    execution: Execution,
    workers: Workers,
    progress: Progress = silent,
) -> pd.DataFrame:
    grid = search.grid
    for symbol, frame in frames.items():
        check_prices(symbol, frame, execution, search.warm_up)
    if search.is_compiled:
        pieces = workers.run(_compiled_piece, _compiled_calls(frames, grid, execution), False)
    else:
        workers = _able_to_load(workers, search.strategy)
        pieces = workers.run(_cerebro_piece, _cerebro_calls(frames, search, execution), True)
    metrics = np.empty((len(SWEEP_METRICS), len(frames), grid.size))
    done, total = 0, len(frames) * grid.size
    raised: dict[str, type[GCWarning]] = {}
    progress("Sweeping", done, total)
    with closing(pieces):
        for symbol_number, numbers, values, notes in pieces:
            metrics[:, symbol_number, numbers] = values
            raised |= dict(notes)
            done += len(numbers)
            progress("Sweeping", done, total)
    for message, category in list(raised.items())[:5]:
        warn(message, category)
    if len(raised) > 5:
        warn(f"the sweep raised {len(raised) - 5:,} more warnings")
    columns = dict(zip(SWEEP_METRICS, metrics.reshape(len(SWEEP_METRICS), -1), strict=True))
    columns["cycles"] = columns["cycles"].astype(np.int64)
    held = [frame["close"].iloc[-1] / frame["close"].iloc[0] - 1 for frame in frames.values()]
    symbols = pd.Categorical.from_codes(np.repeat(np.arange(len(frames)), grid.size), list(frames))
    return pd.DataFrame(
        {"symbol": symbols, **grid.columns(len(frames)), **columns}
        | {"buy_and_hold": np.repeat(held, grid.size)},
        copy=False,
    )


def _able_to_load(workers: Workers, strategy: type | StrategyFile) -> Workers:
    """A class that can't be imported would reach a worker without its params and lines."""
    if isinstance(strategy, StrategyFile) or workers == Workers(jobs=1):
        return workers
    if strategy.__module__ != "__main__" and "<locals>" not in strategy.__qualname__:
        return workers
    cure = f"put {strategy.__name__} in a file of its own, and pass that file's path as strategy"
    if workers.scheduler:
        raise SettingsError(f"a cluster can't import a class of the running script; {cure}")
    warn(f"sweeping on one core; to use more, {cure}")
    return Workers(jobs=1)


def _compiled_calls(frames: Frames, grid: Grid, execution: Execution) -> Iterator[tuple[Any, ...]]:
    for number, frame in enumerate(frames.values()):
        close, legs = frame["close"].to_numpy(), execution.legs(frame)
        window = Window(0, len(frame) - 1, years_of(frame.index))
        for batch in batches(grid, len(frame)):
            yield number, close, legs, batch, window


def _compiled_piece(
    number: int, close: Floats, legs: Floats, batch: Batch, window: Window
) -> _Piece:
    return number, batch.numbers.ravel(), batch_metrics(close, legs, batch, [window])[0], []


def _cerebro_calls(
    frames: Frames, search: Search, execution: Execution
) -> Iterator[tuple[Any, ...]]:
    for number, (symbol, frame) in enumerate(frames.items()):
        for combination in range(search.grid.size):
            run = _Run({symbol: frame}, execution, search.strategy, search.grid.at(combination))
            yield number, combination, run


@dataclass(frozen=True, eq=False)
class _Run:
    frames: Frames
    execution: Execution
    strategy: type | StrategyFile
    params: dict[str, Any]


def _cerebro_piece(number: int, combination: int, run: _Run) -> _Piece:
    with warnings.catch_warnings(record=True, action="always", category=GCWarning) as caught:
        result = run_backtest(run.frames, None, run.execution, run.strategy, run.params)
    values = result.metrics[list(SWEEP_METRICS)].to_numpy(dtype=float)[:1].T
    notes = [(str(w.message), w.category) for w in caught if issubclass(w.category, GCWarning)]
    return number, np.array([combination]), values, notes
