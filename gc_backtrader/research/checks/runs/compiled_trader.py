"""The runs of RideMood or of a rule, on the compiled engine."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.terms import Terms
from gc_backtrader.cerebro.feeds.clock import date_numbers
from gc_backtrader.cerebro.recording.line_guard import StrayReads
from gc_backtrader.cerebro.recording.order_log import Decision
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.sides import grid_sides
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.engines.grid import Grid
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.panel import Panel
from gc_backtrader.research.checks.runs.trader import (
    Change,
    Conduct,
    OrderRecord,
    Params,
    Rerun,
    Searched,
)


@dataclass(frozen=True, eq=False)
class CompiledTrader:
    panel: Panel
    compiled: Search
    progress: Progress

    @property
    def frames(self) -> Frames:
        return self.panel.frames

    def search(self, grid: Grid) -> Searched:
        sides: dict[str, Sides] = {}
        for done, (symbol, frame) in enumerate(self.frames.items()):
            self.progress("Filtering", done, len(self.frames))
            sides |= self._sides({symbol: frame}, grid)
        conduct = self.conduct_on({}, self.panel.execution)
        return Searched(grid, Book.of_sides(self.panel, sides), [conduct] * grid.size)

    def run(self, params: Params) -> Book:
        return Book.of_sides(self.panel, self._sides(self.frames, Grid.of_one(params)))

    def refilled(self, params: Params, fill: str, is_free: bool = False) -> Book:
        execution = self.panel.execution
        execution = replace(execution, fill=fill, costs=Costs() if is_free else execution.costs)
        return replace(self, panel=replace(self.panel, execution=execution)).run(params)

    def conduct_on(self, params: Params, terms: Execution) -> Conduct:
        return Conduct(Terms.compiled(terms), has_costs=terms.costs != Costs())

    def disturbed(self, params: Params, changes: Sequence[Change]) -> Book:
        return Book.of_sides(self.panel, self._changed("Nudging prices", params, changes))

    def orders(self, params: Params, reruns: Sequence[Rerun]) -> list[OrderRecord]:
        found = [OrderRecord([], StrayReads()) for _ in reruns]
        changes = [rerun.change for rerun in reruns]
        for symbol, sides in self._changed("Checking for look-ahead", params, changes).items():
            numbers, steps = date_numbers(self.frames[symbol].index), np.diff(sides, 1, 0, 0)
            for bar, run in zip(*np.nonzero(steps), strict=True):
                step = int(steps[bar, run])
                action = "buy" if step > 0 else "sell"
                found[run].decisions.append(Decision(numbers[bar], True, symbol, action, step))
        return found

    def _changed(
        self, task: str, params: Params, changes: Sequence[Change | None]
    ) -> dict[str, Sides]:
        found = {}
        for done, (symbol, frame) in enumerate(self.frames.items() if changes else ()):
            self.progress(task, done, len(self.frames))
            frames = {
                str(run): frame if change is None else change(symbol, frame)
                for run, change in enumerate(changes)
            }
            found[symbol] = np.zeros((len(frame), len(changes)), np.int8)
            for run, sides in enumerate(self._sides(frames, Grid.of_one(params)).values()):
                found[symbol][-len(sides) :, run] = sides[:, 0]
        return found

    def _sides(self, frames: Frames, grid: Grid) -> dict[str, Sides]:
        # Costs decide no side, and would be worked out for every frame.
        execution = Execution(trade_from=self.panel.execution.trade_from)
        return grid_sides(frames, replace(self.compiled, grid=grid), execution)
