"""Bailey and López de Prado's deflated Sharpe ratio (2014)."""

import math

import numpy as np
from scipy import special

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.model.filters import Floats


def deflated_sharpe(returns: Floats) -> tuple[float, float, float]:
    """The probability that the best column's Sharpe ratio is above what luck would give.

    Also that ratio and the best to be expected from as many unskilled tries, both for one bar.
    """
    bars, tries = returns.shape
    ratios = returns.mean(axis=0) / returns.std(axis=0, ddof=1)
    expected = expected_best(tries, ratios.var(ddof=1)) if tries > 1 else 0.0
    best, winner = float(ratios.max()), returns[:, ratios.argmax()]
    scores = (winner - winner.mean()) / winner.std()
    skewness, kurtosis = float(np.mean(scores**3)), float(np.mean(scores**4))
    return probability_above(best, expected, bars, skewness, kurtosis), best, expected


def expected_best(tries: int, variance: float) -> float:
    """Of ratios whose true value is 0, and which spread with this variance."""
    quantiles = special.ndtri([1 - 1 / tries, 1 - 1 / (tries * math.e)])
    return math.sqrt(variance) * float(quantiles @ [1 - np.euler_gamma, np.euler_gamma])


def probability_above(
    ratio: float, threshold: float, bars: int, skewness: float, kurtosis: float
) -> float:
    variance = 1 - skewness * ratio + (kurtosis - 1) / 4 * ratio**2
    return float(special.ndtr((ratio - threshold) * math.sqrt((bars - 1) / max(variance, NOISE))))
