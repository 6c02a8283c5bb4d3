"""Every table and figure of the paper."""

from dataclasses import dataclass

import pandas as pd

from gc_backtrader.common.display import Result
from gc_backtrader.common.formatting import span
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.errors import PriceError
from gc_backtrader.model.settings import check_whole
from gc_backtrader.paper import published
from gc_backtrader.paper.tails import tail_curves, tail_table
from gc_backtrader.paper.tracking import Experiment, experiment
from gc_backtrader.paper.trading import Replication, replicate_tables, search_settings
from gc_backtrader.prices.read import Frames
from gc_backtrader.prices.symbols import yahoo_symbol


@dataclass(frozen=True, eq=False, repr=False)
class PaperResult(Result):
    """``replications`` is empty when there were no prices."""

    tails: pd.DataFrame
    tail_curves: pd.DataFrame
    seeds: int
    experiments: list[Experiment]
    replications: list[Replication]
    search: pd.DataFrame | None


def paper_stocks(frames: Frames) -> Frames:
    """The five stocks in the paper's order, checked to be daily and to cover its dates."""
    named = {
        yahoo_symbol(f"{name}.HK" if name.isdigit() else name): f for name, f in frames.items()
    }
    if missing := [symbol for symbol in published.SYMBOLS if symbol not in named]:
        raise PriceError(f"the paper's prices lack {', '.join(missing)}; name files as 0005.HK.csv")
    for symbol in published.SYMBOLS:
        dates = named[symbol].index
        ends = dates[[0, -1]] == pd.to_datetime([published.START, published.END])
        if not (ends.all() and dates.normalize().is_unique):
            raise PriceError(
                f"{symbol}: has bars from {span(dates[0], dates[-1])}, but the paper's are daily "
                f"from {published.START} to {published.END}"
            )
    return {symbol: named[symbol] for symbol in published.SYMBOLS}


def replicate(
    stocks: Frames | None,
    index: pd.Series | None,
    seeds: int,
    search: bool = False,
    progress: Progress = silent,
) -> PaperResult:
    seeds = check_whole("seeds", seeds, 1, 100_000)
    return PaperResult(
        tails=tail_table(),
        tail_curves=tail_curves(),
        seeds=seeds,
        experiments=[experiment(figure, seeds, progress) for figure in (3, 4, 5)],
        replications=replicate_tables(stocks, index) if stocks else [],
        search=search_settings(stocks, progress) if stocks and search else None,
    )
