"""How far a price usually moves in a bar. Suspected faults are measured against that."""

import math

import numpy as np

from gc_backtrader.model.filters import Floats

_REACH = 60  # bars on each side
_ASSUMED, _LEAST = 0.02, 0.004  # the scale where there are too few bars, and its floor
_MEDIAN_OF_T4 = 0.74  # the median absolute value of Student's t with 4 degrees of freedom


def log_moves(prices: Floats) -> Floats:
    """Each bar's move from the one before; 0 for the first."""
    logs = np.log(np.abs(prices))
    return np.diff(logs, prepend=logs[:1])


def usual_move(moves: Floats, bar: int) -> float:
    """The scale of the moves around a bar. A few wild ones, and days without any, don't count."""
    near = np.abs(moves[max(bar - _REACH, 0) : bar + _REACH])
    near = near[near > 0]
    if len(near) < 5:
        return _ASSUMED
    return max(float(np.median(near)) / _MEDIAN_OF_T4, _LEAST)


def evidence(move: float, expected: float, rival: float, scale: float) -> float:
    """The log likelihood ratio of ``expected`` to ``rival`` as a move's mean, with t4 noise.

    Its heavy tails keep one wild day from proving much: 4 scales from the rival give odds of 4.
    """

    def surprise(centre: float) -> float:
        return 2.5 * math.log1p(((move - centre) / scale) ** 2 / 4)

    return surprise(rival) - surprise(expected)


def is_jump(moves: Floats) -> np.ndarray:
    """Whether a move is beyond what markets usually do in a bar: over +80% or under -45%."""
    return (moves > math.log(1.8)) | (moves < math.log(0.55))


def runs(mask: np.ndarray) -> list[slice]:
    """The stretches in which a mask is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]
