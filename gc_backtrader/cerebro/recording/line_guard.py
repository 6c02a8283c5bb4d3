"""Catching a strategy's reads beyond either end of its data.

Backtrader indexes a plain array, so ``close[-1]`` on the first bar wraps round to the last bar,
and ``close[1]`` on the last bar raises IndexError.
"""

import array
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.arrays.nodes import beneath
from gc_backtrader.cerebro.brokers.queries import latest_moment
from gc_backtrader.cerebro.types import Declared

_LINE_READ = bt.linebuffer.LineBuffer.__getitem__.__code__
_NO_PRICE_YET = 1.0  # not NaN, which would spoil the broker's value of an empty position


@dataclass
class StrayReads:
    """The date numbers at which a run read beyond its data."""

    before_start: list[float] = field(default_factory=list)
    past_end: list[float] = field(default_factory=list)


class _GuardedArray(array.array):  # type: ignore[type-arg]
    read_before_start: Callable[[], float] | None = None
    read_past_end: Callable[[], float] | None = None

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, int) and index >= len(self) > 0 and self.read_past_end:
            return self.read_past_end()
        if isinstance(index, int) and index < 0 and self.read_before_start:
            frame = inspect.currentframe()
            # line.array[-1] asks for the last bar on purpose, and still gets it.
            if frame and frame.f_back and frame.f_back.f_code is _LINE_READ:
                return self.read_before_start()
        return super().__getitem__(index)


class LineGuard(bt.Analyzer):
    """Gives a read beyond a guarded end that end's own value, and notes it in ``reads``."""

    params: Declared = (("reads", None), ("guards_start", False), ("guards_end", False))

    def start(self) -> None:
        self._error: IndexError | None = None
        owners = (*self.strategy.datas, *beneath(self.strategy))
        for line in (line for owner in owners for line in owner.lines):
            if type(line.array) is array.array:
                line.array = _GuardedArray("d", line.array)
                if self.p.guards_start:
                    line.array.read_before_start = partial(self._first_value, line)
                if self.p.guards_end:
                    line.array.read_past_end = partial(self._last_value, line)
        if self.p.guards_end:
            self.strategy.next = partial(self._forgiving, self.strategy.next)

    def _first_value(self, line: Any) -> float:
        if not len(line):  # a feed that has not started
            return _NO_PRICE_YET
        self.p.reads.before_start.append(latest_moment(self.strategy.datas))
        return line.array[0]

    def _last_value(self, line: Any) -> float:
        self.p.reads.past_end.append(latest_moment(self.strategy.datas))
        return line.array[-1]

    def _forgiving(self, step: Callable[[], None]) -> None:
        """A list or frame of the strategy's own has run out if every bar to the end raises."""
        try:
            step()
        except IndexError as error:
            if any(2 * len(feed) < feed.buflen() for feed in self.strategy.datas[:1]):
                raise
            self._error = self._error or error
            self.p.reads.past_end.append(latest_moment(self.strategy.datas))
        else:
            if self._error is not None:
                raise self._error
