"""Does a result survive costs, new data and chance?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from gc_backtrader.account.benchmark import index_over
from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.interest import YearlyRates
from gc_backtrader.account.tariffs import Instruments
from gc_backtrader.cerebro.options import asked_of
from gc_backtrader.cerebro.params import AUTO, OFF, Off, all_params, is_ours, split_options
from gc_backtrader.cerebro.roles import Traded
from gc_backtrader.cerebro.strategy_file import StrategyLike, strategy_class
from gc_backtrader.common.display import Result
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import check_names, check_whole
from gc_backtrader.prices.options import DateLike
from gc_backtrader.prices.read import Frames, Prices, as_frames, benchmark_closes
from gc_backtrader.research.checks.breakdown import WithoutBest, by_year
from gc_backtrader.research.checks.cerebro_trader import CerebroTrader, progress_in_python
from gc_backtrader.research.checks.evidence import gather
from gc_backtrader.research.checks.look_ahead import LookAhead
from gc_backtrader.research.checks.panel import checked_panel
from gc_backtrader.research.checks.plan import Plan, number_of
from gc_backtrader.research.checks.search import SearchLuck
from gc_backtrader.research.checks.terms import COSTS, FILL, TERMS, realistic
from gc_backtrader.research.checks.timing import Timing
from gc_backtrader.research.checks.trader import CompiledTrader, Trader
from gc_backtrader.research.checks.verdict import Verdict, judge
from gc_backtrader.research.checks.walk_forward import Schedule, WalkForward
from gc_backtrader.research.engine.grid import Grid
from gc_backtrader.research.engine.search import Search
from gc_backtrader.research.engine.workers import Workers
from gc_backtrader.runner import as_strategy, index_apart

if TYPE_CHECKING:
    from gc_backtrader.research.optimize import OptimizeResult

_OPTIONS = (
    "benchmark",
    "train",
    "test",
    "anchored",
    "metric",
    "seed",
    "engine",
    "jobs",
    "scheduler",
)


@dataclass(frozen=True, eq=False, repr=False)
class ValidationResult(Result):
    """The tests of a strategy, and the verdict on them.

    Print it for the tables, or use ``explore()``, ``plot()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    verdict
        Prints as a few sentences. Has ``outcome`` ("edge", "mixed" or "no_edge"), ``checks``,
        ``is_conclusive``, ``is_fragile`` and ``looks_ahead``.
    ladder : DataFrame
        The metrics with the paper's assumptions, then a later fill, then costs.
    break_even_cost : float
        The cost of a side at which the lead over buy-and-hold is gone.
    rivals : DataFrame
        The metrics of simpler things to do with the money.
    lead : DataFrame
        By rival, in log return a year: the lead, its 95% interval, and the least that would show.
    walk_forward
        ``windows``, ``curves`` and ``metrics`` of settings chosen on past data alone.
    timing, search
        The ``p_value`` of each; the search also has ``deflated_sharpe`` and ``overfitting``.
    fragility : DataFrame
        The returns on nudged prices and later starts.
    by_symbol, by_year : DataFrame
        The returns, and each symbol's timing with a ``q_value`` for false discoveries.
    without_best
        The returns without the ``symbol`` that leads most. None for one symbol.
    look_ahead
        The ``first_date`` on which an order depends on later prices, and ``is_random``.
    strategy, settings, is_picked, engine
        What is under test, whether it counts as picked from the grid, and what ran it.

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
    strategy: str
    engine: str
    under_test: str
    is_picked: bool
    rivals: pd.DataFrame
    lead: pd.DataFrame
    nudge: str
    by_symbol: pd.DataFrame
    by_year: pd.DataFrame
    without_best: WithoutBest | None
    look_ahead: LookAhead


