"""Any strategy's runs, each with all the symbols in one Cerebro, as ``backtest`` makes them."""

import sys
import time
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np

from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.feeds.roles import Traded
from gc_backtrader.cerebro.recording.order_log import Decision
from gc_backtrader.common.formatting import count, percent
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.compiled.market import PRICE, Market
from gc_backtrader.engines.search import Search
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import warn
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.checks.runs.accounts import Account
from gc_backtrader.research.checks.runs.book import Book, pooled
from gc_backtrader.research.checks.runs.cerebro_run import Job, Outcome, Path, run_job
from gc_backtrader.research.checks.runs.panel import Panel
from gc_backtrader.research.checks.runs.trader import Change, Params, Rerun

_OTHER_RUNS = 46  # about as many as the ladder, the nudges and the look-ahead check take
_MOST_NOTES = 5
_SAY_EVERY = 15.0  # seconds
_WHOLE_SLEEVE = 1.1  # with room for a gap between sizing an order and its fill


class CerebroTrader:
    def __init__(
        self,
        panel: Panel,
        search: Search,
        *,
        workers: Workers,
        traded: Traded,
        seed: int,
        progress: Progress,
    ) -> None:
        self.frames = panel.frames
        self._panel, self._grid, self._progress = panel, search.grid, progress
        self._workers = workers
        self._job = Job(panel.frames, panel.execution, search.strategy, {}, traded, seed)
        self._is_pooled = False
        self._done, self._began = 0, time.monotonic()

    def grid(self) -> Book:
        jobs = (replace(self._job, params=self._grid.at(n)) for n in range(self._grid.size))
        outcomes = self._outcomes(jobs)
        notes = list({message: kind for own in outcomes for message, kind in own.notes}.items())
        for message, kind in notes[:_MOST_NOTES]:
            warn(message, kind)
        if len(notes) > _MOST_NOTES:
            warn(f"the runs raised {count(len(notes) - _MOST_NOTES, 'more warning')}")
        holdings = {symbol: self.frames[symbol] for symbol in outcomes[0].paths}
        self._panel = replace(self._panel, frames=holdings)
        book = self._book(self._panel, [own.paths for own in outcomes])
        if not np.allclose(book.equity[-1, 0], outcomes[0].growth, 1e-4):
            warn(
                f"the symbols' sleeves, which are tested, return {percent(book.equity[-1, 0] - 1)}"
                f", but the broker's account {percent(outcomes[0].growth - 1)}"
            )
        self._is_pooled = len(holdings) > 1 and any(map(_overspends, book))
        return pooled(book) if self._is_pooled else book

    def run(self, params: Params, execution: Execution) -> Book:
        (outcome,) = self._outcomes([replace(self._job, params=params, execution=execution)])
        return self._book(replace(self._panel, execution=execution), [outcome.paths])

    def disturbed(self, params: Params, changes: Sequence[Change]) -> Book:
        jobs = (replace(self._job, params=params, frames=self._changed(own)) for own in changes)
        runs = []
        for change, outcome in zip(changes, self._outcomes(jobs), strict=True):
            seen = Panel(self._changed(change), self._panel.execution).markets
            real = self._panel.markets
            runs.append({s: _repriced(own, seen[s], real[s]) for s, own in outcome.paths.items()})
        return self._book(self._panel, runs)

    def decisions(self, params: Params, reruns: Sequence[Rerun]) -> list[list[Decision]]:
        job = replace(self._job, params=params, keeps_decisions=True)
        jobs = (
            replace(job, frames=self._changed(own.change), seed=job.seed + own.reseeded)
            for own in reruns
        )
        return [outcome.decisions for outcome in self._outcomes(jobs)]

    def _changed(self, change: Change) -> Frames:
        return {symbol: change(symbol, frame) for symbol, frame in self.frames.items()}

    def _outcomes(self, jobs: Iterable[Job]) -> list[Outcome]:
        found = {}
        with closing(self._workers.run(run_job, enumerate(jobs), holds_gil=True)) as results:
            for number, outcome in results:
                found[number] = outcome
                self._tick()
        return [found[number] for number in range(len(found))]

    def _tick(self) -> None:
        self._done += 1
        total = max(self._grid.size + _OTHER_RUNS, self._done + 1)
        left = (time.monotonic() - self._began) * (total / self._done - 1)
        wait = f"{left / 60:,.0f} min" if left > 90 else f"{max(left, 1):.0f} s"
        self._progress(f"Running Cerebro {total:,} times, about {wait} left", self._done, total)

    def _book(self, panel: Panel, runs: list[dict[str, Path]]) -> Book:
        accounts = []
        for symbol, market in panel.markets.items():
            equity, shares, placed = map(
                np.column_stack, zip(*(run[symbol] for run in runs), strict=True)
            )
            sides = np.sign(np.vstack([placed, placed[-1:]]).round(12)).astype(np.int8)
            accounts.append(
                Account.sleeve(
                    symbol, market, equity=equity, sides=sides, shares=shares, placed=placed
                )
            )
        book = Book.of(panel, accounts)
        return pooled(book) if self._is_pooled else book


def _overspends(sleeve: Account) -> bool:
    """Whether a position was ever entered with more than its sleeve had."""
    shares, equity = np.abs(sleeve.shares[0]), sleeve.equity
    is_too_large = shares[1:] * sleeve.close[0, 1:] > _WHOLE_SLEEVE * equity[1:]
    was_too_large = shares[1:] * sleeve.fills[0] > _WHOLE_SLEEVE * np.maximum(
        equity[:-1], equity[1:]
    )
    return bool(np.any((shares[1:] > shares[:-1] * (1 + 1e-9)) & is_too_large & was_too_large))


def _repriced(path: Path, seen: Market, real: Market) -> Path:
    """The same orders at the real prices, from the first measured bar."""
    bars, missing = len(path.equity), len(real.close) - real.start - len(path.equity)
    closes = real.close[-bars:] - seen.close[-bars:]
    fills = real.legs[1 - bars :, PRICE] - seen.legs[1 - bars :, PRICE]
    paid = np.append(0.0, np.cumsum(np.diff(path.shares) * fills))
    return Path(
        equity=np.pad(path.equity + path.shares * closes - paid, (missing, 0), constant_values=1),
        shares=np.pad(path.shares, (missing, 0)),
        placed=np.pad(path.placed, (missing, 0)),
    )


def progress_in_python() -> Progress:
    """A line on standard error now and then, so that a short job prints nothing."""
    last = time.monotonic()

    def say(task: str, done: int, total: int) -> None:
        nonlocal last
        if time.monotonic() - last > _SAY_EVERY:
            last = time.monotonic()
            print(f"{task}: {done / total:.0%}", file=sys.stderr)

    return say
