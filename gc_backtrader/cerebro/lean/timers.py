"""Timers that ring on the steps which an earlier run of the search has found.

Backtrader's ``check`` takes longer than the rest of a quiet step together.
"""

from collections.abc import Container
from functools import partial
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.market import LoadedFeeds

_SETTINGS = ("when", "offset", "repeat", "weekdays", "weekcarry", "monthdays", "monthcarry")


class Timers:
    """``steps`` are those on which any of them may ring."""

    def __init__(self, timers: list[Any], market: LoadedFeeds) -> None:
        self._market, self.step = market, 0
        self._keys = {timer: _key(timer) for timer in timers}
        self._found: dict[str, dict[int, Any]] = {}  # by key, the time of the ring at each step
        known, rings = market.remembered.rings, set[int]()
        for timer, key in self._keys.items():
            if key in known:
                timer.check = partial(self._replay, timer, known[key])
                rings.update(known[key])
            elif key is not None:
                timer.check = partial(self._note, timer, self._found.setdefault(key, {}))
        is_known = all(key in known for key in self._keys.values())
        self.steps: Container[int] = rings if is_known else range(len(market.timeline))

    def _replay(self, timer: Any, rings: dict[int, Any], number: float) -> bool:
        if self.step in rings:
            timer.lastwhen = rings[self.step]
        return self.step in rings

    def _note(self, timer: Any, rings: dict[int, Any], number: float) -> bool:
        if is_due := bt.timer.Timer.check(timer, number):
            rings[self.step] = timer.lastwhen
        return is_due

    def end(self, is_whole: bool) -> None:
        if any(_key(timer) != key for timer, key in self._keys.items() if key is not None):
            step_aside("the strategy changes a timer during the run")
        if is_whole:
            self._market.remembered.rings.update(self._found)


def _key(timer: Any) -> str | None:
    """None for a timer that depends on more than its settings and the first feed's dates."""
    if timer.p.allow is not None or timer.p.tzdata is not None:
        return None
    return repr([getattr(timer.p, name) for name in _SETTINGS])
