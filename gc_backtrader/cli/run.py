"""The ``run`` command."""

import os
from dataclasses import replace
from typing import Any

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
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.params import Param
    from gc_backtrader.cli.studies import method_options, study_of, warm_up
    from gc_backtrader.paper import published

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
        study, given = study_of(
            job,
            Param.one_value,
            lambda chosen, given: max(warm_up(chosen, p) for p in _choices(flags, given)),
        )
        runs = [
            study.backtest(params, **method_options(flags)) for params in _choices(flags, given)
        ]
        return job.deliver(SideBySide(runs), closing=closing)


def _choices(flags: Flags, params: dict[str, Any]) -> list[dict[str, Any]]:
    """The params of each run, of which there is one for each filter."""
    default = "" if flags.strategy or flags.script else "gc2,gc3"
    names = str(params.get("filter", default))
    if "," not in names:
        return [params]
    return [params | {"filter": name} for name in dict.fromkeys(map(str.strip, names.split(",")))]
