"""A feed's bars and the position in it, filled in with arrays once a lean run has ended."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gc_backtrader.account.history import NOTHING, Stairs
from gc_backtrader.cerebro.feeds.bars import UNSEEN, BarTape
from gc_backtrader.cerebro.lean.market import LoadedFeeds
from gc_backtrader.cerebro.recording.positions import Executed, PositionTape
from gc_backtrader.cerebro.types import Feed
from gc_backtrader.model.filters import Floats, Ints


def _shared(name: str) -> Any:
    """One of ``BarTape``'s tables, kept in the ``memo`` that the runs of a search share."""

    def table(tape: "LeanBarTape") -> Any:
        if name not in tape.memo:
            tape.memo[name] = vars(BarTape)[name].func(tape)
        return tape.memo[name]

    return property(table)


class LeanBarTape(BarTape):
    """It follows no bars, as the timeline has the step of each."""

    _dated, bars, seen = map(_shared, ("_dated", "bars", "seen"))

    def __init__(self, feed: Feed, name: str, keeps_details: bool, market: LoadedFeeds) -> None:
        super().__init__(feed, name, keeps_details)
        self._market, self._steps, self._cursor = market, market.steps(feed), market.cursor(feed)
        self._seen = self._read = 0  # counts of bars

    @cached_property
    def _last_closes(self) -> Floats:
        """Where a close is missing, the one before it."""
        closes = self._market.closes(self.feed)
        is_price = np.isfinite(closes)
        if is_price.all():
            return closes
        places = np.maximum.accumulate(np.where(is_price, np.arange(1, len(closes) + 1), 0))
        return np.append(np.nan, closes)[places]

    def look(self) -> None:
        """Bring ``last_close`` up to the feed's present bar."""
        place = self._cursor.place
        self.last_close = self._last_closes.item(place) if place >= 0 else math.nan

    def moves_at(self, step: int) -> bool:
        return self._steps.item(self._cursor.place) == step

    def end(self, steps: int) -> None:
        """After a run of so many steps. A whole run's tables serve the next run too."""
        self._seen = self._read = int(self._steps.searchsorted(steps))
        self.last_close = self._last_closes.item(self._seen - 1) if self._seen else math.nan
        if self._seen < len(self._steps) or self._details or not self.has_prices:
            return
        known, key = self._market.remembered.tapes, self._market.key(self.feed)
        if known.get(self.name, (None,))[0] != key:
            known[self.name] = key, {}
        self.memo = known[self.name][1]

    def read_clock(self, numbers: Floats) -> Any:
        """It serves later runs on other prices too. A run on fewer bars doesn't displace it."""
        clocks, key = self._market.remembered.clocks, numbers.tobytes()
        known, dated = clocks.get(self.name, (b"", None))
        if known != key:
            dated = super().read_clock(numbers)
            if len(key) >= len(known):
                clocks[self.name] = key, dated
        return dated

    def read_ahead(self) -> None:
        self._read = len(self._steps)

    @property
    def has_prices(self) -> bool:
        return self._read > 0 and not math.isnan(self._last_closes[self._read - 1])

    def row_array(self) -> Floats:
        counts = np.arange(1, len(self._steps) + 1)
        steps = np.where(counts > self._seen, UNSEEN, self._steps)
        lines = (np.array(line.array) for line in (self.feed.lines.datetime, *self._details))
        columns = [steps, counts, next(lines), self._last_closes, *lines]
        return np.column_stack(columns)[: self._read]


class Held(NamedTuple):
    """A position on the steps at which it is open."""

    steps: Ints
    marks: Ints  # the place of the latest mark
    size: Floats
    price: Floats
    close: Floats


class LeanPositionTape(PositionTape):
    bars: LeanBarTape

    def __init__(self, bars: LeanBarTape, broker: Any, market: LoadedFeeds) -> None:
        super().__init__(bars, broker)
        self._market, self._cursor = market, market.cursor(bars.feed)
        self._closes = bars.feed.lines.close.array
        self._books: list[tuple[float, float, float]] = []  # with each mark
        self._stairs = dict.fromkeys(("size", "profit", "interest"), NOTHING)

    def mark(self, step: int, fills: list[Executed]) -> None:
        self.bars.look()
        super().mark(step, fills)
        price = self._broker.getposition(self.bars.feed).price if self.is_open else 0.0
        self._books.append((price, self._realised, self.costs_paid))

    def add_at_rest(self, step: int, fill: Executed, position: Any) -> None:
        """``mark`` for a fill in plain stock, where nothing is owed."""
        bit, size, price = fill.bit, position.size, position.price
        self._realised += bit.pnl
        self.costs_paid += bit.comm
        self._events.append(fill)
        self.has_fills, self.is_open = True, bool(size)
        self._unrealised = size * (self._closes[self._cursor.place] - price) if size else 0.0
        profit = self._realised + self._unrealised - self.costs_paid
        self._marks.append((step, size, profit, 0.0))  # type: ignore[arg-type]
        self._books.append((price, self._realised, self.costs_paid))

    def agrees_with(self, position: Any) -> bool:
        """Whether the broker's position, if it has one, is what the fills have made."""
        if not (self.is_open and position):
            return self.is_open == bool(position)
        return bool((position.size, position.price) == (self._marks[-1][1], self._books[-1][0]))

    @property
    def owes(self) -> bool:
        return bool(self._owed)

    def held(self, count: int) -> Held:
        """In the run's first ``count`` steps."""
        steps = np.array([mark[0] for mark in self._marks], np.int64)
        sizes = np.array([mark[1] for mark in self._marks], float)
        edges = np.minimum(np.append(steps, count), count)
        spans = np.where(sizes != 0, np.diff(edges), 0)
        marks = np.arange(len(spans)).repeat(spans)
        open_steps = np.arange(len(marks)) + (edges[:-1] - spans.cumsum() + spans)[marks]
        prices = np.array([book[0] for book in self._books], float)
        closes = self._market.shown_closes(self.bars.feed)
        return Held(open_steps, marks, sizes[marks], prices[marks], closes[open_steps])

    def end(self, held: Held, was_awake: Any) -> None:
        """Value the position on the steps that were not marked, where it was plain stock."""
        stairs = super().stairs()
        marked = stairs["profit"]
        unmarked = marked.steps[held.marks] != held.steps
        unmarked &= ~was_awake[held.steps]
        if unmarked.any():
            _, realised, costs = np.array(self._books, float).T
            steps, marks, size, price, close = (column[unmarked] for column in held)
            gains = size * (close - price)
            profits = np.append(marked.values, realised[marks] + gains - costs[marks])
            all_steps = np.append(marked.steps, steps)
            order = all_steps.argsort(kind="stable")
            stairs["profit"] = Stairs(all_steps[order], profits[order])
            if self.is_open and steps[-1] > marked.steps[-1]:
                self._unrealised = float(gains[-1])
        self._stairs = stairs

    def stairs(self) -> dict[str, Stairs]:
        return self._stairs

    @property
    def is_marked(self) -> bool:
        return bool(self._marks)
