"""What a validation is asked to test, from ``Study.validate`` or an optimisation's winner."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gc_backtrader.cerebro.strategies.strategy_file import strategy_class
from gc_backtrader.common.options import CHECK_OPTIONS, OPTIONS, RANKING_OPTIONS, TERMS
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.model.settings import check_choice, check_names, check_whole
from gc_backtrader.prices.read import benchmark_closes
from gc_backtrader.research.checks.performance.walk_forward import Schedule
from gc_backtrader.research.checks.plan import (
    DEFAULT_AXES,
    UNDER_TEST,
    ValidationPlan,
    usual_settings,
)
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.terms import realistic
from gc_backtrader.research.checks.validation import run_validation
from gc_backtrader.research.search.ranking import Ranking
from gc_backtrader.strategy import RideMood, RuleStrategy

_OF_A_WINNER = ("benchmark", "seed", "engine", "jobs", "scheduler")


def validate_grid(
    setup: Setup, values: Params | None, given: Mapping[str, Any], progress: Progress | None
) -> ValidationResult:
    """``values`` are the grid as the user gave it, and ``given`` the options that they gave."""
    options = _filled(given)
    under_test = "default" if options["under_test"] is None else options["under_test"]
    is_best = check_choice("under_test", under_test, UNDER_TEST) == "best"
    sampling = {name: options[name] for name in ("constraint", "tries", "seed")}
    if is_best and _has_default_axes(setup) and not (single := setup.grid(values, tries=1)).notes:
        wider = {name: sorted({*axis, *single.axes[name]}) for name, axis in DEFAULT_AXES.items()}
        values = dict(values or {}) | wider
    grid, number = setup.grid(values, **sampling), 0
    if not is_best:
        grid, number = usual_settings(setup, grid, options["constraint"])
    ranking = Ranking(options["metric"], options["min_cycles"])
    return _validated(
        ValidationPlan(setup, grid, ranking, number, is_best, is_best), given, progress
    )


def validate_winner(
    setup: Setup, grid: Grid, best: int, ranked_by: Ranking, given: Mapping[str, Any]
) -> ValidationResult:
    allowed = [*TERMS, *RANKING_OPTIONS, *CHECK_OPTIONS, *_OF_A_WINNER]
    check_names(given, [name for name in allowed if name != "under_test"])
    if "benchmark" in given:
        setup = setup.with_index(benchmark_closes(given["benchmark"]))
    ranking = replace(ranked_by, **{name: given[name] for name in RANKING_OPTIONS if name in given})
    return _validated(ValidationPlan(setup, grid, ranking, best, is_best=True), given, None)


def _has_default_axes(setup: Setup) -> bool:
    strategy = strategy_class(setup.strategy)
    return strategy is RideMood or issubclass(strategy, RuleStrategy)


def _filled(given: Mapping[str, Any]) -> dict[str, Any]:
    return {name: option.default for name, option in OPTIONS.items()} | dict(given)


def _validated(
    plan: ValidationPlan, given: Mapping[str, Any], progress: Progress | None
) -> ValidationResult:
    options = _filled(given)
    setup, changes = realistic(plan.setup, given)
    return run_validation(
        replace(plan, setup=setup),
        changes,
        schedule=Schedule(
            options["train"], options["test"], options["anchored"], plan.ranking.name
        ),
        seed=check_whole("seed", options["seed"], 0),
        engine=options["engine"],
        workers=Workers(options["jobs"], options["scheduler"]),
        progress=progress,
    )
