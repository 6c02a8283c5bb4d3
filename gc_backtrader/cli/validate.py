"""The ``validate`` command."""

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags


@click.command(short_help="Test a result against costs, new data and chance.")
@shared.sources
@shared.benchmark
@shared.settings()
@shared.trading("next-open", "0.1%")
@click.option("--train", type=int, metavar="BARS", help="Training window. [default: 756 or half]")
@click.option("--test", type=int, metavar="BARS", help="Test window. [default: 252 or a sixth]")
@click.option("--anchored", is_flag=True, help="Train on all earlier bars.")
@shared.metric
@click.option("--seed", type=int, default=0, metavar="N", help="For resampling and nudging.")
@shared.output
@shared.reading
@shared.takes_flags
def validate(flags: Flags) -> int:
    """Does RideMood's result survive costs, new data and chance?

    Single values are the settings under test. Lists and ranges are what the walk-forward and the
    search test choose from; with none, 150 combinations of lam, period and smooth.

    \b
    Example:
      gc-backtrader validate --sample --floor 0.1 --out verdict
    """
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.trading import execution_of
    from gc_backtrader.research.checks.walk_forward import Schedule
    from gc_backtrader.research.validate import plan_search, run_validation

    settings, grid = plan_search(shared.given_settings(flags, shared.many_values), 1)
    schedule = Schedule(flags.train, flags.test, flags.anchored, flags.metric)
    with started(flags) as job:
        execution = execution_of(flags)
        frames, index = job.prices(grid.warm_up + 1)
        return job.deliver(
            run_validation(
                frames, index, settings, grid, execution, schedule, flags.seed, job.progress
            )
        )
