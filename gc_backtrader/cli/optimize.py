"""The ``optimize`` command."""

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags


@click.command(short_help="Sweep settings, rank them and draw a heat map.")
@shared.sources
@shared.benchmark
@shared.settings()
@shared.trading()
@shared.account
@shared.options
@shared.strategy
@shared.metric
@click.option(
    "--top",
    type=click.IntRange(1),
    default=10,
    metavar="N",
    help="Best rows to show. [default: 10]",
)
@click.option("--together", is_flag=True, help="All symbols in one Cerebro, for rotation or pairs.")
@shared.engine
@shared.workers
@click.option(
    "--format",
    "table_format",
    type=click.Choice(["csv", "parquet"]),
    default="csv",
    help="Of the tables under --out. [default: csv]",
)
@shared.output
@shared.reading
@shared.takes_flags
def optimize(flags: Flags) -> int:
    """Try every combination of settings on every symbol.

    Each setting and --param takes a list (2,3,5) or a range with both ends included
    (first:last:step). With neither, lam runs from 0.5 to 0.99 and period from 2 to 10.

    \b
    Example:
      gc-backtrader optimize --sample --lam 0.5:0.99:0.01 --period 2:10 --out sweep
    """
    from gc_backtrader.cerebro.options import engine_for
    from gc_backtrader.cerebro.strategies.params import bars_needed
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.trading import execution_of
    from gc_backtrader.engines.search import Search
    from gc_backtrader.engines.workers import Workers
    from gc_backtrader.research.optimize import grid_to_rank, run_optimize
    from gc_backtrader.runner import as_strategy

    strategy = as_strategy(flags.strategy)
    settings = shared.given_settings(flags, shared.many_values)
    workers, engine = Workers(flags.jobs, flags.scheduler), engine_for(flags.engine, flags.together)
    with started(flags) as job:
        warm_up = bars_needed(strategy, grid_to_rank(strategy, settings, 1).axes)
        execution = execution_of(flags)
        frames, index = job.prices(warm_up, execution)
        result = run_optimize(
            frames,
            index,
            Search.on(strategy, grid_to_rank(strategy, settings, len(frames)), engine),
            execution,
            flags.metric,
            workers,
            job.progress,
            engine=engine,
            together=flags.together,
        )
        return job.deliver(result, flags.top)
