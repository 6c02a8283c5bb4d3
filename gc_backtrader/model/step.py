"""The filters' arithmetic, written once as plain Python on floats.

The indicators call these functions as they are, and Numba compiles the same ones for sweeps.
``gc2`` amplifies a difference in the last bit, so the code uses only + - * / and sqrt, which round
the same on every machine. Numbers in brackets are equations of arXiv:1405.2220, and the letters
are the paper's: r is the return, ed the excess demand, a the strength, e the residual, b and c the
weights so far of a and of σ², and lam the forgetting factor.
"""

import math

import numpy as np

from gc_backtrader.model.settings import FILTERS

KINDS = {name: kind for kind, name in enumerate(FILTERS)}
GC2, GC3, GC3_EXACT, LS = (KINDS[name] for name in ("gc2", "gc3", "gc3-exact", "ls"))
CUBIC_KINDS = (GC3, GC3_EXACT)

INITIAL_VARIANCE = 1.0
LEAST_VARIANCE = 1e-30
NEWTON_STEPS = 4


def cubic_constant(kind: int, e: float, sigma2: float) -> float:
    """k of z³ - z = k. The printed [51] has a + 4 that [A14] lacks; gc3-exact drops it."""
    return e * e / sigma2 + (4.0 if kind == GC3 else 0.0)


def guess_root(k: float) -> float:
    """The cubic's root to within 6%, with no library cube root, which would block vectorising."""
    # Split k + 1 into rest·8^n, with rest in [1, 8), by rewriting the exponent's bits.
    bits = int(np.float64(k + 1.0).view(np.int64))
    exponent = ((bits >> 52) & 0x7FF) - 1023
    n = (exponent * 21846) >> 16  # exponent // 3, for which there is no vector instruction
    rest = float(np.int64(bits - ((3 * n) << 52)).view(np.float64))
    scale = float(np.int64((1023 + n) << 52).view(np.float64))
    return scale * (0.82 + rest * (0.25 - 0.0128 * rest))  # a parabola fitted on [1, 8)


def newton_step(z: float, k: float) -> float:
    square = z * z
    return (2.0 * square * z + k) / (3.0 * square - 1.0)


def cubic_root(k: float) -> float:
    """The largest real z with z³ - z = k, for k ≥ 0."""
    z = guess_root(k)
    for _ in range(NEWTON_STEPS):
        z = newton_step(z, k)
    return z


def residual(r: float, ed: float, a: float) -> float:
    return r - a * ed


def noise_variances(
    kind: int, e2: float, k: float, z: float, sigma2: float, floor: float
) -> tuple[float, float]:
    """v², which weighs this bar, and u², which feeds σ², for a squared residual ``e2``."""
    if kind == LS:
        return 1.0, e2
    if kind == GC2:
        # [24], rearranged so that it doesn't cancel for a small residual.
        u2 = 2.0 * sigma2 * e2 / (math.sqrt(sigma2 * sigma2 + 4.0 * sigma2 * e2) + sigma2)
        v2 = u2
    else:
        # [49, 50]: σ²(z - 1). Without the + 4, z can near 1, and the difference would cancel.
        u2 = sigma2 * (z - 1.0 if kind == GC3 else k / (z * (z + 1.0)))
        v2 = u2 * z
    least = floor * sigma2
    return (v2 if v2 > least else least), u2


def next_strength(
    e: float, ed: float, v2: float, a: float, b: float, lam: float
) -> tuple[float, float]:
    """The new a and b."""
    b = lam * b + ed * ed / v2  # [23]
    weight = v2 * b
    return (a + ed * e / weight if weight > 0.0 else a), b  # [22], without its 0/0


def next_variance(u2: float, sigma2: float, c: float, lam: float) -> tuple[float, float]:
    """The new σ² and c."""
    c = 1.0 + lam * c  # [26]
    sigma2 = sigma2 + (u2 - sigma2) / c  # [25], [52]
    return (sigma2 if sigma2 > LEAST_VARIANCE else LEAST_VARIANCE), c


def filter_step(
    kind: int,
    r: float,
    ed: float,
    a: float,
    b: float,
    sigma2: float,
    c: float,
    lam: float,
    floor: float,
) -> tuple[float, float, float, float]:
    """One bar of a filter: the new a, b, σ² and c.

    Regressors are orthogonal, so at most one is non-zero on a bar; ``ed``, ``a`` and ``b`` are
    that one's. The others keep their a, and the caller multiplies their b by ``lam``.
    """
    e, k, z = residual(r, ed, a), 0.0, 0.0
    if kind in CUBIC_KINDS:
        k = cubic_constant(kind, e, sigma2)
        z = cubic_root(k)
    v2, u2 = noise_variances(kind, e * e, k, z, sigma2, floor)
    a, b = next_strength(e, ed, v2, a, b, lam)
    sigma2, c = next_variance(u2, sigma2, c, lam)
    return a, b, sigma2, c
