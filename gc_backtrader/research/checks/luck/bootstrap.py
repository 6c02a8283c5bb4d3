"""Resampling returns, to see what chance does to their means."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.common.jit import LANES, kernel
from gc_backtrader.model.filters import Floats

DRAWS = 1000
Rows = NDArray[np.int32]

_MEMORY = 10  # mean blocks, after which a lag's weight is next to nothing


def block_of(steps: int) -> int:
    return math.isqrt(steps)


def resamples(steps: int, seed: int) -> Rows:
    """Politis and Romano's stationary bootstrap: for each draw, the rows that it takes."""
    rng, places = np.random.default_rng(seed), np.arange(steps)
    rows = np.empty((DRAWS, steps), np.int32)
    for draw in rows:
        starts = rng.integers(steps, size=steps)
        began = np.maximum.accumulate(places * (rng.random(steps) <= 1 / block_of(steps)))
        draw[:] = starts[began] + places - began
    rows[rows >= steps] -= steps
    return rows


@cache
def _kernel() -> Any:
    def sums(data: Floats, rows: Rows, decay: float, lead_in: int, out: Floats) -> None:
        """For each draw and column, the sum, and that of all products weighted by their lag.

        Lag i, taken in a circle, weighs (1 - i / steps) * decay ** i. Two running sums give that
        in one pass, where a Fourier transform of every draw would take twenty times as long.
        """
        steps, lanes = len(data), min(data.shape[1], LANES)
        for draw in range(len(rows)):
            state = np.zeros(4 * LANES)
            for t in range(-lead_in, steps):
                row, counts = np.uint64(rows[draw, t]), 1.0 if t >= 0 else 0.0
                for i in range(lanes):
                    value, past, aged = data[row, i], state[i], state[LANES + i]
                    state[2 * LANES + i] += counts * value
                    state[3 * LANES + i] += counts * value * (value + 2 * (past - aged))
                    state[i] = decay * (past + value)
                    state[LANES + i] = decay * (aged + (past + value) * (1 / steps))
            for i in range(lanes):
                out[0, draw, i], out[1, draw, i] = state[2 * LANES + i], state[3 * LANES + i]

    return kernel(sums, "(f8[:, ::1], i4[:, ::1], f8, i8, f8[:, :, ::1])")


def means_and_errors(data: Floats, rows: Rows | None = None) -> tuple[Floats, Floats]:
    """By draw and column, the mean and its standard error. Without ``rows``, of the data itself.

    The error is the one that the stationary bootstrap implies, so it allows for autocorrelation.
    """
    steps, centre = len(data), data.mean(axis=0)
    rows = np.arange(steps, dtype=np.int32)[None] if rows is None else np.ascontiguousarray(rows)
    decay, lags = 1 - 1 / block_of(steps), np.arange(1, steps)
    lead_in, parts = min(_MEMORY * block_of(steps), steps), []
    for first in range(0, data.shape[1], LANES):
        part = np.ascontiguousarray(data[:, first : first + LANES] - centre[first : first + LANES])
        parts.append(np.empty((2, len(rows), part.shape[1])))
        _kernel()(part, rows, decay, lead_in, parts[-1])
    means, products = np.concatenate(parts, axis=2) / steps
    variances = products - means**2 * (1 + 2 * np.sum((1 - lags / steps) * decay**lags))
    return means + centre, np.sqrt(np.maximum(variances, 0) / steps)


def chance_scores(terms: Floats, seed: int) -> Floats:
    """Draws of standard normal scores, one for each column, that move together as its sums do."""
    sizes = np.linalg.norm(terms, axis=0)
    weights = np.random.default_rng(seed).standard_normal((DRAWS, len(terms)), np.float32)
    return (weights @ (terms / np.where(sizes > NOISE, sizes, np.inf)).astype(np.float32)).astype(
        float
    )
