"""Formulas for the indicators from which the others are built: windows and running values."""

import math
from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.arrays.memo import Memo
from gc_backtrader.cerebro.arrays.nodes import Node, NodeBars, NoFormulaError, as_float
from gc_backtrader.cerebro.arrays.smoothing import smoothed
from gc_backtrader.cerebro.arrays.sums import weighted_sums, window_counts, window_sums
from gc_backtrader.model.filters import Floats, Ints


def _means(values: Floats, period: int) -> Floats:
    return window_sums(values, period) / period


def _average(node: Node, bars: NodeBars, memo: Memo) -> Floats:
    return memo.shared(_means, bars.windows(node.data, node.p.period), int(node.p.period))


def _weighted_windows(values: Floats, weights: Floats) -> Floats:
    columns = np.lib.stride_tricks.sliding_window_view(values, len(weights)).T
    return weighted_sums(list(columns), weights.tolist())


def _weighted_average(node: Node, bars: NodeBars, memo: Memo) -> Floats:
    values, weights = bars.windows(node.data, node.p.period), node.p.weights
    if not isinstance(weights, tuple | list | np.ndarray) or len(weights) != node.p.period:
        raise NoFormulaError
    sums = memo.shared(_weighted_windows, values, np.array([as_float(w) for w in weights]))
    return as_float(node.p.coef) * sums


def _highest_places(values: Floats, period: int) -> Ints:
    """Where each window's highest value first stands. Each pass doubles the windows' width."""
    places, width = np.arange(len(values)), 1
    while width < period:
        shift = min(width, period - width)
        is_later_higher = values[shift:] > values[:-shift]
        places = np.where(is_later_higher, places[shift:], places[:-shift])
        values = np.where(is_later_higher, values[shift:], values[:-shift])
        width += shift
    return places


def _extremes(values: Floats, period: int, sign: float) -> Floats:
    """As Python's ``max`` and ``min``: a NaN is the answer if it comes first, and else ignored."""
    is_nan = np.isnan(values)
    places = _highest_places(np.where(is_nan, -np.inf, sign * values), period)
    return np.where(is_nan[: len(places)], np.nan, values[places])


def _bars_since_extreme(values: Floats, period: int, sign: float, is_newest: bool) -> Floats:
    """``is_newest`` says which of several equal extremes counts."""
    if np.isnan(values).any():
        raise NoFormulaError
    places = _highest_places(sign * (values[::-1] if is_newest else values), period)
    offsets = (places - np.arange(len(places))).astype(float)
    return offsets[::-1] if is_newest else period - 1 - offsets


def _window_function(node: Node, bars: NodeBars, memo: Memo) -> Any:
    values, period = bars.windows(node.data, node.p.period), int(node.p.period)
    function = getattr(node.func, "__func__", node.func)
    if function is math.fsum:
        return memo.shared(window_sums, values, period)
    if function is any or function is all:
        return window_counts(values != 0, period) >= (1 if function is any else period)
    if function is max or function is min:
        return memo.shared(_extremes, values, period, 1.0 if function is max else -1.0)
    is_newest = function is bt.ind.FindFirstIndex.func
    if (is_newest or function is bt.ind.FindLastIndex.func) and node.p._evalfunc in (max, min):
        sign = 1.0 if node.p._evalfunc is max else -1.0
        return memo.shared(_bars_since_extreme, values, period, sign, is_newest)
    raise NoFormulaError


def _smoothing(node: Node, bars: NodeBars, memo: Memo) -> Floats:
    values = bars.windows(node.data, node.p.period)
    return memo.shared(
        smoothed, values, int(node.p.period), as_float(node.alpha), as_float(node.alpha1)
    )


def _dynamic_smoothing(node: Node, bars: NodeBars, memo: Memo) -> Floats:
    """Backtrader's first value is a plain average here too."""
    values = bars.windows(node.data, node.p.period)
    return memo.shared(
        smoothed, values, int(node.p.period), bars.of(node.alpha), bars.of(node.alpha1)
    )


def _running_sum(node: Node, bars: NodeBars, memo: Memo) -> Floats:
    return np.cumsum(np.append(as_float(node.p.seed), bars.of(node.data)))[1:]


def _last_nonzero_difference(node: Node, bars: NodeBars, memo: Memo) -> Floats:
    differences = bars.of(node.data0) - bars.of(node.data1)
    if differences.all():
        return differences
    return differences[np.maximum.accumulate((differences != 0) * np.arange(len(differences)))]


FORMULAS = {
    bt.ind.Average: _average,
    bt.ind.WeightedAverage: _weighted_average,
    bt.ind.OperationN: _window_function,
    bt.ind.ExponentialSmoothing: _smoothing,
    bt.ind.ExponentialSmoothingDynamic: _dynamic_smoothing,
    bt.ind.Accum: _running_sum,
    bt.ind.NonZeroDifference: _last_nonzero_difference,
}
