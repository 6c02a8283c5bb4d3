"""Which engine runs a job: the fastest that gives Cerebro's result."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from gc_backtrader.account.result import BacktestResult
from gc_backtrader.cerebro.strategies.params import warm_up_of
from gc_backtrader.cerebro.strategies.strategy_file import strategy_class
from gc_backtrader.common.options import ENGINES
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.base import CannotRunError, Engine, Swept
from gc_backtrader.engines.cerebro.engine import CerebroEngine
from gc_backtrader.engines.compiled.engine import CompiledEngine, RuleNotCompiledError
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.lean.check import lean_obstacle
from gc_backtrader.engines.lean.engine import LeanEngine, warn_of_cerebro
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import SettingsError, warn
from gc_backtrader.model.settings import check_choice
from gc_backtrader.strategy import RuleStrategy

BIG_JOB = 50_000  # bars in all, which take Cerebro as long as loading the compiled code
_BAR_COLUMNS = ["open", "high", "low", "close", "volume"]
_Outcome = TypeVar("_Outcome")


def run_backtest(
    setup: Setup, given: Params, engine: str = "auto", progress: Progress = silent
) -> BacktestResult:
    params = setup.params(given)
    setup.check(warm_up_of(setup.strategy, params))
    is_small = sum(map(len, setup.frames.values())) < BIG_JOB
    asked = "cerebro" if engine == "auto" and is_small else engine
    run = on_first_able(
        setup, asked, lambda chosen: chosen.backtest(setup, params, progress), (), runs=1
    )
    return BacktestResult.of(
        run.ledger,
        setup.index,
        strategy=setup.strategy_name,
        settings=params,
        terms=run.terms,
        prices={
            symbol: setup.execution.measured(frame)[_BAR_COLUMNS]
            for symbol, frame in setup.frames.items()
        },
        indicators=run.indicators,
        engine=run.engine,
    )


def sweep_accounts(
    accounts: Sequence[Setup], grid: Grid, engine: str, workers: Workers, progress: Progress
) -> Swept:
    return on_first_able(
        accounts[0],
        engine,
        lambda chosen: chosen.sweep(accounts, grid, workers, progress),
        candidates_in(grid),
        runs=len(accounts) * grid.size,
    )


def candidates_in(grid: Grid) -> list[Params]:
    """A few combinations from all over the grid, of which at least one is likely to trade."""
    numbers = (int(share * (grid.size - 1)) for share in (0.5, 0, 1, 0.25, 0.75))
    return [grid.at(number) for number in dict.fromkeys(numbers)]


def on_first_able(
    setup: Setup,
    asked: str,
    job: Callable[[Engine], _Outcome],
    candidates: Sequence[Params] = ({},),
    runs: int = 100,
) -> _Outcome:
    """Do a job of about so many ``runs`` on the compiled engine, the lean one or Cerebro.

    Lean is first compared with Cerebro in a short trial, on one of the ``candidates``.
    """
    kind = strategy_class(setup.strategy)
    if check_choice("engine", asked, ENGINES) in ("auto", "compiled"):
        try:
            return job(CompiledEngine())
        except CannotRunError as obstacle:
            if asked == "compiled":
                raise SettingsError(
                    f"{kind.__name__} can't be compiled: {obstacle}; leave the engine out"
                ) from None
            if isinstance(obstacle, RuleNotCompiledError) and issubclass(kind, RuleStrategy):
                warn(f"{kind.__name__} runs more slowly, as it can't be compiled: {obstacle}")
    if asked != "cerebro":
        lean = LeanEngine(runs)
        reason = lean_obstacle(lean, setup, candidates) if candidates else None
        if reason is None:
            return job(lean)
        warn_of_cerebro(setup, reason)
    return job(CerebroEngine())
