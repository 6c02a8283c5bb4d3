"""The filters' arithmetic, written once as plain Python on floats.

The indicators call these functions as they are, and Numba compiles the same ones for sweeps.
``gc2`` amplifies last-bit differences, so they use only + - * / and sqrt, which round alike
everywhere. Numbers in brackets are equations of arXiv:1405.2220.
"""

import math

from gc_backtrader.model.settings import FILTERS

KINDS = {name: kind for kind, name in enumerate(FILTERS)}
GC2, GC3, LS = KINDS["gc2"], KINDS["gc3"], KINDS["ls"]

INITIAL_VARIANCE = 1.0
LEAST_VARIANCE = 1e-30

# (s³, 1/s³, s) for s = 2^256, 2^128, ... 2: a binary search through a float's exponent.
_CUBES = tuple((8.0**n, 8.0**-n, 2.0**n) for n in (256, 128, 64, 32, 16, 8, 4, 2, 1))


def cubic_root(k: float) -> float:
    """The largest real z with z³ - z = k, for k ≥ 0.

    A fixed count of steps and no library cube root, so that a loop over it vectorises.
    """
    rest, scale = k + 1.0, 1.0
    for cube, inverse, root in _CUBES:
        large = rest >= cube
        rest = rest * inverse if large else rest
        scale = scale * root if large else scale
    # A parabola through the cube root on [1, 8) starts within 6%; four Newton steps finish.
    z = scale * (0.82 + rest * (0.25 - 0.0128 * rest))
    for _ in range(4):
        square = z * z
        z = (2.0 * square * z + k) / (3.0 * square - 1.0)
    return z


def noise_variances(kind: int, e2: float, sigma2: float, floor: float) -> tuple[float, float]:
    """v², which weighs this bar, and u², which feeds σ², for a squared residual ``e2``."""
    if kind == LS:
        return 1.0, e2
    if kind == GC2:
        # [24], rearranged so that it doesn't cancel for a small residual.
        u2 = 2.0 * sigma2 * e2 / (math.sqrt(sigma2 * sigma2 + 4.0 * sigma2 * e2) + sigma2)
        v2 = u2
    else:
        # [49-51]. The printed [51] has a + 4 that [A14] doesn't lead to; gc3-exact drops it.
        k = e2 / sigma2 + (4.0 if kind == GC3 else 0.0)
        z = cubic_root(k)
        # σ²(z - 1). Without the + 4, z can near 1, and the difference would cancel.
        u2 = sigma2 * (z - 1.0 if kind == GC3 else k / (z * (z + 1.0)))
        v2 = u2 * z
    least = floor * sigma2
    return (v2 if v2 > least else least), u2


def filter_step(
    kind: int, r: float, ed: float, a: float, b: float, sigma2: float, c: float,
    lam: float, floor: float,
) -> tuple[float, float, float, float]:  # fmt: skip
    """One bar of a filter: the new a, b, σ² and c.

    Regressors are orthogonal, so at most one is non-zero on a bar; ``ed``, ``a`` and ``b`` are
    that one's. The others keep their a, and the caller multiplies their b by ``lam``.
    """
    e = r - a * ed
    v2, u2 = noise_variances(kind, e * e, sigma2, floor)
    b = lam * b + ed * ed / v2  # [23]
    weight = v2 * b
    a = a + ed * e / weight if weight > 0.0 else a  # [22], without its 0/0
    c = 1.0 + lam * c  # [26]
    sigma2 = sigma2 + (u2 - sigma2) / c  # [25], [52]
    return a, b, (sigma2 if sigma2 > LEAST_VARIANCE else LEAST_VARIANCE), c
