"""The ``paper`` command."""

from dataclasses import replace

import click

from gc_backtrader.cli import flags as shared
from gc_backtrader.cli.console import say
from gc_backtrader.cli.given import Flags
from gc_backtrader.errors import PriceError


@click.command(short_help="The paper's tables and figures, ours beside the published ones.")
@click.option("--data", metavar="DIR", help="The five stocks and HSI, instead of Yahoo's.")
@click.option("--search", is_flag=True, help="Repeat the search for the paper's lam and period.")
@click.option(
    "--seeds",
    type=click.IntRange(1),
    default=200,
    metavar="N",
    help="Of each simulation. [default: 200]",
)
@shared.output
@shared.reading
@shared.takes_flags
def paper(flags: Flags) -> int:
    """Replicate Li-Xin Wang, arXiv:1405.2220.

    Table 1 and Figures 2 to 5 need no prices. Tables 2 and 3 and Figures 7 and 8 take five Hong
    Kong stocks and the Hang Seng Index from Yahoo, or from --data.

    \b
    Example:
      gc-backtrader paper --out paper
    """
    from gc_backtrader.cli.job import started
    from gc_backtrader.paper import published
    from gc_backtrader.paper.replication import paper_stocks, replicate
    from gc_backtrader.prices.announce import gathered
    from gc_backtrader.prices.options import Span
    from gc_backtrader.prices.sources import as_path, load_sources
    from gc_backtrader.prices.symbols import HANG_SENG, same_symbol

    folder = flags.data
    if folder is not None and as_path(folder) is None:
        raise PriceError(f"{folder}: no such file or folder")
    with started(flags) as job:
        options = replace(job.options, span=Span.of(published.START, published.END))
        sources = [folder] if folder else [*published.SYMBOLS, HANG_SENG]
        stocks = index = None
        try:
            with gathered(flags.verbose):
                loaded = load_sources(sources, options, job.connection, job.progress)
            for failure in loaded.failures:
                job.fail(failure)
            stocks = paper_stocks(loaded.frames)
            indexes = [f for name, f in loaded.frames.items() if same_symbol(name, HANG_SENG)]
            index = indexes[0]["close"].rename("HSI") if indexes else None
        except PriceError as error:
            if folder:
                raise
            say(error, "warning")
        return job.deliver(replicate(stocks, index, flags.seeds, flags.search, job.progress))
