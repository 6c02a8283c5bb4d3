"""The steps of a run, worked out from the feeds' dates before it starts."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.model.filters import Floats, Ints


class Timeline:
    """At each step, the feeds whose next date is the earliest move on by one bar.

    Feeds with the same dates share a calendar. ``dates`` has the bytes of each feed's date line.
    """

    def __init__(self, dates: Sequence[bytes]) -> None:
        places = {column: place for place, column in enumerate(dict.fromkeys(dates))}
        self.calendar_of = [places[column] for column in dates]
        keys = [_step_keys(np.frombuffer(column)) for column in places]
        all_keys = np.unique(np.concatenate(keys))
        self.steps: list[Ints] = [all_keys.searchsorted(key) for key in keys]  # of each bar
        self.numbers: list[float] = all_keys.real.tolist()

    def __len__(self) -> int:
        return len(self.numbers)

    def step_of_bar(self, calendar: int, bars: int) -> int:
        """The first step at which a calendar has so many bars; past the last if it never does."""
        steps = self.steps[calendar]
        if bars > len(steps):
            return len(self)
        return int(steps[bars - 1]) if bars > 0 else 0

    def shown_bars(self, calendar: int) -> Ints:
        """At each step, the place of the calendar's present bar, or -1 before its first."""
        moves = np.zeros(len(self), np.int64)
        moves[self.steps[calendar]] = 1
        return moves.cumsum() - 1

    def movers(self, cursors: Sequence[Any]) -> Iterator[list[Any]]:
        """For each step, the cursors of the calendars that move."""
        calendars, bounds = self._moves
        moved = np.array(cursors, dtype=object)[calendars].tolist()
        return (moved[start:end] for start, end in pairwise(bounds))

    @cached_property
    def _moves(self) -> tuple[Ints, list[int]]:
        steps = np.concatenate(self.steps)
        calendars = np.repeat(np.arange(len(self.steps)), [len(bars) for bars in self.steps])
        bounds = np.append(0, np.bincount(steps).cumsum())
        return calendars[steps.argsort(kind="stable")], bounds.tolist()


def _step_keys(numbers: Floats) -> Any:
    """Complex numbers sort as pairs do: by date, and then by the turn among bars that share it."""
    if not len(numbers):
        step_aside("a feed has no bars")
    if not (np.isfinite(numbers).all() and (np.diff(numbers) >= 0).all()):
        step_aside("a feed's dates are not in order")
    return numbers + 1j * (np.arange(len(numbers)) - numbers.searchsorted(numbers))
