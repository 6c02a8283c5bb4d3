"""The ``scan`` command."""

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags
from gc_backtrader.model.settings import Settings


@click.command(short_help="Show where the big buyers and sellers are now.")
@shared.sources
@shared.settings()
@shared.output
@shared.reading
@shared.takes_flags
def scan(flags: Flags) -> int:
    """Each symbol's latest strengths, position and signal, new signals first.

    \b
    Example:
      gc-backtrader scan 0005.HK 0700.HK 0941.HK
    """
    from gc_backtrader.cli.job import started
    from gc_backtrader.research.scan import run_scan

    settings = Settings.of(shared.given_settings(flags, shared.one_value))
    with started(flags) as job:
        frames, _ = job.prices(settings.warm_up, with_benchmark=False)
        return job.deliver(run_scan(frames, settings, job.progress))
