"""Any strategy's runs, each with all the symbols in one account, as ``backtest`` makes them."""

import gc
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import Any, NoReturn, TypeVar

import pandas as pd

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.recording.line_guard import StrayReads
from gc_backtrader.cerebro.strategies.strategy_file import blamed_on
from gc_backtrader.common.garbage import seldom_collected
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.base import warn_of
from gc_backtrader.engines.choice import BIG_JOB
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import GCError, SettingsError, noted
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.cerebro_run import (
    FailedRun,
    FinishedRun,
    RunContext,
    finished,
    orders_of,
    outcome_of,
)
from gc_backtrader.research.checks.runs.paths import book_of, reread
from gc_backtrader.research.checks.runs.trader import (
    Change,
    Conduct,
    OrderRecord,
    Params,
    Rerun,
    RunFailedError,
    Searched,
)
from gc_backtrader.research.search.sweeping import without_failures

OTHER_RUNS = 46  # about as many as the ladder, the nudges and the look-ahead check take
_SAY_EVERY = 15.0  # seconds
_Found = TypeVar("_Found")


class CerebroTrader:
    def __init__(self, context: RunContext, workers: Workers, progress: Progress) -> None:
        self._context, self._workers, self._progress = context, workers, progress
        self._done, self._total, self._began = 0, OTHER_RUNS, time.monotonic()

    @cached_property
    def frames(self) -> Frames:
        """The bars before any resampling, which is how a change meets them."""
        sources: dict[str, list[pd.DataFrame]] = {}

        def noted_as_it_is(name: str, frame: pd.DataFrame) -> pd.DataFrame:
            sources.setdefault(name, []).append(frame)
            return frame

        try:
            self._context.setup.with_prices(noted_as_it_is)
        except GCError:  # each check that changes prices will say so
            return self._context.setup.frames
        return {name: _joined(parts) for name, parts in sources.items()}

    def search(self, grid: Grid) -> Searched:
        self._total += grid.size
        found = self._runs(
            outcome_of, self._context, [(grid.at(n), Rerun()) for n in range(grid.size)]
        )
        errors = {n: run.error for n, run in enumerate(found) if isinstance(run, FailedRun)}
        if len(errors) == grid.size:
            self._raise_first_failure(grid, errors)
        grid = without_failures(grid, errors)
        outcomes = [run for run in found if isinstance(run, FinishedRun)]
        warn_of(note for outcome in outcomes for note in outcome.notes)
        panel = self._context.panel.holding(tuple(outcomes[0].symbols))
        is_pooled = any(len(outcome.paths) < len(panel.frames) for outcome in outcomes)
        self._context = replace(
            self._context, panel=panel, is_pooled=self._context.is_pooled or is_pooled
        )
        # Where some combinations move money between symbols, all are judged as one account.
        apart = [n for n, outcome in enumerate(outcomes) if is_pooled and len(outcome.paths) > 1]
        pooled = self._outcomes(self._context, [(grid.at(n), Rerun()) for n in apart])
        for number, outcome in zip(apart, pooled, strict=True):
            outcomes[number] = outcome
        book = book_of(panel, [outcome.paths for outcome in outcomes])
        return Searched(grid, book, [outcome.conduct for outcome in outcomes])

    def with_real_fill(self, book: Book, fill: str) -> Book:
        """For a strategy that sets a fill of its own. Later runs are read in the same way."""
        panel = self._context.panel.filled_at(fill)
        self._context = replace(self._context, panel=panel)
        return reread(book, panel)

    def run(self, params: Params) -> Book:
        return self._book(self._context, [(params, Rerun())])

    def refilled(self, params: Params, fill: str, is_free: bool = False) -> Book:
        tested = self._context.setup.execution
        terms = replace(tested, fill=fill, costs=Costs() if is_free else tested.costs)
        context = replace(self._context_on(terms), is_free=is_free)
        (outcome,) = self._outcomes(context, [(params, Rerun())])
        if outcome.conduct.terms.fill != fill or (is_free and outcome.conduct.has_costs):
            return self._book(replace(context, is_overruled=True), [(params, Rerun())])
        return book_of(context.panel, [outcome.paths])

    def conduct_on(self, params: Params, terms: Execution) -> Conduct:
        return self._outcomes(self._context_on(terms), [(params, Rerun())])[0].conduct

    def _context_on(self, terms: Execution) -> RunContext:
        try:
            setup = self._context.setup.with_terms(terms)
        except GCError as error:
            raise RunFailedError(str(error)) from error
        panel = replace(self._context.panel, execution=terms)
        return replace(self._context, setup=setup, panel=panel)

    def disturbed(self, params: Params, changes: Sequence[Change]) -> Book:
        _free_memory(self._context)  # here too, where the runs are made elsewhere
        return self._book(self._context, [(params, Rerun(change)) for change in changes])

    def orders(self, params: Params, reruns: Sequence[Rerun]) -> list[OrderRecord]:
        return self._runs(orders_of, self._context, [(params, rerun) for rerun in reruns])

    def _book(self, context: RunContext, jobs: list[tuple[Params, Rerun]]) -> Book:
        return book_of(context.panel, [outcome.paths for outcome in self._outcomes(context, jobs)])

    def _outcomes(self, context: RunContext, jobs: list[tuple[Params, Rerun]]) -> list[FinishedRun]:
        outcomes = []
        for run in self._runs(outcome_of, context, jobs):
            if isinstance(run, FailedRun):
                raise RunFailedError(f"the run failed with {run.error or 'StrategySkipError'}")
            outcomes.append(run)
        return outcomes

    def _runs(
        self, function: Callable[..., _Found], context: RunContext, jobs: list[tuple[Params, Rerun]]
    ) -> list[_Found]:
        found, calls = {}, ((number, *job) for number, job in enumerate(jobs))
        with closing(self._workers.map(_numbered, (function, context), calls)) as results:
            for number, result in results:
                found[number] = result
                self._tick()
        return [found[number] for number in range(len(found))]

    def _tick(self) -> None:
        self._done += 1
        total = max(self._total, self._done + 1)
        left = (time.monotonic() - self._began) * (total / self._done - 1)
        wait = f"{left / 60:,.0f} min" if left > 90 else f"{max(left, 1):.0f} s"
        self._progress(
            f"Running the strategy {total:,} times, about {wait} left", self._done, total
        )

    def _raise_first_failure(self, grid: Grid, errors: dict[int, str]) -> NoReturn:
        """Run it again here, so that the user gets their own traceback."""
        number = next((number for number, error in errors.items() if error), None)
        if number is None:
            raise SettingsError("the strategy raised StrategySkipError for every combination")
        with noted(), blamed_on(self._context.setup.strategy):
            finished(self._context, grid.at(number), Rerun(), StrayReads(), [])
        raise GCError(f"every combination failed, the first with {errors[number]}")


def _numbered(
    shared: tuple[Callable[..., Any], RunContext], number: int, params: Params, rerun: Rerun
) -> tuple[int, Any]:
    function, context = shared
    with seldom_collected():
        found = function(context, params, rerun)
    if rerun.change is not None:
        _free_memory(context)
    return number, found


def _free_memory(context: RunContext) -> None:
    """No later run needs the indicators of changed prices, or the Cerebro that has finished."""
    if sum(map(len, context.panel.frames.values())) >= BIG_JOB:
        context.engine.clear_caches()
        gc.collect()


def _joined(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """A chain of contracts is one feed with several sources."""
    if len(parts) == 1:
        return parts[0]
    bars = pd.concat(parts).sort_index(kind="stable")
    return bars[~bars.index.duplicated()]


def progress_in_python() -> Progress:
    """A line on standard error now and then, so that a short job prints nothing."""
    last = time.monotonic()

    def say(task: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _SAY_EVERY:
            last = time.monotonic()
            print(f"{task}: {done / total:.0%}", file=sys.stderr)

    return say
