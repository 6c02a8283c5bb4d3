"""The density and tails of Y = ln|X| for a standard Gaussian-Chain X of order 2 or more.

E[exp(sY)] is known in closed form, so each is a contour integral. Along the vertical line through
the integrand's saddle point nothing cancels, and the trapezoid rule converges geometrically. The
integrals are taken at Chebyshev nodes, a panel at a time as needed, and then interpolated.
"""

import math
from enum import Enum
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import optimize, special

from gc_backtrader.model.filters import Floats

LOG_MEAN = -(np.euler_gamma + math.log(2)) / 2  # of ln|Z| for one standard normal
LOG_VARIANCE = math.pi**2 / 8

_PANEL = 0.5  # in asinh of standard deviations, so panels widen away from the mean
_DEGREE = 20
_FAR = 1e6  # beyond this x^(2/q), the leading asymptotic terms are as good as a float


class Quantity(Enum):
    DENSITY = 0
    UPPER = 1  # P(Y > y)
    LOWER = -1  # P(Y < y)


def log_density(q: int, y: Floats) -> Floats:
    return _interpolated(q, Quantity.DENSITY, y)


def log_upper(q: int, y: Floats) -> Floats:
    """ln P(Y > y), from whichever tail is the smaller."""
    is_low = y < q * LOG_MEAN
    logs = np.empty(y.shape)
    logs[is_low] = np.log1p(-np.exp(_interpolated(q, Quantity.LOWER, y[is_low])))
    logs[~is_low] = _interpolated(q, Quantity.UPPER, y[~is_low])
    return logs


def upper_quantile(q: int, p: Floats) -> Floats:
    """The y with P(Y > y) = p, for p strictly between 0 and 1."""
    y = np.empty(p.shape)
    is_low = p > 0.6
    y[is_low] = _solve(q, Quantity.LOWER, np.log1p(-p[is_low]), np.full(is_low.sum(), q * LOG_MEAN))
    target = np.log(p[~is_low])
    y[~is_low] = _solve(q, Quantity.UPPER, target, q / 2 * np.log1p(-2 * target / q))
    return y


def _solve(q: int, tail: Quantity, target: Floats, y: Floats) -> Floats:
    """Newton's method, which can't fail here: Y's density, and so each tail, is log-concave."""
    for _ in range(60):
        logs = _interpolated(q, tail, y)
        step = tail.value * (logs - target) * np.exp(logs - log_density(q, y))
        y = y + step
        if not (np.abs(step) > 1e-9).any():
            break
    return y


def _interpolated(q: int, quantity: Quantity, y: Floats) -> Floats:
    """The logarithm of the density or of a tail."""
    near = np.minimum(y, _far_end(q))
    panels = np.floor(np.arcsinh((near - q * LOG_MEAN) / math.sqrt(q * LOG_VARIANCE)) / _PANEL)
    smooth = np.empty(y.shape)
    for panel in np.unique(panels):
        inside = panels == panel
        smooth[inside] = _panel(q, quantity, int(panel))(near[inside])
    beyond = (y - near) / q
    return smooth + (beyond if quantity is Quantity.DENSITY else -beyond) - _steep_part(q, y)


def _far_end(q: int) -> float:
    return q / 2 * math.log(_FAR)


def _steep_part(q: int, y: Floats) -> Floats:
    """The tails fall like exp(-q x^(2/q) / 2); what is left is smooth enough to interpolate."""
    with np.errstate(over="ignore"):
        return q / 2 * np.exp(2 * y / q)


@lru_cache(maxsize=4096)
def _panel(q: int, quantity: Quantity, number: int) -> Chebyshev:
    edges = q * LOG_MEAN + math.sqrt(q * LOG_VARIANCE) * np.sinh(
        _PANEL * np.array([0, 1]) + _PANEL * number
    )

    def smooth(nodes: Floats) -> Floats:
        return np.array([_inverted(q, quantity, y) for y in nodes]) + _steep_part(q, nodes)

    return Chebyshev.interpolate(smooth, _DEGREE, [edges[0], min(edges[1], _far_end(q) + 1e-3)])


def _inverted(q: int, quantity: Quantity, y: float) -> float:
    """The logarithm of the density or of a tail at one point, by Mellin inversion."""
    pole = abs(quantity.value)  # a tail's integrand has another factor 1/s

    def exponent(s: Any) -> Any:
        moment = s * math.log(2) / 2 + special.loggamma((s + 1) / 2) - math.log(math.pi) / 2
        return q * moment - s * y - (np.log(quantity.value * s) if pole else 0)

    def slope(c: float) -> float:
        return q * (math.log(2) + special.digamma((c + 1) / 2)) / 2 - y - (1 / c if pole else 0)

    low = 1e-12 if quantity is Quantity.UPPER else -1 + 1e-12
    high = -1e-12 if quantity is Quantity.LOWER else 10 + 4 * math.exp(2 * y / q)
    saddle = optimize.brentq(slope, low, high, xtol=1e-9)
    curvature = q * special.polygamma(1, (saddle + 1) / 2) / 4 + (saddle**-2 if pole else 0)
    nearest_pole = min(saddle + 1, abs(saddle) if pole else math.inf)
    step = min(0.4 / math.sqrt(curvature), nearest_pole / 10)
    peak = exponent(saddle)
    total, first, size = -0.5, 0, 128
    while True:
        terms = np.exp(exponent(saddle + 1j * step * np.arange(first, first + size)) - peak)
        total += terms.real.sum()
        if abs(terms[-1]) < 1e-17:
            return float(peak + math.log(total * step / math.pi))
        first, size = first + size, 2 * size
