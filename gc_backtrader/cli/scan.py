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
    from gc_backtrader.cerebro.strategies.params import all_params, warm_up_of
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.studies import study_of
    from gc_backtrader.research.scan import run_scan

    settings = shared.given_settings(flags, shared.one_value)
    with started(flags) as job:
        setup = study_of(job, lambda chosen: warm_up_of(chosen, all_params(chosen, settings))).setup
        frames = setup.frames
        if flags.script:  # its params stand, but for those that pick among its feeds
            params, index = setup.params(settings), getattr(setup.index, "name", None)
            settings = {
                name: params[name] for name in params if name not in ("benchmark", "traded")
            }
            frames = {name: frames[name] for name in setup.traded or frames if name != index}
        return job.deliver(run_scan(frames, setup.strategy, settings, job.progress))
