"""Formulas for line operations: arithmetic, comparisons, delays and logic."""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any

import backtrader as bt
import numpy as np
from backtrader import functions, linebuffer

from gc_backtrader.cerebro.arrays.memo import Memo
from gc_backtrader.cerebro.arrays.nodes import Node, NodeBars, NoFormulaError, as_float
from gc_backtrader.cerebro.arrays.sums import weighted_sums
from gc_backtrader.model.filters import Floats

_SAME_IN_NUMPY = {
    operator.add,
    operator.sub,
    operator.mul,
    operator.lt,
    operator.le,
    operator.gt,
    operator.ge,
    operator.eq,
    operator.ne,
}


def _binary(node: Node, bars: NodeBars, memo: Memo) -> Any:
    left = bars.of(node.a) if node.bline or not node.r else as_float(node.a)
    right = bars.of(node.b) if node.bline or node.r else as_float(node.b)
    operation = node.operation
    if operation in _SAME_IN_NUMPY or (operation is operator.truediv and np.all(right)):
        return operation(left, right)
    if operation in (operator.pow, operator.floordiv):
        return memo.shared(_in_python, operation, left, right)
    raise NoFormulaError


def _in_python(operation: Callable[[float, float], float], left: Any, right: Any) -> Floats:
    """NumPy's powers may differ from Python's in the last bit."""
    lefts, rights = (side.tolist() for side in np.broadcast_arrays(left, right))
    try:
        return np.fromiter(map(operation, lefts, rights), float, len(lefts))
    except TypeError:  # a complex root
        raise NoFormulaError from None


def _unary(node: Node, bars: NodeBars, memo: Memo) -> Any:
    if node.operation is bool:
        return bars.of(node.a) != 0
    if node.operation in (operator.abs, operator.neg):
        return node.operation(bars.of(node.a))
    raise NoFormulaError


def _delay(node: Node, bars: NodeBars, memo: Memo) -> Any:
    if type(node.a) is linebuffer.PseudoArray:
        return bars.operand(node.a)
    return bars.windows(node.a, 1 - node.ago)[: bars.end - bars.start]


def _divide_or_default(node: Node, bars: NodeBars, memo: Memo) -> Any:
    top, bottom = bars.of(node.a), bars.of(node.b)
    return np.where(bottom != 0, top / bottom, as_float(node.zero))


def _divide_or_two_defaults(node: Node, bars: NodeBars, memo: Memo) -> Any:
    top, bottom = bars.of(node.a), bars.of(node.b)
    default = np.where(top == 0, as_float(node.dual), as_float(node.single))
    return np.where(bottom != 0, top / bottom, default)


def _compare(node: Node, bars: NodeBars, memo: Memo) -> Any:
    left, right = bars.operand(node.a), bars.operand(node.b)
    return 1.0 * (left > right) - 1.0 * (left < right)


def _compare_and_pick(node: Node, bars: NodeBars, memo: Memo) -> Any:
    left, right, below, level, above = map(
        bars.operand, (node.a, node.b, node.r1, node.r2, node.r3)
    )
    return np.where(left < right, below, np.where(left > right, above, level))


def _pick(node: Node, bars: NodeBars, memo: Memo) -> Any:
    return np.where(bars.operand(node.cond) != 0, bars.operand(node.a), bars.operand(node.b))


def _combine(node: Node, bars: NodeBars, memo: Memo) -> Any:
    """And, Or, Max, Min, Sum, Any and All. NaN is true, and wins a Max only if it comes first."""
    function, operands = node.flogic, [bars.operand(operand) for operand in node.args]
    if type(function) is functools.partial and function.func is functools.reduce:
        if function.keywords or len(operands) < 2:
            raise NoFormulaError
        function = {bt.And.flogic: all, bt.Or.flogic: any}.get(function.args[0])
    if function is all or function is any:
        truths = (operand != 0 for operand in operands)
        return functools.reduce(operator.and_ if function is all else operator.or_, truths)
    if function is max or function is min:
        beats = operator.gt if function is max else operator.lt
        return functools.reduce(lambda best, new: np.where(beats(new, best), new, best), operands)
    if function is math.fsum:
        columns = [np.broadcast_to(operand, bars.end - bars.start) for operand in operands]
        return weighted_sums(columns, [1.0] * len(columns))
    raise NoFormulaError


FORMULAS = {
    linebuffer.LinesOperation: _binary,
    linebuffer.LineOwnOperation: _unary,
    linebuffer._LineDelay: _delay,
    functions.DivByZero: _divide_or_default,
    functions.DivZeroByZero: _divide_or_two_defaults,
    functions.Cmp: _compare,
    functions.CmpEx: _compare_and_pick,
    functions.If: _pick,
    functions.MultiLogic: _combine,
}
