"""What a validation is asked to test, from ``Study.validate`` or an optimisation's winner."""

from collections.abc import Mapping
from typing import Any

from gc_backtrader.common.options import CHECK_OPTIONS, OPTIONS, RANKING_OPTIONS, TERMS
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.search import Search
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.read import benchmark_closes
from gc_backtrader.research.checks.performance.walk_forward import Schedule
from gc_backtrader.research.checks.plan import Plan
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.terms import realistic
from gc_backtrader.research.checks.validation import run_validation
from gc_backtrader.research.search.ranking import Ranking

_OF_A_WINNER = ("benchmark", "seed", "engine", "jobs", "scheduler")


def validate_grid(
    setup: Setup, values: Params | None, options: Mapping[str, Any], progress: Progress | None
) -> ValidationResult:
    """``values`` are the grid as the user gave it, and ``options`` those that they gave."""
    engine = _engine(setup, options)
    plan = Plan.of(setup.strategy, values or {}, options.get("under_test"), engine)
    return _validated(setup, plan, options, progress)


def validate_winner(
    setup: Setup, grid: Grid, best: int, ranked_by: Ranking, options: Mapping[str, Any]
) -> ValidationResult:
    allowed = [*TERMS, *RANKING_OPTIONS, *CHECK_OPTIONS, *_OF_A_WINNER]
    check_names(options, [name for name in allowed if name != "under_test"])
    if "benchmark" in options:
        setup = setup.with_index(benchmark_closes(options["benchmark"]))
    plan = Plan(Search.on(setup.strategy, grid, _engine(setup, options)), best, is_best=True)
    ranking = {"metric": ranked_by.metric, "min_cycles": ranked_by.min_cycles}
    return _validated(setup, plan, ranking | dict(options), None)


def _engine(setup: Setup, options: Mapping[str, Any]) -> str:
    engine = options.get("engine", "auto")
    if setup.traded is None:
        return engine
    if engine == "compiled":
        raise SettingsError("with traded, a validation needs Cerebro; leave the engine out")
    return "cerebro"


def _validated(
    setup: Setup, plan: Plan, given: Mapping[str, Any], progress: Progress | None
) -> ValidationResult:
    options = {name: option.default for name, option in OPTIONS.items()} | dict(given)
    return run_validation(
        setup.frames,
        setup.index,
        plan,
        realistic(setup.execution, given),
        schedule=Schedule(
            options["train"], options["test"], options["anchored"], options["metric"]
        ),
        seed=options["seed"],
        workers=Workers(options["jobs"], options["scheduler"]),
        traded=setup.traded,
        progress=progress,
    )
