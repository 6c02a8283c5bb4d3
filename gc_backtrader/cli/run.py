"""The ``run`` command."""

from dataclasses import replace

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags

SAMPLE_OUT = "gc-report"


@click.command(short_help="Backtest: cycle tables, comparison and charts (the default).")
@shared.sources
@shared.benchmark
@shared.settings("gc2,gc3")
@shared.trading()
@shared.account
@shared.options
@shared.strategy
@shared.engine
@click.option(
    "--all",
    "everything",
    is_flag=True,
    help="Every cycle, monthly returns, and still charts for over 10 symbols.",
)
@shared.output
@shared.reading
@shared.takes_flags
def run(flags: Flags) -> int:
    """Backtest RideMood, with an equal sleeve for each symbol.

    A SOURCE is a file, a folder of files or a Yahoo symbol. With none, the sample is used and the
    report goes to gc-report.

    \b
    Example:
      gc-backtrader run 0005.HK 0941.HK --benchmark HSI --out report
    """
    from gc_backtrader.account.result import SideBySide
    from gc_backtrader.cerebro.strategies.params import all_params, warm_up_of
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.trading import execution_of
    from gc_backtrader.paper import published
    from gc_backtrader.report.documents.document import DEFAULT_LIMIT
    from gc_backtrader.runner import as_strategy, run_backtest

    strategy = as_strategy(flags.strategy)
    settings = shared.given_settings(flags, shared.one_value)
    choices = [settings]
    if "filter" in settings or flags.strategy is None:
        names = dict.fromkeys(str(settings.get("filter", "gc2,gc3")).split(","))
        choices = [settings | {"filter": name.strip()} for name in names]
    closing = ""
    if not (flags.sources or flags.sample):
        flags = replace(flags, sample=True)
        if flags.out is None and not flags.as_json:
            flags = replace(flags, out=SAMPLE_OUT)
        closing = (
            "For the paper's stocks, from Yahoo:\n"
            f"  {click.get_current_context().find_root().info_name} {' '.join(published.SYMBOLS)} "
            f"--benchmark HSI --start {published.START} --end {published.END}"
        )
    with started(flags) as job:
        warm_up = max(warm_up_of(strategy, all_params(strategy, own)) for own in choices)
        execution = execution_of(flags)
        frames, index = job.prices(warm_up, execution)
        runs = [
            run_backtest(frames, index, execution, strategy, own, job.progress, engine=flags.engine)
            for own in choices
        ]
        limit = None if flags.everything else DEFAULT_LIMIT
        return job.deliver(SideBySide(runs), limit, closing, shorten=not flags.everything)
