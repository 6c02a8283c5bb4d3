"""Making every check of a strategy."""

import pandas as pd

from gc_backtrader.account.benchmark import index_over
from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.feeds.roles import Traded
from gc_backtrader.cerebro.strategies.params import (
    all_params,
)
from gc_backtrader.cerebro.strategies.strategy_file import strategy_class
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.setups.from_prices import PriceSetup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.model.settings import check_whole
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.checks.performance.breakdown import by_year
from gc_backtrader.research.checks.performance.walk_forward import Schedule
from gc_backtrader.research.checks.plan import Plan
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.runs.cerebro_trader import CerebroTrader, progress_in_python
from gc_backtrader.research.checks.runs.panel import checked_panel
from gc_backtrader.research.checks.runs.trader import CompiledTrader, Trader
from gc_backtrader.research.checks.verdict.evidence import gather
from gc_backtrader.research.checks.verdict.rules import judge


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
        holdings = PriceSetup(search.strategy, execution, frames).holdings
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
