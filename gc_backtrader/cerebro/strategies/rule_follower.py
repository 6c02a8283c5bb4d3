"""Calling a rule on a feed's bars."""

from typing import Any

from gc_backtrader.cerebro.strategies.rule_inputs import Input
from gc_backtrader.cerebro.types import Feed, Params
from gc_backtrader.model.mood import LINES
from gc_backtrader.model.rule import Memory, Rule, checked_side


class RuleFollower:
    """One feed's lines and memory."""

    def __init__(self, rule: Rule, feed: Feed, mood: Any, inputs: list[Input]) -> None:
        self._function, self._bar_type, self._feed = rule.function, rule.bar_type, feed
        self._lines = [feed.open, feed.high, feed.low, feed.close, feed.volume]
        self._lines += [getattr(mood.lines, name) for name in LINES]
        self._inputs = [made.line for made in inputs]
        self._bars_needed = max((made.bars_needed for made in inputs), default=0)
        self._memory = self._before = Memory(rule.memory)
        self._bars = 0

    def wanted_side(self, side: int, params: Params) -> int:
        bars = len(self._feed.lines.datetime)
        if bars < self._bars_needed:
            return side
        # A replayed bar comes again and again, and each time starts from the same memory.
        if bars != self._bars:
            self._before, self._bars = self._memory, bars
        self._memory = Memory(vars(self._before))
        values = [line[0] for line in self._lines]
        bar = self._bar_type(*values, side, *(line[0] for line in self._inputs))
        return checked_side(self._function(bar, params, self._memory), side)

    def __getstate__(self) -> dict[str, Any]:
        """``optstrategy`` may send a finished strategy back, and the bar's type has no home."""
        return {}
