"""Prices from the paper's model [21]."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gc_backtrader.errors import GCError, SettingsError
from gc_backtrader.model.filters import Floats, as_floats
from gc_backtrader.model.mood import deviation, is_price
from gc_backtrader.model.settings import DEFAULTS, check_number, check_setting, check_whole


def chain_noise(rng: np.random.Generator, q: int, size: int) -> Floats:
    """Standard Gaussian-Chain draws. A longer series starts with the same ones."""
    return rng.standard_normal((size, q)).prod(axis=1)


def simulate_prices(
    bars: int,
    a1: ArrayLike = 0.0,
    a2: ArrayLike = 0.0,
    *,
    sigma: float = 0.01,
    q: int = 2,
    period: int = DEFAULTS.period,
    first_close: float = 100.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Closes from the paper's model, with big buyers and sellers of known strengths.

    Parameters
    ----------
    bars : int
        How many weekdays, from 2000-01-03. The first ``period`` have no signal.
    a1, a2 : float or array, default 0
        The strengths of the buyers (above 0) and the sellers (below 0), or one for each bar.
    sigma : float, default 0.01
        The standard deviation of the noise in a bar's log return.
    q : int, default 2
        The noise's Gaussian-Chain order; 1 is Gaussian.
    period : int, default 3
        Bars in the average that the traders watch.
    first_close : float, default 100
    seed : int, default 0

    Returns
    -------
    DataFrame
        ``close``, and the ``a1``, ``a2``, ``signal`` and ``noise`` behind each log return.

    Examples
    --------
    >>> prices = gcb.simulate_prices(2000, a1=1.5, q=1)
    >>> print(gcb.estimate_mood(prices, filter="ls", lam=0.999)["a1"].iloc[-1].round(1))
    1.5
    """
    bars, period = check_whole("bars", bars, 1, 2_000_000), check_setting("period", period)
    check_number("sigma", sigma, "0 or more", lambda x: x >= 0)
    closes = [check_number("first_close", first_close, "above 0", is_price)]
    buyers, sellers = _per_bar("a1", a1, bars), _per_bar("a2", a2, bars)
    rng = np.random.default_rng(check_whole("seed", seed, 0))
    noise = sigma * chain_noise(rng, check_whole("q", q, 1, 1000), bars)
    noise[0] = 0.0
    signal = np.zeros(bars)
    for t in range(1, bars):
        if t >= period:
            x = deviation(closes[-period:])
            signal[t] = sellers[t] * x if x > 0 else buyers[t] * -x
        closes.append(closes[-1] * math.exp(min(signal[t] + noise[t], 700.0)))
        if not is_price(closes[-1]):
            raise GCError(f"the price ran away at bar {t}; use weaker a1 and a2 or a lower sigma")
    dates = np.busday_offset(np.datetime64("2000-01-03"), np.arange(bars)).astype("datetime64[us]")
    return pd.DataFrame(
        {"close": closes, "a1": buyers, "a2": sellers, "signal": signal, "noise": noise},
        pd.DatetimeIndex(dates, name="date"),
    )


def _per_bar(name: str, strength: ArrayLike, bars: int) -> Floats:
    values = as_floats(name, strength)
    if values.shape not in ((), (bars,)) or not np.isfinite(values).all():
        raise SettingsError(f"{name} must be a finite number, or {bars} of them")
    return np.broadcast_to(values, bars)


def signal_to_noise(signal: ArrayLike, noise: ArrayLike) -> float:
    """The paper's signal-to-noise ratio (equation 57).

    Parameters
    ----------
    signal, noise : array
        Two series of the same length, such as those of ``simulate_prices``.

    Returns
    -------
    float
        The ratio of their root mean squares.

    Examples
    --------
    >>> gcb.signal_to_noise([3, -3], [1.5, 1.5])
    2.0
    """
    parts = as_floats("signal", signal), as_floats("noise", noise)
    if parts[0].shape != parts[1].shape or not np.isfinite(parts).all() or not parts[1].any():
        raise GCError("signal and noise must be finite and equally long, and the noise not all 0")
    return math.sqrt(np.sum(parts[0] ** 2) / np.sum(parts[1] ** 2))
