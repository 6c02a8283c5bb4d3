"""The ``scan`` command."""

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags


@click.command(short_help="Show where the big buyers and sellers are now.")
@shared.sources
@shared.settings()
@shared.strategy
@shared.output
@shared.reading
@shared.takes_flags
def scan(flags: Flags) -> int:
    """Each symbol's latest strengths, position and signal, new signals first.

    \b
    Example:
      gc-backtrader scan 0005.HK 0700.HK 0941.HK
    """
    from gc_backtrader.account.execution import Execution
    from gc_backtrader.cerebro.strategies.params import all_params, warm_up_of
    from gc_backtrader.cli.job import started
    from gc_backtrader.engines.setups.from_prices import as_strategy
    from gc_backtrader.research.scan import run_scan

    strategy, settings = as_strategy(flags.strategy), shared.given_settings(flags, shared.one_value)
    with started(flags) as job:
        warm_up = warm_up_of(strategy, all_params(strategy, settings))
        frames, _ = job.prices(warm_up, Execution(), with_benchmark=False)
        return job.deliver(run_scan(frames, strategy, settings, job.progress))
