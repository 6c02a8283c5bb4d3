"""Computing a rule's inputs on one feed, without running a backtest."""

import itertools
from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.arrays.store import IndicatorStore
from gc_backtrader.cerebro.strategies.rule_inputs import Input, Recipe, build_input
from gc_backtrader.model.filters import Floats


class _Owner(bt.Strategy):
    """Backtrader's indicators need a strategy to belong to. This one never trades."""

    def __init__(self, *feeds: object) -> None:
        self._owner = None  # or a strategy that is being built would adopt this one

    def build(self, recipe: Recipe) -> Input:
        return build_input(recipe, self, self.data)


class InputComputer(bt.Cerebro):
    """A Cerebro that is never run. It loads its feed once, for any number of inputs."""

    def __init__(self, feed: Any, store: IndicatorStore) -> None:
        super().__init__()
        self.feed, self._store = feed, store
        self.broker.set_coc(True)  # or a feed without opens would warn of fills that never happen
        self.adddata(feed)
        feed._start()
        feed.preload()
        self.stcount = itertools.count()  # ``run`` would make it, to number the strategies
        self.strategy = _Owner(feed)
        self._dorunonce = True

    def build(self, recipe: Recipe) -> Input:
        return self.strategy.build(recipe)

    def compute(self, inputs: list[Input]) -> None:
        """Fills the lines of all that was built since the last ``clear``."""
        if not all(made.is_known for made in inputs):
            self.strategy._stage2()  # in a user's next, a comparison of lines gives True or False
        if self._dorunonce:
            self._store.fill(self.strategy)
            return
        for _ in range(self.feed.buflen()):
            self.feed.advance()
            for node in self.strategy.getindicators():
                node._next()

    def values(self, made: Input) -> Floats:
        """Of the one input that was built since the last ``clear``, which this then does."""
        try:
            self.compute([made])
            return np.array(made.line.array)[: self.feed.buflen()]
        finally:
            self.clear(made)

    def clear(self, made: Input) -> None:
        # Nodes and lines refer to each other. Left to the garbage collector, they would slow a
        # sweep down, and hold their arrays until it came.
        for node in made.nodes:
            for part in (*node.lines.lines, node) if isinstance(node, bt.LineSeries) else (node,):
                vars(part).clear()
        self.strategy.getindicators().clear()
        self.strategy.reset()
        if not made.is_known:
            self.strategy._stage1()
        self.feed.home()
        self._dorunonce = True
