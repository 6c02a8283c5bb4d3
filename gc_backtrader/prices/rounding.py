"""How coarsely prices are rounded."""

import numpy as np

from gc_backtrader.model.filters import Floats

UNROUNDED_NUDGE = 0.0002  # of prices that show no rounding, as adjusted ones don't
_SINGLE = 1e-7  # how closely single precision keeps a price


def rounding_of(close: Floats) -> Floats | None:
    """Half of each close's last digit, or None if they don't seem to be rounded."""
    powers = np.floor(np.log10(close))
    by_decimals = [np.full(len(close), 10.0**-places) for places in range(9)]
    by_digits = [10.0 ** (powers + 1 - digits) for digits in range(5, 8)]
    fitting = [np.zeros(len(close))]
    for unit in by_decimals + by_digits:
        if unit[0] > 0.01 and np.any(unit > 0.01 * close):  # round numbers, not coarse ones
            continue
        # Any price is near a multiple of a unit that is finer than single precision.
        slack = np.where(unit > 50 * _SINGLE * close, _SINGLE, 1e-14) * close
        if np.all(np.abs(close - np.round(close / unit) * unit) <= slack):
            fitting.append(unit)
    return np.max(fitting, axis=0) / 2 if len(fitting) > 1 else None
