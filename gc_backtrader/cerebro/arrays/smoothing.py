"""Exponential smoothing: a loop, as each value needs the last. A large job compiles it."""

import math
import sys
from functools import cache
from typing import Any

import numpy as np

from gc_backtrader.model.filters import Floats

_WORTH_COMPILING = 10_000_000  # bars, which take plain Python as long as loading Numba
_WORTH_LOADING = 200_000  # or as long as loading one more kernel, once Numba is there
_bars_smoothed = 0


def _smooth(values: Any, new_weights: Any, old_weights: Any, out: Any) -> None:
    level = out[0]
    for bar in range(1, len(out)):
        level = level * old_weights[bar] + values[bar] * new_weights[bar]
        out[bar] = level


@cache
def _smoothing_kernel() -> Any:
    from gc_backtrader.common.jit import kernel

    return kernel(_smooth, "(f8[::1], f8[::1], f8[::1], f8[::1])")


def smoothed(
    values: Floats, period: int, new_weight: float | Floats, old_weight: float | Floats
) -> Floats:
    """The mean of the first ``period`` values, and then one smoothed value for each later one."""
    global _bars_smoothed
    out = np.empty(len(values) - period + 1)
    out[0] = math.fsum(values[:period].tolist()) / period
    columns = [
        np.full(len(out), column) for column in (values[period - 1 :], new_weight, old_weight)
    ]
    _bars_smoothed += len(out)
    if _bars_smoothed < (_WORTH_LOADING if "numba" in sys.modules else _WORTH_COMPILING):
        _smooth(*(column.data for column in (*columns, out)))  # views with plain floats
    else:
        _smoothing_kernel()(*columns, out)
    return out
