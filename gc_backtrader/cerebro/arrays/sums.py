"""Many sums at once, each rounded as ``math.fsum`` rounds it: once, from the exact total.

Each term is split into a coarse and a fine part, both whole multiples of a power of two. These add
up without rounding, so adding the two totals is the only rounding. A sum with a term that doesn't
split so (NaN, infinite, or tiny beside the others) is left to ``math.fsum``.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gc_backtrader.model.filters import Floats, Ints

_LEAST, _MOST = 1e-200, 1e200  # sizes at which scaling neither underflows nor overflows


class _Splitter:
    """For sums of ``terms`` values, none larger than ``largest``."""

    def __init__(self, largest: float, terms: int) -> None:
        bits = 52 - terms.bit_length()  # of each part, so that the parts' totals fit a float
        exponent = math.frexp(max(largest, _LEAST))[1]
        self._coarse_unit = math.ldexp(1.0, exponent - bits)
        self._fine_unit = math.ldexp(1.0, exponent - 2 * bits)

    def split(self, values: Floats) -> tuple[Ints, Ints, NDArray[np.bool_]]:
        """Both parts in their units, and where they fail to add up to the value."""
        is_wild = ~(np.abs(values) < _MOST)
        tame = np.where(is_wild, 0.0, values)
        coarse = np.rint(tame / self._coarse_unit)
        rest = tame - coarse * self._coarse_unit
        fine = np.rint(rest / self._fine_unit)
        is_inexact = is_wild | (fine * self._fine_unit != rest)
        return coarse.astype(np.int64), fine.astype(np.int64), is_inexact

    def joined(self, coarse: Ints, fine: Ints) -> Floats:
        return coarse * self._coarse_unit + fine * self._fine_unit


def _largest(values: Floats) -> float:
    sizes = np.abs(values)
    return float(sizes.max(initial=0.0, where=sizes < _MOST))


def window_counts(values: NDArray[np.int64 | np.bool_], period: int) -> Ints:
    """Each window's total. The running total may wrap around, which leaves differences right."""
    running = np.zeros(len(values) + 1, np.int64)
    np.cumsum(values, out=running[1:])
    return running[period:] - running[:-period]


def window_sums(values: Floats, period: int) -> Floats:
    splitter = _Splitter(_largest(values), period)
    coarse, fine, is_inexact = splitter.split(values)
    sums = splitter.joined(window_counts(coarse, period), window_counts(fine, period))
    if is_inexact.any():
        firsts, listed = np.flatnonzero(window_counts(is_inexact, period)), values.tolist()
        sums[firsts] = [math.fsum(listed[first : first + period]) for first in firsts.tolist()]
    return sums


def weighted_sums(columns: Sequence[Floats], weights: Sequence[float]) -> Floats:
    """For each row, the sum of each column's value times its weight."""
    pairs = list(zip(columns, weights, strict=True))
    splitter = _Splitter(max(_largest(column * weight) for column, weight in pairs), len(pairs))
    coarse, fine = np.zeros((2, len(columns[0])), np.int64)
    is_inexact = np.zeros(len(coarse), bool)
    for column, weight in pairs:
        parts = splitter.split(column * weight)
        coarse += parts[0]
        fine += parts[1]
        is_inexact |= parts[2]
    sums = splitter.joined(coarse, fine)
    if is_inexact.any():
        terms = np.column_stack([column[is_inexact] * weight for column, weight in pairs])
        sums[is_inexact] = [math.fsum(row) for row in terms.tolist()]
    return sums