def validate(
    prices: Prices,
    benchmark: Prices | None = None,
    fill: str = FILL,
    costs: Rate = COSTS,
    *,
    brokerage: Rate = 0.0,
    slippage: Rate = 0.0,
    train: int | None = None,
    test: int | None = None,
    anchored: bool = False,
    metric: str = "sharpe",
    seed: int = 0,
    strategy: StrategyLike = None,
    under_test: str | Off | None = OFF,
    engine: str = AUTO,
    jobs: int | Off | None = OFF,
    scheduler: str | Off | None = OFF,
    trade_from: DateLike | Off = OFF,
    cash_rate: YearlyRates | Off = OFF,
    borrow_rate: Rate | Off | None = OFF,
    instrument: Instruments | Off = OFF,
    traded: Traded | Off = OFF,
    **settings: Any,
) -> ValidationResult:
    """Test a strategy against costs, new data, chance and look-ahead, and give a verdict.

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
        For resampling and nudging, and for a strategy that draws random numbers.
    strategy : class or path, optional
        Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). RideMood by default.
    under_test : str, optional
        "best" tests the grid's winner by ``metric``. Otherwise, of each list, the strategy's
        default is under test if it is there, and else the middle value.
    engine : str, default "auto"
        "compiled" or "cerebro". By default RideMood and a ``RuleStrategy`` are compiled.
    jobs : int, optional
        The cores for runs through Cerebro; all by default.
    scheduler : str, optional
        The address of a Dask scheduler, to make those runs on its cluster.
    trade_from, cash_rate, borrow_rate, instrument, traded : optional
        As for ``backtest``.
    **settings
        The strategy's params. Lists are the grid; with none, RideMood and a rule get 150
        combinations of lam, period and smooth. Settings other than the defaults count as picked
        from the grid. A param with the name of an option from ``under_test`` on gets its value.

    Returns
    -------
    ValidationResult
        The verdict, and the numbers behind it.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> gcb.validate(prices, filter="gc3", lam=[0.6, 0.7, 0.8], under_test="best").verdict.outcome
    'no_edge'
    """
    chosen = as_strategy(strategy)
    ours, theirs = split_options(chosen, under_test=under_test, jobs=jobs, scheduler=scheduler)
    asked = asked_of(
        chosen,
        Execution(fill, Costs.of(costs, brokerage, slippage)),
        trade_from=trade_from,
        cash_rate=cash_rate,
        borrow_rate=borrow_rate,
        instrument=instrument,
        engine=engine,
        traded=traded,
    )
    holdings, engine = asked.traded, asked.engine
    if is_ours(chosen):  # its list of holdings is no axis of the grid
        holdings = asked.params.pop("traded", None)
    if holdings is not None:
        if engine == "compiled":
            raise SettingsError("with traded, a validation needs Cerebro; leave the engine out")
        engine = "cerebro" if engine == "auto" else engine
    return run_validation(
        as_frames(prices),
        benchmark_closes(benchmark),
        Plan.of(chosen, settings | theirs | asked.params, ours.get("under_test"), engine),
        asked.execution,
        schedule=Schedule(train, test, anchored, metric),
        seed=seed,
        workers=Workers(ours.get("jobs"), ours.get("scheduler")),
        traded=holdings,
    )


def validate_optimized(result: "OptimizeResult", **options: Any) -> ValidationResult:
    """Test an optimisation's winner on its prices, grid, strategy and metric.

    ``options`` are those of ``validate``, other than what is tested.
    """
    check_names(options, [*TERMS, *_OPTIONS])
    search, given = result.search, options.get
    if "engine" in options:
        search = Search.on(search.strategy, search.grid, options["engine"])
    return run_validation(
        result.prices,
        benchmark_closes(options["benchmark"]) if "benchmark" in options else result.index,
        Plan(search, number_of(search.grid, result.best), is_best=True),
        realistic(result.execution, options),
        schedule=Schedule(
            given("train"), given("test"), given("anchored", False), given("metric", result.metric)
        ),
        seed=given("seed", 0),
        workers=Workers(given("jobs"), given("scheduler")),
    )


def run_validation(
    frames: Frames,
    index: pd.Series | None,
    plan: Plan,
    execution: Execution,
    *,
    schedule: Schedule,
    seed: int,
    workers: Workers,
    traded: Traded = None,
    progress: Progress | None = None,
) -> ValidationResult:
    seed, search = check_whole("seed", seed, 0), plan.search
    if traded is None:
        holdings, index = index_apart(frames, index)
        frames = holdings if search.is_compiled else frames  # a Cerebro's strategy may read it
    panel, without_opens = checked_panel(frames, execution, search)
    schedule.fitted_to(len(panel.dates))  # before the runs, which may be long
    trader: Trader = CompiledTrader(panel, search, progress or silent)
    if not search.is_compiled:
        told = progress or progress_in_python()
        trader = CerebroTrader(
            panel, search, workers=workers, traded=traded, seed=seed, progress=told
        )
    grid = trader.grid()
    schedule = schedule.fitted_to(len(grid.panel.dates))
    found = gather(trader, grid, plan, schedule, seed, progress or silent)
    return ValidationResult(
        settings=all_params(search.strategy, found.plan.tested),
        grid=search.grid,
        execution=panel.execution,
        schedule=schedule,
        seed=seed,
        prices={symbol: execution.measured(frames[symbol]) for symbol in grid.panel.frames},
        without_opens=without_opens,
        index=index_over(index, grid.panel.dates),
        ladder=found.ladder.table,
        curves=found.ladder.curves,
        break_even_cost=found.ladder.break_even_cost,
        walk_forward=found.walk_forward,
        timing=found.timing,
        search=found.search,
        fragility=found.fragility,
        verdict=judge(found),
        strategy=strategy_class(search.strategy).__name__,
        engine=search.engine,
        under_test="best" if plan.is_best else "default",
        is_picked=found.plan.is_picked,
        rivals=found.rivals,
        lead=found.lead,
        nudge=found.nudge,
        by_symbol=found.by_symbol,
        by_year=by_year(found.rival_curves[["strategy", "buy_and_hold", "same_exposure"]]),
        without_best=found.without_best,
        look_ahead=found.look_ahead,
    )
