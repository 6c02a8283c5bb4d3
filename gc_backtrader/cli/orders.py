"""The ``orders`` command."""

from dataclasses import replace

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.given import Flags
from gc_backtrader.common.options import TERMS


@click.command(short_help="List tomorrow's orders, sized for your holdings.")
@shared.sources
@shared.benchmark
@shared.strategy
@shared.settings()
@click.option("--holdings", metavar="FILE", help="Your shares of each symbol, as in AAPL,120.")
@click.option("--cash", metavar="AMOUNT", type=float, help="Your account's cash.")
@click.option(
    "--lot", metavar="SHARES", help="Your board lot, as 100 or A=400,B=100. [default: 1 share]"
)
@shared.options(*TERMS, "traded")
@click.option("--strict", is_flag=True, help="Exit with status 1 on a warning, such as old prices.")
@shared.output
@shared.reading
@shared.takes_flags
def orders(flags: Flags) -> int:
    """List what to buy and sell before the next bar. Nothing is sent to a broker.

    Without --holdings and --cash, the list has the strategy's own pending and resting orders.

    \b
    Examples:
      gc-backtrader orders 0005.HK 0700.HK --holdings mine.csv --cash 50000 --lot 100
      gc-backtrader orders --script mine.py --holdings mine.csv --cash 50000
    """
    from gc_backtrader.cli.job import started
    from gc_backtrader.cli.params import Param
    from gc_backtrader.cli.studies import study_of, warm_up

    options = dict(flags.options)
    # Here these two describe the user's account, not that of the backtest.
    cash, lot = options.pop("cash", None), shared.by_symbol("lot", options.pop("lot", None))
    # A terminal gets the whole list too, since a row that is cut off is an order that is missed.
    with started(replace(flags, options=options, everything=True)) as job:
        study, params = study_of(job, Param.one_value, warm_up)
        result = study.orders(params, holdings=flags.holdings, cash=cash, lot=lot)
        return job.deliver(result) or int(flags.strict and bool(result.warnings))
