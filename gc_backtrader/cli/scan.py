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
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.params import Param
    from gc_backtrader.cli.studies import study_of, warm_up
    from gc_backtrader.research.scan import run_scan

    with started(flags) as job:
        study, settings = study_of(job, Param.one_value, warm_up)
        setup = study.setup
        frames = setup.frames
        if flags.script:  # its params stand, but for those that pick among its feeds
            params, index = setup.params(settings), getattr(setup.index, "name", None)
            settings = {
                name: params[name] for name in params if name not in ("benchmark", "traded")
            }
            frames = {name: frames[name] for name in setup.traded or frames if name != index}
        return job.deliver(run_scan(frames, setup.strategy, settings, job.progress))
