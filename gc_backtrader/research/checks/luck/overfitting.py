"""The probability of backtest overfitting, by Bailey, Borwein, López de Prado and Zhu's CSCV."""

import math
from functools import cache
from itertools import combinations

import numpy as np

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.model.filters import Floats

BLOCKS = 16
_AT_ONCE = 2**16  # splits times columns


@cache
def _halves(blocks: int) -> Floats:
    """A row of ones and zeros for each half that has the first block."""
    halves = [(0, *others) for others in combinations(range(1, blocks), blocks // 2 - 1)]
    return np.eye(blocks)[halves].sum(axis=1)


def overfitting(returns: Floats, blocks: int = BLOCKS) -> float:
    """How often the best column on half of the blocks is no better than the median on the rest.

    Columns are ranked by their Sharpe ratios. NaN where there is nothing to choose between.
    """
    columns, length = returns.shape[1], len(returns) // blocks
    if columns < 2 or np.ptp(returns, axis=1).max() <= NOISE:
        return math.nan
    cut = returns[-length * blocks :].reshape(blocks, length, columns)
    means, squares = cut.mean(axis=1) * 2 / blocks, (cut**2).mean(axis=1) * 2 / blocks

    def ratios(halves: Floats) -> Floats:
        mean = halves @ means
        variance = halves @ squares - mean**2
        return mean / np.sqrt(np.where(variance > NOISE**2, variance, np.inf))

    splits, failures, size = _halves(blocks), 0, max(_AT_ONCE // columns, 1)
    for first in range(0, len(splits), size):
        one, other = ratios(splits[first : first + size]), ratios(1 - splits[first : first + size])
        for chosen_on, tested_on in ((one, other), (other, one)):
            winner = np.take_along_axis(tested_on, chosen_on.argmax(axis=1)[:, None], axis=1)
            below, above = (tested_on < winner - NOISE), (tested_on > winner + NOISE)
            failures += int(np.sum(below.sum(axis=1) <= above.sum(axis=1)))
    return failures / (2 * len(splits))
