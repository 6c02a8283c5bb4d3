"""Does a result survive costs, new data and chance?"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from gc_backtrader.account.benchmark import index_over
from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import Execution, has_opens
from gc_backtrader.common.display import Result
from gc_backtrader.common.formatting import count
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.errors import PriceError
from gc_backtrader.model.settings import DEFAULTS, Settings, check_whole
from gc_backtrader.prices.read import Frames, Prices, as_frames, benchmark_closes
from gc_backtrader.research.checks.fragility import fragility
from gc_backtrader.research.checks.ladder import break_even_cost, cost_ladder
from gc_backtrader.research.checks.luck import SearchLuck, Timing, search_test, timing_test
from gc_backtrader.research.checks.panel import Panel
from gc_backtrader.research.checks.verdict import Verdict, judge
from gc_backtrader.research.checks.walk_forward import Schedule, WalkForward, walk_forward
from gc_backtrader.research.engine.compiled import grid_positions
from gc_backtrader.research.engine.grid import Grid, check_memory
from gc_backtrader.runner import check_prices

LEAST_BARS = 120
DEFAULT_AXES = {
    "lam": (0.5, 0.6, 0.7, 0.8, 0.9, 0.95),
    "period": (2, 3, 5, 10, 20),
    "smooth": (1, 3, 5, 10, 20),
}


@dataclass(frozen=True, eq=False, repr=False)
class ValidationResult(Result):
    """The tests of a strategy, and the verdict on them.

    Print it for the tables, or use ``plot()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    verdict
        Prints as a few sentences. Has ``outcome`` ("edge", "mixed" or "no_edge"), ``checks`` and
        ``is_fragile``.
    ladder : DataFrame
        The metrics with the paper's assumptions, then a later fill, then costs.
    break_even_cost : float
        The cost of a side at which the lead over buy-and-hold is gone.
    walk_forward
        ``windows``, ``curves`` and ``metrics`` of settings chosen on past data alone.
    timing, search
        The ``p_value`` of the timing; ``spa_p_value`` and ``deflated_sharpe`` of the search.
    fragility : DataFrame
        The returns on nudged prices and later starts.
    settings : dict
        The ones under test.

    Examples
    --------
    >>> result = gcb.validate(gcb.sample_prices()[0], filter="gc3", lam=[0.6, 0.7])
    >>> list(result.verdict.checks)
    ['costs', 'walk_forward', 'timing', 'search']
    """

    settings: dict[str, Any]
    grid: Grid
    execution: Execution
    schedule: Schedule
    seed: int
    prices: Frames
    without_opens: list[str]
    index: pd.Series | None
    ladder: pd.DataFrame
    curves: pd.DataFrame
    break_even_cost: float
    walk_forward: WalkForward
    timing: Timing
    search: SearchLuck
    fragility: pd.DataFrame
    verdict: Verdict


def validate(
    prices: Prices,
    benchmark: Prices | None = None,
    fill: str = "next-open",
    costs: Rate = 0.001,
    *,
    brokerage: Rate = 0.0,
    slippage: Rate = 0.0,
    train: int | None = None,
    test: int | None = None,
    anchored: bool = False,
    metric: str = "sharpe",
    seed: int = 0,
    **settings: Any,
) -> ValidationResult:
    """Test RideMood against costs, new data and chance, and give a verdict.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    benchmark : Series or DataFrame, optional
        An index to compare with. It is not traded.
    fill : str, default "next-open"
        Where orders fill: at the "close" that gave the signal, the "next-open" or "next-close".
    costs : float or str, default 0.001
        The cost of each side, as 0.001, "0.1%" or "10bp"; or "hk" for Hong Kong's charges.
    brokerage, slippage : float or str, default 0
        Rates that are added to the costs.
    train, test : int, optional
        The walk-forward's windows, in bars: 756 and 252, or a half and a sixth of the bars.
    anchored : bool, default False
        Train on all earlier bars.
    metric : str, default "sharpe"
        What ranks settings: also "sortino", "calmar", "total_return", "annual_return" or
        "max_drawdown".
    seed : int, default 0
        For resampling and nudging.
    **settings
        Single values are the settings under test. Lists are the grid that the walk-forward and
        the search test choose from; with none, 150 combinations of lam, period and smooth.

    Returns
    -------
    ValidationResult
        The verdict, and the numbers behind it.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> gcb.validate(prices, filter="gc3", lam=[0.6, 0.7, 0.8]).verdict.outcome
    'no_edge'
    """
    frames = as_frames(prices)
    return run_validation(
        frames,
        benchmark_closes(benchmark),
        *plan_search(settings, len(frames)),
        Execution(fill, Costs.of(costs, brokerage, slippage)),
        Schedule(train, test, anchored, metric),
        seed,
    )


def plan_search(given: Mapping[str, Any], symbols: int) -> tuple[Settings, Grid]:
    """Of a list, the default is under test if it is there, and otherwise the middle value."""
    grid = Grid.of_settings(given, symbols)
    tested = {
        name: default if default in grid.axes[name] else grid.axes[name][len(grid.axes[name]) // 2]
        for name, default in DEFAULTS.as_dict().items()
    }
    if grid.size == 1:
        wider = {name: tuple(sorted({*own, tested[name]})) for name, own in DEFAULT_AXES.items()}
        grid = Grid(grid.axes | wider)
    return Settings(**tested), grid


def run_validation(
    frames: Frames,
    index: pd.Series | None,
    settings: Settings,
    grid: Grid,
    execution: Execution,
    schedule: Schedule,
    seed: int,
    progress: Progress = silent,
) -> ValidationResult:
    seed = check_whole("seed", seed, 0)
    panel, without_opens = _panel(frames, execution)
    bars = len(panel.dates)
    if bars < LEAST_BARS:
        raise PriceError(f"a validation takes at least {LEAST_BARS} bars, not {count(bars, 'bar')}")
    for symbol, frame in panel.frames.items():
        check_prices(symbol, frame, panel.execution, grid.warm_up + 1)
    check_memory(grid.size, bars * (len(frames) + 100), count(bars, "bar"))
    schedule = schedule.fitted_to(bars)
    searched, tested = {}, {}
    alone = Grid.of_settings(settings.as_dict(), 1)
    for done, (symbol, close) in enumerate(panel.closes.items()):
        progress("Filtering", done, len(frames))
        searched[symbol] = grid_positions(close, grid)
        tested[symbol] = grid_positions(close, alone)[:, 0]
    ladder, curves = cost_ladder(panel, tested)
    break_even = break_even_cost(panel, tested)
    walk = walk_forward(panel, grid, searched, schedule, progress)
    progress("Testing against luck", 0, 1)
    timing, search = timing_test(panel, tested), search_test(panel, searched, seed)
    spread = fragility(panel, settings, seed, progress)
    return ValidationResult(
        settings=settings.as_dict(),
        grid=grid,
        execution=panel.execution,
        schedule=schedule,
        seed=seed,
        prices=frames,
        without_opens=without_opens,
        index=index_over(index, panel.dates),
        ladder=ladder,
        curves=curves,
        break_even_cost=break_even,
        walk_forward=walk,
        timing=timing,
        search=search,
        fragility=spread,
        verdict=judge(ladder, break_even, walk, timing, search, spread),
    )


def _panel(frames: Frames, execution: Execution) -> tuple[Panel, list[str]]:
    """The next close stands in for the next open where there are no opens."""
    lacking = [symbol for symbol, frame in frames.items() if not has_opens(frame)]
    if execution.fill != "next-open":
        return Panel(frames, execution), []
    if len(lacking) == len(frames):
        execution = replace(execution, fill="next-close")
    filled = {symbol: frames[symbol].assign(open=frames[symbol]["close"]) for symbol in lacking}
    return Panel(frames | filled, execution), lacking
