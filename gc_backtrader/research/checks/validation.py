"""Making every check of a strategy."""

from dataclasses import replace

from gc_backtrader.account.benchmark import index_over
from gc_backtrader.common.formatting import count
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.base import CannotRunError, Engine
from gc_backtrader.engines.cerebro.engine import CerebroEngine
from gc_backtrader.engines.choice import candidates_in, on_first_able
from gc_backtrader.engines.compiled.engine import check_set_up, compiled_search, stepping_aside
from gc_backtrader.engines.setups.from_prices import PriceSetup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import SettingsError, option
from gc_backtrader.research.checks.performance.breakdown import by_year
from gc_backtrader.research.checks.performance.walk_forward import Schedule, whole_run_metrics
from gc_backtrader.research.checks.plan import ValidationPlan
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.runs.cerebro_run import RunContext
from gc_backtrader.research.checks.runs.cerebro_trader import (
    OTHER_RUNS,
    CerebroTrader,
    progress_in_python,
)
from gc_backtrader.research.checks.runs.compiled_trader import CompiledTrader
from gc_backtrader.research.checks.runs.panel import check_length, checked_panel
from gc_backtrader.research.checks.runs.trader import Searched
from gc_backtrader.research.checks.terms import Changes
from gc_backtrader.research.checks.verdict.evidence import Evidence, gather
from gc_backtrader.research.checks.verdict.rules import judge


def run_validation(
    plan: ValidationPlan,
    changes: Changes,
    *,
    schedule: Schedule,
    seed: int,
    engine: str,
    workers: Workers,
    progress: Progress | None = None,
) -> ValidationResult:
    """``changes`` are those that were made to the plan's set-up, for the result to tell."""

    def on(chosen: Engine) -> ValidationResult:
        if isinstance(chosen, CerebroEngine):
            found = _with_any_strategy(plan, changes, chosen, workers, schedule, seed, progress)
            return _result(found, chosen.name, seed)
        return _result(
            _compiled(plan, changes, schedule, seed, progress or silent), "compiled", seed
        )

    candidates = [plan.tested, *candidates_in(plan.grid)] if plan.grid.size > 1 else [plan.tested]
    return on_first_able(plan.setup, engine, on, candidates, plan.grid.size + OTHER_RUNS)


def _compiled(
    plan: ValidationPlan, changes: Changes, schedule: Schedule, seed: int, progress: Progress
) -> Evidence:
    setup = plan.setup
    check_set_up(setup)
    assert isinstance(setup, PriceSetup)
    if setup.traded is not None:
        raise CannotRunError("traded picks among the symbols")
    search = compiled_search(setup, plan.grid)
    panel = checked_panel(replace(setup, frames=setup.holdings), plan.grid, is_compiled=True)
    schedule.fitted_to(len(panel.dates))  # before the runs, which may be long
    trader = CompiledTrader(panel, search, progress)
    with stepping_aside(setup):
        runs = trader.search(plan.grid)
        plan = _settled(replace(plan, is_compiled=True), runs)
        return gather(trader, runs, plan, changes, schedule, seed, progress)


def _with_any_strategy(
    plan: ValidationPlan,
    changes: Changes,
    engine: CerebroEngine,
    workers: Workers,
    schedule: Schedule,
    seed: int,
    progress: Progress | None,
) -> Evidence:
    panel = checked_panel(plan.setup, plan.grid, is_compiled=False)
    schedule.fitted_to(len(panel.dates))
    # A user's Cerebro is one account, as in its sweeps.
    is_pooled = None if isinstance(plan.setup, PriceSetup) else True
    context = RunContext(plan.setup, panel, engine, seed, is_pooled)
    trader = CerebroTrader(context, workers, progress or progress_in_python())
    runs = trader.search(plan.grid)
    check_length(runs.book.panel)
    plan = _settled(plan, runs)
    if (fill := runs.conducts[plan.number].terms.fill) != panel.execution.fill:
        runs = runs._replace(book=trader.with_real_fill(runs.book, fill))
    return gather(trader, runs, plan, changes, schedule, seed, progress or silent)


def _settled(plan: ValidationPlan, runs: Searched) -> ValidationPlan:
    """With the combinations that ran, and the one among them that is under test."""
    plan = plan.among(runs.grid)
    if not plan.awaits_best:
        return plan
    measured = whole_run_metrics(runs.book, plan.ranking)
    if plan.ranking.has_few_cycles(measured).all():
        most = count(int(measured["cycles"].mean(axis=0).max()), "cycle")
        raise SettingsError(
            f"no combination meets {option('min_cycles', plan.ranking.min_cycles)}; the most "
            f"active one has {most}"
        )
    return replace(plan, number=int(plan.ranking.order(measured)[0]), awaits_best=False)


def _result(found: Evidence, engine: str, seed: int) -> ValidationResult:
    plan, panel, changes = found.plan, found.panel, found.changes
    return ValidationResult(
        settings=plan.setup.params(plan.tested),
        grid=plan.grid,
        execution=panel.execution,
        schedule=found.schedule,
        seed=seed,
        prices=panel.measured,
        without_opens=changes.without_opens,
        changes=changes,
        conduct=found.conduct,
        is_pooled=found.is_pooled,
        ranked_by=plan.ranking,
        later_fill=found.later_fill,
        size=found.size,
        index=index_over(plan.setup.index, panel.dates),
        ladder=found.ladder.table,
        curves=found.ladder.curves,
        break_even_cost=found.ladder.break_even_cost,
        walk_forward=found.walk_forward,
        timing=found.timing,
        search=found.search,
        fragility=found.fragility.table,
        verdict=judge(found),
        strategy=plan.setup.strategy_name,
        engine=engine,
        under_test="best" if plan.is_best else "default",
        is_picked=plan.is_picked,
        rivals=found.rivals,
        lead=found.lead,
        nudge=found.fragility.nudge,
        by_symbol=found.by_symbol,
        by_year=by_year(found.rival_curves[["strategy", "buy_and_hold", "same_exposure"]]),
        without_best=found.without_best,
        look_ahead=found.look_ahead,
    )
