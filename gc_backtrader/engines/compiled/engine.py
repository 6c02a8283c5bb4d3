"""Backtests and sweeps of RideMood and of rules, without a Cerebro."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

import numpy as np

from gc_backtrader.account.terms import Terms
from gc_backtrader.cerebro.feeds.roles import names_the_index
from gc_backtrader.cerebro.strategies.strategy_file import blamed_on
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.base import CannotRunError, Rows, Run, Swept, gathered
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.setups.from_prices import PriceSetup
from gc_backtrader.engines.workers import Workers

if TYPE_CHECKING:
    from gc_backtrader.engines.compiled.batches import Batch


class CompiledEngine:
    """It imports no compiler until a job is known to suit it."""

    def backtest(self, setup: Setup, params: Params, progress: Progress) -> Run:
        execution = setup.execution
        check_set_up(setup)
        if execution.lot is not None:
            raise CannotRunError("it trades whole lots")
        if execution.costs.hong_kong:
            raise CannotRunError("Hong Kong's charges have fixed fees and rounding")
        if any(map(names_the_index, setup.frames)):
            raise CannotRunError("a symbol is the benchmark")
        if setup.traded is not None:
            raise CannotRunError("traded picks among the symbols")
        search = compiled_search(setup, Grid.of_one(params))
        from gc_backtrader.engines.compiled.backtests import compiled_indicators, compiled_ledger

        with stepping_aside(setup):
            if (ledger := compiled_ledger(setup.frames, search, execution)) is None:
                raise CannotRunError("a short loses more than its symbol's share of the cash")
            indicators = compiled_indicators(setup.frames, search)
        return Run(ledger, indicators, Terms.of(execution), "compiled")

    def sweep(
        self, accounts: Sequence[Setup], grid: Grid, workers: Workers, progress: Progress
    ) -> Swept:
        """In fractional shares, and with only the proportional part of Hong Kong's charges."""
        first = accounts[0]
        check_set_up(first)
        if len(first.frames) > 1:
            raise CannotRunError("its symbols run together in one account")
        search = compiled_search(first, grid)
        from gc_backtrader.engines.compiled.batches import batches

        frames = {symbol: frame for setup in accounts for symbol, frame in setup.frames.items()}
        calls = ((batch,) for batch in batches(frames, search, first.execution))
        results = workers.map(_swept, None, calls, holds_gil=False)
        with closing(results), stepping_aside(first):
            return gathered(results, (len(accounts), grid.size), "compiled", progress)


def check_set_up(setup: Setup) -> None:
    if not isinstance(setup, PriceSetup):
        raise CannotRunError("it has the feeds and the broker of a Cerebro")
    if setup.sizer is not None:
        raise CannotRunError("it has a sizer")


class RuleNotCompiledError(CannotRunError):
    """The strategy itself is the obstacle."""


def compiled_search(setup: Setup, grid: Grid) -> Search:
    search = Search(setup.strategy, grid)
    if obstacle := search.obstacle():
        raise RuleNotCompiledError(obstacle)
    return search


@contextmanager
def stepping_aside(setup: Setup) -> Iterator[None]:
    from gc_backtrader.engines.compiled.rules import UncompilableError

    with blamed_on(setup.strategy, but=(UncompilableError, CannotRunError)):
        try:
            yield
        except UncompilableError as error:
            raise RuleNotCompiledError(str(error)) from error


def _swept(_: None, batch: "Batch") -> list[Rows]:
    from gc_backtrader.engines.compiled.sides import batch_sides
    from gc_backtrader.engines.compiled.trading import metrics_from, totals_of

    markets, found = {}, defaultdict(list)
    for part, numbers, sides in batch_sides(batch):
        market = markets[part.symbol] = part.market
        found[part.symbol].append((numbers, totals_of(sides, market)))
    rows = []
    for symbol, market in markets.items():
        numbers, totals = map(np.hstack, zip(*found[symbol], strict=True))
        held = np.full(len(numbers), market.close[-1] / market.close[market.start] - 1)
        rows.append(Rows(symbol, numbers, np.vstack([metrics_from(totals, market), held])))
    return rows
