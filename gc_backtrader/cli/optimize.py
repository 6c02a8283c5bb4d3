"""The ``optimize`` command."""

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags
from gc_backtrader.common.options import (
    RANKING_OPTIONS,
    SEARCH_OPTIONS,
    SETUP_OPTIONS,
)


@click.command(short_help="Sweep settings, rank them and draw a heat map.")
@shared.sources
@shared.benchmark
@shared.strategy
@shared.settings()
@shared.options(*SETUP_OPTIONS, *RANKING_OPTIONS, *SEARCH_OPTIONS, "together")
@click.option(
    "--top",
    type=click.IntRange(1),
    default=10,
    metavar="N",
    help="Best rows to show. [default: 10]",
)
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
    """Try every combination of params, and rank them.

    Each setting and --param takes a list (2,3,5) or a range with both ends included
    (first:last:step). With neither, RideMood's lam runs from 0.5 to 0.99 and period from 2 to 10,
    and a script's optstrategy gives the values.

    \b
    Examples:
      gc-backtrader optimize --sample --lam 0.5:0.99:0.01 --period 2:10 --out sweep
      gc-backtrader optimize --script mine.py --param fast=5:50:5 --param slow=20:200:20 \\
          --constraint "fast < slow"
    """
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.params import Param
    from gc_backtrader.cli.studies import longest_warm_up, method_options, study_of
    from gc_backtrader.research.study import with_default_axes

    with started(flags) as job:
        study, grid = study_of(
            job,
            Param.many_values,
            lambda chosen, grid: longest_warm_up(chosen, with_default_axes(chosen, grid), flags),
        )
        return job.deliver(study.optimize(grid, **method_options(flags)), flags.top)
