"""The ``validate`` command."""

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags


@click.command(short_help="Test a result against costs, new data and chance.")
@shared.sources
@shared.benchmark
@shared.settings()
@shared.trading("next-open", "0.1%")
@shared.options
@shared.strategy
@click.option(
    "--under-test", metavar="WHICH", help="best, for the grid's winner. [default: default]"
)
@click.option("--train", type=int, metavar="BARS", help="Training window. [default: 756 or half]")
@click.option("--test", type=int, metavar="BARS", help="Test window. [default: 252 or a sixth]")
@click.option("--anchored", is_flag=True, help="Train on all earlier bars.")
@shared.metric
@click.option("--seed", type=int, default=0, metavar="N", help="For resampling and nudging.")
@shared.engine
@shared.workers
@shared.output
@shared.reading
@shared.takes_flags
def validate(flags: Flags) -> int:
    """Does a strategy's result survive costs, new data and chance?

    Single values are the settings under test. Lists and ranges, of a --param too, are the grid
    that was searched; with none, RideMood and a rule get 150 combinations of lam, period and
    smooth. Settings other than the defaults count as picked from the grid.

    \b
    Example:
      gc-backtrader validate --sample --lam 0.6:0.9:0.1 --under-test best --out verdict
    """
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.trading import execution_of
    from gc_backtrader.engines.workers import Workers
    from gc_backtrader.research.checks.performance.walk_forward import Schedule
    from gc_backtrader.research.checks.plan import Plan
    from gc_backtrader.research.checks.validation import run_validation
    from gc_backtrader.runner import as_strategy

    settings = shared.given_settings(flags, shared.many_values)
    workers = Workers(flags.jobs, flags.scheduler)
    with started(flags) as job:
        plan = Plan.of(as_strategy(flags.strategy), settings, flags.under_test, flags.engine)
        execution = execution_of(flags)
        frames, index = job.prices(plan.search.warm_up + 1, execution)
        result = run_validation(
            frames,
            index,
            plan,
            execution,
            schedule=Schedule(flags.train, flags.test, flags.anchored, flags.metric),
            seed=flags.seed,
            workers=workers,
            progress=job.progress,
        )
        return job.deliver(result)
