"""What the checks ask of an engine, and the compiled one's answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.feeds.clock import date_numbers
from gc_backtrader.cerebro.recording.order_log import Decision
from gc_backtrader.cerebro.strategies.strategy_file import blamed_on
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.compiled.sides import grid_sides
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.search import Search
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.panel import Panel

Params: TypeAlias = Mapping[str, Any]
# Gives a symbol's frame with other prices, or without its first bars.
Change: TypeAlias = Callable[[str, pd.DataFrame], pd.DataFrame]


def unchanged(symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    return frame


class Rerun(NamedTuple):
    change: Change = unchanged
    reseeded: bool = False


class Trader(Protocol):
    @property
    def frames(self) -> Frames:
        """All that the strategy sees, whether it trades them or not."""

    def grid(self) -> Book:
        """A run for each combination. It comes before the others."""

    def run(self, params: Params, execution: Execution) -> Book: ...

    def disturbed(self, params: Params, changes: Sequence[Change]) -> Book:
        """A run for each change, which decides on the changed prices and trades the real ones."""

    def decisions(self, params: Params, reruns: Sequence[Rerun]) -> list[list[Decision]]: ...


@dataclass(frozen=True, eq=False)
class CompiledTrader:
    panel: Panel
    search: Search
    progress: Progress

    @property
    def frames(self) -> Frames:
        return self.panel.frames

    def grid(self) -> Book:
        sides: dict[str, Sides] = {}
        for done, (symbol, frame) in enumerate(self.frames.items()):
            self.progress("Filtering", done, len(self.frames))
            sides |= self._sides({symbol: frame}, self.search)
        return Book.of_sides(self.panel, sides)

    def run(self, params: Params, execution: Execution) -> Book:
        sides = self._sides(self.frames, self._alone(params))
        return Book.of_sides(replace(self.panel, execution=execution), sides)

    def disturbed(self, params: Params, changes: Sequence[Change]) -> Book:
        return Book.of_sides(self.panel, self._changed("Nudging prices", params, changes))

    def decisions(self, params: Params, reruns: Sequence[Rerun]) -> list[list[Decision]]:
        found: list[list[Decision]] = [[] for _ in reruns]
        changes = [rerun.change for rerun in reruns]
        for symbol, sides in self._changed("Checking for look-ahead", params, changes).items():
            numbers, steps = date_numbers(self.frames[symbol].index), np.diff(sides, 1, 0, 0)
            for bar, run in zip(*np.nonzero(steps), strict=True):
                step = int(steps[bar, run])
                action = "buy" if step > 0 else "sell"
                found[run].append(Decision(numbers[bar], True, symbol, action, step))
        return found

    def _changed(self, task: str, params: Params, changes: Sequence[Change]) -> dict[str, Sides]:
        search, found = self._alone(params), {}
        for done, (symbol, frame) in enumerate(self.frames.items()):
            self.progress(task, done, len(self.frames))
            frames = {str(run): change(symbol, frame) for run, change in enumerate(changes)}
            found[symbol] = np.zeros((len(frame), len(changes)), np.int8)
            for run, sides in enumerate(self._sides(frames, search).values()):
                found[symbol][-len(sides) :, run] = sides[:, 0]
        return found

    def _alone(self, params: Params) -> Search:
        return replace(self.search, grid=Grid({name: (own,) for name, own in params.items()}))

    def _sides(self, frames: Frames, search: Search) -> dict[str, Sides]:
        # Costs decide no side, and would be worked out for every frame.
        with blamed_on(search.strategy):
            return grid_sides(frames, search, Execution(trade_from=self.panel.execution.trade_from))
