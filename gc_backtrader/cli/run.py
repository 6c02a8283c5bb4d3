"""The ``run`` command."""

import os
from dataclasses import replace

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags
from gc_backtrader.common.options import SETUP_OPTIONS

SAMPLE_OUT = "gc-report"
_GOES_ON = "" if os.name == "nt" else "\\\n"  # Windows' two shells continue a line differently


@click.command(short_help="Backtest a strategy beside buy-and-hold (the default).")
@shared.sources
@shared.benchmark
@shared.strategy
@shared.settings("gc2,gc3")
@shared.options(*SETUP_OPTIONS, "engine")
@shared.output
@shared.reading
@shared.takes_flags
def run(flags: Flags) -> int:
    """Backtest RideMood, your own strategy, or the Cerebro of your own script.

    A SOURCE is a file, a folder of files or a Yahoo symbol. With none, the sample is used and the
    report goes to gc-report.

    \b
    Examples:
      gc-backtrader run 0005.HK 0941.HK --benchmark HSI --out report
      gc-backtrader run --script mine.py --out report
    """
    from gc_backtrader.account.result import SideBySide
    from gc_backtrader.cerebro.strategies.params import all_params, warm_up_of
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.studies import method_options, study_of
    from gc_backtrader.paper import published

    settings = shared.given_settings(flags, shared.one_value)
    choices = [settings]
    if "filter" in settings or not (flags.strategy or flags.script):
        names = str(settings.get("filter", "gc2,gc3"))
        if "," in names:
            distinct = dict.fromkeys(name.strip() for name in names.split(","))
            choices = [settings | {"filter": name} for name in distinct]
    closing = ""
    if not (flags.sources or flags.sample or flags.script):
        flags = replace(flags, sample=True)
        if flags.out is None and not flags.as_json:
            flags = replace(flags, out=SAMPLE_OUT)
        closing = (
            "For the paper's stocks, from Yahoo:\n"
            f"  {click.get_current_context().find_root().info_name} {' '.join(published.SYMBOLS)} "
            f"{_GOES_ON}    --benchmark HSI --start {published.START} --end {published.END}"
        )
    with started(flags) as job:
        study = study_of(
            job, lambda chosen: max(warm_up_of(chosen, all_params(chosen, p)) for p in choices)
        )
        runs = [study.backtest(params, **method_options(flags)) for params in choices]
        return job.deliver(SideBySide(runs), closing=closing)
