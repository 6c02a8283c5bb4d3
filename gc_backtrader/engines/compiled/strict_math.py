"""``math``'s functions for compiled rules, raising an error where Python's do.

Numba's versions return NaN or infinity, so a rule that fails in Python would go on trading.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

_NAMES = "acos acosh asin atanh cos cosh exp expm1 log log10 log1p log2 sin sinh sqrt tan"
MAY_RAISE = {name: getattr(math, name) for name in _NAMES.split()}


@cache
def strict(function: Callable[[float], float]) -> Any:
    def checked(value: float) -> float:
        result = function(float(value))
        if math.isfinite(result) or math.isnan(value) or (math.isinf(result) and math.isinf(value)):
            return result
        raise ValueError("math domain or range error")

    return numba.njit(forceinline=True)(checked)
