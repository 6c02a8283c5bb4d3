"""Does a result survive costs, new data and chance?"""

from typing import TYPE_CHECKING, Any

from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.interest import YearlyRates
from gc_backtrader.account.tariffs import Instruments
from gc_backtrader.cerebro.feeds.roles import Traded
from gc_backtrader.cerebro.options import asked_of
from gc_backtrader.cerebro.strategies.params import AUTO, OFF, Off, is_ours, split_options
from gc_backtrader.cerebro.strategies.strategy_file import StrategyLike
from gc_backtrader.engines.search import Search
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.options import DateLike
from gc_backtrader.prices.read import Prices, as_frames, benchmark_closes
from gc_backtrader.research.checks.performance.walk_forward import Schedule
from gc_backtrader.research.checks.plan import Plan, number_of
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.terms import COSTS, FILL, TERMS, realistic
from gc_backtrader.research.checks.validation import run_validation
from gc_backtrader.runner import as_strategy

if TYPE_CHECKING:
    from gc_backtrader.research.optimize import OptimizeResult

ValidationResult.__module__ = __name__  # where it was first released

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
