"""Computing a strategy's indicators for the many runs of one search."""

from collections.abc import Callable
from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.arrays import operations, primitives, stepped
from gc_backtrader.cerebro.arrays.memo import MOST_BYTES, Memo
from gc_backtrader.cerebro.arrays.nodes import (
    Methods,
    Node,
    NodeBars,
    NoFormulaError,
    children,
    compute_tree,
    once_methods,
    run_own_code,
)

# By the methods and not the class, so that a subclass counts only if it computes in the same way.
_FORMULAS: dict[Methods, Callable[[Node, NodeBars, Memo], Any]] = {
    (kind.preonce, kind.oncestart, kind.once): formula
    for kind, formula in (operations.FORMULAS | primitives.FORMULAS).items()
    if kind.once.__globals__["__name__"].startswith("backtrader.")  # not patched by the user
}
# Of an indicator whose lines are only bound to those of its children.
_NO_CODE = bt.Indicator.preonce, bt.Indicator.oncestart, bt.Indicator.once


class FilledAtOnce(bt.Indicator):
    """An indicator of ours that can fill its lines faster than its ``once`` does."""

    def fill_at_once(self, memo: Memo, bars_in_all: int) -> bool:
        """False to have ``once`` run. ``bars_in_all`` tells whether compiling would pay."""
        return False


def is_known(node: Node) -> bool:
    """Whether the code that computes a node is known here. None of that reads a later bar."""
    methods = once_methods(node)
    if methods == _NO_CODE:
        return type(node).prenext is bt.Indicator.prenext
    is_ours = isinstance(node, FilledAtOnce) and type(node).__module__.startswith("gc_backtrader.")
    return is_ours or methods in _FORMULAS


class IndicatorStore:
    """Lives for one search in one thread, and shares the costly lines among its runs.

    ``runs`` is about how many there will be: a large job loads compiled code from the start.
    """

    def __init__(self, runs: int = 1, most_bytes: int = MOST_BYTES) -> None:
        self.memo = Memo(most_bytes)
        self._runs = runs
        self._fills = self._bars_in_all = 0

    def fill(self, strategy: Node) -> None:
        """What ``strategy._once()`` does, for a strategy that has started on preloaded feeds."""
        self._fills += 1
        ours = sum(isinstance(node, FilledAtOnce) for node in children(strategy))
        bars = max(feed.buflen() for feed in strategy.datas)
        self._bars_in_all = max(ours, 1) * bars * max(self._runs, self._fills)
        compute_tree(strategy, self._compute)

    def _compute(self, node: Node) -> None:
        methods = once_methods(node)
        if methods == _NO_CODE:
            return
        if (formula := _FORMULAS.get(methods)) and self._apply(formula, node):
            return
        if isinstance(node, FilledAtOnce) and node.fill_at_once(self.memo, self._bars_in_all):
            return
        if stepped.is_shareable(node):
            stepped.fill_shared(node, self.memo)
        else:
            run_own_code(node)

    def _apply(self, formula: Callable[[Node, NodeBars, Memo], Any], node: Node) -> bool:
        try:
            bars = NodeBars(node)
            with np.errstate(all="ignore"):  # Python's floats overflow in silence too
                bars.of(node.lines[0])[:] = formula(node, bars, self.memo)
        except (NoFormulaError, ArithmeticError, ValueError):  # its own code raises these again
            return False
        return True
