"""The filters on any returns and regressors."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gc_backtrader.errors import GCError
from gc_backtrader.model.settings import DEFAULTS, Settings
from gc_backtrader.model.step import INITIAL_VARIANCE, KINDS, filter_step

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class FilterResult:
    """What ``run_filter`` estimated after each of T bars.

    Attributes
    ----------
    a : array of T by m
        The strength of each regressor.
    sigma : array of length T
        The scale of the noise, in the unit of the observations.

    Examples
    --------
    >>> found = gcb.run_filter([0.1, -0.2, 0.3], [[1, 0], [0, 1], [1, 0]])
    >>> found.a.shape, found.sigma.shape
    ((3, 2), (3,))
    """

    a: Floats
    sigma: Floats


def as_floats(name: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise GCError(f"{name} must hold numbers only: {error}") from error


def run_filter(
    r: ArrayLike,
    ed: ArrayLike,
    filter: str = DEFAULTS.filter,
    lam: float = DEFAULTS.lam,
    floor: float = DEFAULTS.floor,
) -> FilterResult:
    """Estimate a in ``r[t] = a · ed[t] + noise``, bar by bar, for any returns and regressors.

    Parameters
    ----------
    r : array of length T
        The returns, or any observations.
    ed : array of T by m, or of length T
        The regressors. As in the paper, at most one may be non-zero on a bar; anything else is
        refused, because the recursion would drift.
    filter : str, default "gc2"
        "gc2", "gc3", "gc3-exact", or "ls" for least squares.
    lam : float, default 0.7
        The forgetting factor, between 0 and 1.
    floor : float, default 1e-12
        The least variance that a bar is given, as a share of the noise's.

    Returns
    -------
    FilterResult
        The strengths ``a`` and the noise's scale ``sigma`` after each bar.

    Examples
    --------
    >>> found = gcb.run_filter([2.1, 1.9, 2.0, 50.0, 2.0], [1] * 5, "gc2", lam=0.95)
    >>> found.a[-1].round(1).tolist()
    [2.0]
    """
    settings = Settings(filter=filter, lam=lam, floor=floor)
    returns, regressors = _checked(as_floats("r", r), as_floats("ed", ed))
    kind, lam, floor = KINDS[settings.filter], settings.lam, settings.floor
    width = regressors.shape[1]
    a, b, sigma2, c = [0.0] * width, [0.0] * width, INITIAL_VARIANCE, 0.0
    active = np.abs(regressors).argmax(axis=1)
    demands = regressors[np.arange(len(returns)), active]
    strengths, sigmas = [], []
    for i, bar_r, bar_ed in zip(active.tolist(), returns.tolist(), demands.tolist(), strict=True):
        a[i], active_b, sigma2, c = filter_step(
            kind, bar_r, bar_ed, a[i], b[i], sigma2, c, lam, floor
        )
        b = [lam * weight for weight in b]
        b[i] = active_b
        strengths.append(tuple(a))
        sigmas.append(math.sqrt(sigma2))
    if not all(map(math.isfinite, (*a, sigma2))):
        raise GCError("the estimates overflow; rescale r and ed to be nearer 1")
    return FilterResult(np.array(strengths).reshape(-1, width), np.array(sigmas))


def _checked(returns: Floats, regressors: Floats) -> tuple[Floats, Floats]:
    if regressors.ndim == 1:
        regressors = regressors[:, None]
    if returns.ndim != 1 or regressors.ndim != 2 or len(returns) != len(regressors):
        raise GCError(
            f"r must have length T and ed shape (T, m), not {returns.shape} and {regressors.shape}"
        )
    if regressors.shape[1] == 0:
        raise GCError("ed must have at least one column")
    for name, values in (("r", returns[:, None]), ("ed", regressors)):
        # Beyond this the squares of residuals would overflow.
        wild = np.flatnonzero(~(np.abs(values) < 1e50).all(axis=1))
        if wild.size:
            raise GCError(f"{name} must be finite and below 1e50, and is not in row {wild[0]}")
    shared = np.flatnonzero(np.count_nonzero(regressors, axis=1) > 1)
    if shared.size:
        raise GCError(
            "the regressors must be orthogonal, with at most one non-zero in a row, "
            f"but row {shared[0]} of ed has several"
        )
    return returns, regressors
