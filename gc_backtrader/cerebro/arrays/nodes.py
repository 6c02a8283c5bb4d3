"""The tree beneath a strategy. Its nodes are indicators and line operations, such as ``a - b``."""

from array import array
from collections.abc import Callable, Iterator
from math import nan
from typing import Any, TypeAlias

import backtrader as bt
import numpy as np
from backtrader.linebuffer import LineActions, PseudoArray

from gc_backtrader.model.filters import Floats

Node: TypeAlias = Any
Methods: TypeAlias = tuple[object, object, object]

_ONCE_NAMES = {"preonce", "oncestart", "once"}
_ONE_NAN = array("d", [nan])
_NUMBER_TYPES = {bool, int, float, np.float64, np.int64, np.int32}  # float32 would round otherwise


class NoFormulaError(Exception):
    """NumPy might not give Backtrader's values or its error here, so the node's own code runs."""


def children(node: Node) -> list[Node]:
    return [] if isinstance(node, LineActions) else node._lineiterators[node.IndType]


def beneath(owner: Node) -> Iterator[Node]:
    """Every node, in the order in which Backtrader computes them: children first."""
    for child in children(owner):
        yield from beneath(child)
        yield child


def once_methods(node: Node) -> Methods:
    """The functions that compute a node in advance: its class's, unless it has its own."""
    source = type(node) if vars(node).keys().isdisjoint(_ONCE_NAMES) else node
    return source.preonce, source.oncestart, source.once


def run_own_code(node: Node) -> None:
    node.preonce(0, node._minperiod - 1)
    node.oncestart(node._minperiod - 1, node._minperiod)
    node.once(node._minperiod, node.buflen())


def compute_tree(node: Node, compute: Callable[[Node], None]) -> None:
    """What ``node._once()`` does, with ``compute`` filling each node's lines.

    The order of the steps is Backtrader's, since an indicator that has only ``next`` sees where
    the earlier ones left each line's pointer.
    """
    once = type(node)._once
    if once is LineActions._once:
        node.array.extend(_ONE_NAN * node._clock.buflen())
        node.home()
        compute(node)
        if node.bindings:
            node.oncebinding()
    elif once is bt.LineIterator._once or isinstance(node, bt.Strategy):
        lines, observers = node.lines.lines, node._lineiterators[node.ObsType]
        _forward(lines, node._clock.buflen())
        for child in children(node):
            compute_tree(child, compute)
        for observer in observers:
            observer.forward(size=node.buflen())
        for part in (*node.datas, *children(node), *observers, node):
            part.home()
        compute(node)
        for line in lines:
            if line.bindings:
                line.oncebinding()
    else:
        node._once()


def _forward(lines: list[Any], bars: int) -> None:
    blanks = _ONE_NAN * bars
    for line in lines:
        line.advance(bars)
        line.array.extend(blanks)


def as_float(number: Any) -> float:
    """A constant, if Python's arithmetic with it is that of the float."""
    if type(number) not in _NUMBER_TYPES or (not isinstance(number, float) and abs(number) > 2**53):
        raise NoFormulaError
    return float(number)


class NodeBars:
    """The bars that a node computes: from the end of its warm-up to the last."""

    def __init__(self, node: Node) -> None:
        self.start: int = node._minperiod - 1
        self.end: int = node.buflen()
        if not (isinstance(self.start, int | np.integer) and 0 <= self.start < self.end):
            raise NoFormulaError

    def of(self, line: Any, earlier: int = 0) -> Floats:
        """A view of a line on these bars, and on some ``earlier`` ones."""
        values = getattr(line, "array", None)
        if not (isinstance(values, array) and values.typecode == "d"):
            raise NoFormulaError
        if not (0 <= earlier <= self.start and self.end <= len(values)):
            raise NoFormulaError
        return np.frombuffer(values)[self.start - earlier : self.end]

    def operand(self, operand: Any) -> Any:
        """A line's values, or the number that Backtrader has dressed up as a line."""
        return as_float(operand.wrapped) if type(operand) is PseudoArray else self.of(operand)

    def windows(self, line: Any, period: Any) -> Floats:
        """All the values that the windows of ``period`` bars cover."""
        if not isinstance(period, int | np.integer):
            raise NoFormulaError
        return self.of(line, int(period) - 1)
