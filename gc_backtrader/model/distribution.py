"""The Gaussian-Chain distribution, for ``scipy.stats``."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from gc_backtrader.common.formatting import count
from gc_backtrader.errors import GCError, warn
from gc_backtrader.model import log_chain
from gc_backtrader.model.filters import Floats, as_floats
from gc_backtrader.model.log_chain import LOG_MEAN, LOG_VARIANCE
from gc_backtrader.model.settings import check_names, check_number, check_whole

_LOG_2 = math.log(2)


def _by_order(function: Callable[[int, Floats], Floats], x: ArrayLike, q: ArrayLike) -> Floats:
    values, orders = np.broadcast_arrays(np.asarray(x, dtype=float), q)
    result = np.empty(values.shape)
    for order in np.unique(orders):
        has_order = orders == order
        result[has_order] = function(int(order), values[has_order])
    return result


def _log_pdf(q: int, x: Floats) -> Floats:
    if q == 1:
        return stats.norm.logpdf(x)
    logs = np.where(x == 0, np.inf, -np.inf)
    inner = np.isfinite(x) & (x != 0)
    y = np.log(np.abs(x[inner]))
    logs[inner] = log_chain.log_density(q, y) - y - _LOG_2
    return logs


def _log_sf(q: int, x: Floats) -> Floats:
    if q == 1:
        return special.log_ndtr(-x)
    logs = np.where(x == 0, -_LOG_2, -np.inf)
    inner = np.isfinite(x) & (x != 0)
    logs[inner] = log_chain.log_upper(q, np.log(np.abs(x[inner]))) - _LOG_2
    logs[x < 0] = np.log1p(-np.exp(logs[x < 0]))
    return logs


def _isf(q: int, p: Floats) -> Floats:
    if q == 1:
        return -special.ndtri(p)
    sizes = np.zeros(p.shape)
    both_tails = 2 * np.minimum(p, 1 - p)
    sizes[p != 0.5] = np.exp(log_chain.upper_quantile(q, both_tails[p != 0.5]))
    return np.where(p > 0.5, -sizes, sizes)


class GaussianChain(stats.rv_continuous):
    """``loc + scale * Z1 * ... * Zq`` for independent standard normals Z and a whole order ``q``.

    The mean is ``loc``, the standard deviation ``scale`` and the excess kurtosis 3^q - 3. For the
    standard one, E|X|^s = (2^(s/2) Gamma((s + 1)/2) / sqrt(pi))^q. Order 1 is the normal
    distribution; from order 2 on the density is infinite at ``loc``.

    It has the methods of any ``scipy.stats`` distribution, and a ``fit`` of its own.

    Parameters
    ----------
    q : int
        The order, 1 or more.
    loc, scale : float, default 0 and 1

    Examples
    --------
    >>> print(f"{gcb.gaussian_chain(3, scale=0.01).sf(0.05):.4f}")
    0.0029
    """

    def _argcheck(self, q: Any) -> Any:
        return (q >= 1) & np.isfinite(q) & (q == np.floor(q))

    def _logpdf(self, x: Floats, q: Floats) -> Floats:
        return _by_order(_log_pdf, x, q)

    def _pdf(self, x: Floats, q: Floats) -> Floats:
        return np.exp(self._logpdf(x, q))

    def _logsf(self, x: Floats, q: Floats) -> Floats:
        return _by_order(_log_sf, x, q)

    def _sf(self, x: Floats, q: Floats) -> Floats:
        return np.exp(self._logsf(x, q))

    def _logcdf(self, x: Floats, q: Floats) -> Floats:
        return self._logsf(-x, q)

    def _cdf(self, x: Floats, q: Floats) -> Floats:
        return self._sf(-x, q)

    def _isf(self, p: Floats, q: Floats) -> Floats:
        return _by_order(_isf, p, q)

    def _ppf(self, p: Floats, q: Floats) -> Floats:
        return 0.0 - self._isf(p, q)

    def _rvs(self, q: Floats, size: Any = None, random_state: Any = None) -> Floats:
        product = np.ones(size)
        for factor in range(int(np.max(q))):
            product = product * np.where(factor < q, random_state.standard_normal(size), 1.0)
        return product

    def _stats(self, q: Floats) -> tuple[float, float, float, Floats]:
        return 0.0, 1.0, 0.0, 3.0**q - 3

    def _munp(self, n: int, q: Floats) -> Floats:
        return float(0 if n % 2 else math.prod(range(1, int(n), 2))) ** np.asarray(q, dtype=float)

    def _entropy(self, q: float) -> float:
        # Over ln|x|, where the integrand is smooth.
        y = q * LOG_MEAN + math.sqrt(q * LOG_VARIANCE) * np.linspace(-40, 6, 4000)
        logs = _log_pdf(int(q), np.exp(y[y > -700]))
        return float(-2 * np.sum(logs * np.exp(logs + y[y > -700])) * (y[1] - y[0]))

    def fit(self, data: ArrayLike, *guesses: float, **fixed: float) -> tuple[int, float, float]:
        """The order, location and scale, from the median and the mean and variance of ln|x - loc|.

        A likelihood fit is degenerate, since the density is infinite at ``loc``. Exact zeros
        (unchanged prices) and values equal to ``loc`` have no logarithm, so they are left out
        with a warning. They are really the smallest moves, so many of them bias the order down.
        ``fq``, ``floc`` and ``fscale`` fix a parameter. Starting guesses are not needed.
        """
        check_names(fixed, ("fq", "f0", "fix_q", "floc", "fscale", "loc", "scale"))
        values = as_floats("data", data).ravel()
        if not np.isfinite(values).all():
            raise GCError("the data must be finite; drop the missing values first")
        moved = values[values != 0]
        loc = float(fixed.get("floc", np.median(moved) if moved.size else 0.0))
        logs = np.log(np.abs(moved[moved != loc] - loc))
        if logs.size < 10:
            raise GCError(f"a fit takes at least 10 values apart from 0 and loc, not {logs.size}")
        left_out = values.size - logs.size
        # The median of an odd count is itself one of the values, and needs no warning.
        expected = 1 if moved.size == values.size and "floc" not in fixed else 0
        if left_out > expected:
            warn(
                f"the fit left out {count(left_out, 'value')} of exactly 0 or loc, such as days "
                "with an unchanged price; if they are many, the fitted order is too low"
            )
        given = [fixed[name] for name in ("fq", "f0", "fix_q") if name in fixed]
        q = (
            check_whole("q", given[0], 1)
            if given
            else max(round(logs.var(ddof=1) / LOG_VARIANCE), 1)
        )
        scale = fixed.get("fscale", math.exp(logs.mean() - q * LOG_MEAN))
        return q, loc, check_number("scale", scale, "above 0", lambda x: x > 0)


gaussian_chain = GaussianChain(name="gaussian_chain", shapes="q")
gaussian_chain.__doc__ = GaussianChain.__doc__
