"""From closes to the strengths of big buyers and sellers."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gc_backtrader.common.formatting import count
from gc_backtrader.errors import PriceError, PriceWarning, warn
from gc_backtrader.model.filters import Floats, as_floats
from gc_backtrader.model.settings import Settings
from gc_backtrader.model.step import INITIAL_VARIANCE, KINDS, filter_step

LINES = ("a1", "a2", "mood", "mood_ma", "sigma")
# Plain Python filters this many bars in the time that it takes to load the compiled code.
WORTH_COMPILING = 200_000

# On flat prices x should be 0, but the mean's rounding leaves a tiny x, and a = r/x would explode.
LEAST_DEVIATION = 1e-12

_Summand = TypeVar("_Summand", float, Floats)


def is_price(value: Any) -> Any:
    """Whether a float, or each of an array, is positive and of a size whose ratios are finite."""
    return (value > 1e-150) & (value < 1e150)


def window_mean(window: Sequence[_Summand]) -> _Summand:
    """The mean, added oldest first. ``sum`` rounds differently from Python 3.12 on."""
    total = window[0]
    for value in window[1:]:
        total = total + value
    return total / len(window)


def deviation(window: Sequence[float]) -> float:
    """x of [54]: the log of the window's last close over its mean."""
    x = math.log(window[-1] / window_mean(window))
    return x if abs(x) >= LEAST_DEVIATION else 0.0


def returns_and_deviations(close: Floats, period: int) -> tuple[Floats, Floats]:
    """For each bar from ``period`` on, its log return and the previous bar's x.

    The same bits as ``advance`` computes one at a time: NumPy's own log may differ in the last.
    """

    def logs(ratios: Floats) -> Floats:
        return np.fromiter(map(math.log, ratios.tolist()), np.float64, len(ratios))

    window = [close[lag : len(close) - period + lag] for lag in range(period)]
    x = logs(window[-1] / window_mean(window))
    x[np.abs(x) < LEAST_DEVIATION] = 0.0
    return logs(close[period:] / window[-1]), x


class MoodState(NamedTuple):
    """All that the filter remembers. Immutable, so that a replayed bar can be stepped afresh."""

    lines: tuple[float, ...] = (math.nan,) * len(LINES)
    closes: tuple[float, ...] = ()
    moods: tuple[float, ...] = ()
    estimates: tuple[float, ...] = (0.0, 0.0, 0.0, 0.0, INITIAL_VARIANCE, 0.0)


def advance(state: MoodState, close: float, settings: Settings) -> MoodState:
    """The state after one more close, which must be a price."""
    lines, closes, moods, estimates = state
    if len(closes) < settings.period:
        return MoodState(lines, (*closes, close))
    a1, a2, b1, b2, sigma2, c = estimates
    kind, lam, floor = KINDS[settings.filter], settings.lam, settings.floor
    r, x = math.log(close / closes[-1]), deviation(closes)
    if x > 0.0:  # [55, 56]: sellers act above the average, buyers below it
        a2, b2, sigma2, c = filter_step(kind, r, x, a2, b2, sigma2, c, lam, floor)
        b1 *= lam
    else:
        a1, b1, sigma2, c = filter_step(kind, r, -x, a1, b1, sigma2, c, lam, floor)
        b2 *= lam
    mood = a1 + a2  # [58]
    moods = (*moods, mood)[-settings.smooth :]
    mood_ma = window_mean(moods) if len(moods) == settings.smooth else math.nan  # [59]
    return MoodState(
        (a1, a2, mood, mood_ma, math.sqrt(sigma2)),
        (*closes[1:], close),
        moods,
        (a1, a2, b1, b2, sigma2, c),
    )


def too_short(bars: int, warm_up: int) -> str:
    return (
        f"{count(bars, 'bar')}, but the warm-up (period + smooth) takes {warm_up}; "
        "use more prices or a shorter period or smooth"
    )


def estimate_mood(close: ArrayLike, **settings: Any) -> pd.DataFrame:
    """The filters' five lines for a series of closes, without Backtrader.

    The values are the indicators' to the bit. A close that is missing or not positive is skipped
    with a warning, and its bar repeats the previous values.

    Parameters
    ----------
    close : Series, array or DataFrame
        Closes, oldest first. Of a frame, the adjusted or else the plain close is taken.
    **settings
        ``filter``, ``lam``, ``period``, ``smooth`` and ``floor``, as for RideMood.

    Returns
    -------
    DataFrame
        ``a1``, ``a2``, ``mood``, ``mood_ma`` and ``sigma``, NaN during the warm-up.

    Examples
    --------
    >>> lines = gcb.estimate_mood(gcb.sample_prices()[0]["GOOG"], filter="gc3")
    >>> lines[["a1", "a2"]].iloc[-1].round(2).tolist()
    [-0.37, -0.55]
    """
    checked = Settings.of(settings)
    closes = _close_series(close)
    usable = is_price(closes)
    if usable.sum() < checked.warm_up:
        warn(f"no mood_ma: {too_short(usable.sum(), checked.warm_up)}", PriceWarning)
    if not usable.all():
        warn(
            f"skipped {count((~usable).sum(), 'close')} missing or not positive, "
            f"the first at {closes.index[~usable][0]}",
            PriceWarning,
        )
    lines = lines_of_any_values(closes.to_numpy(), checked, len(closes))
    return pd.DataFrame(lines, index=closes.index, copy=False)


def lines_of_any_values(values: Floats, settings: Settings, bars_in_all: int) -> dict[str, Floats]:
    """As ``mood_lines``, but a bar whose value is no price repeats the lines of the bar before."""
    usable = is_price(values)
    lines = mood_lines(values[usable], settings, bars_in_all)
    if usable.all():
        return lines
    latest = np.cumsum(usable)
    return {name: np.append(np.nan, line)[latest] for name, line in lines.items()}


def mood_lines(close: Floats, settings: Settings, bars_in_all: int) -> dict[str, Floats]:
    """The five lines for valid prices. ``bars_in_all`` is the job's size; a large job compiles."""
    if bars_in_all >= WORTH_COMPILING and len(close) > settings.period:
        from gc_backtrader.model import filter_kernel

        return filter_kernel.mood_lines(close, settings)
    state, rows = MoodState(), []
    for value in close.tolist():
        state = advance(state, value, settings)
        rows.append(state.lines)
    return dict(zip(LINES, np.array(rows).reshape(-1, len(LINES)).T, strict=True))


def _close_series(close: Any) -> pd.Series:
    if isinstance(close, pd.DataFrame):
        if close.shape[1] > 1:
            names = close.columns.get_level_values(0)
            adjusted = names.isin(["adj_close", "Adj Close"])
            close = close.loc[:, adjusted if adjusted.any() else names.isin(["close", "Close"])]
        if close.shape[1] != 1:
            raise PriceError("estimate_mood takes one column of closes; pick it from the frame")
        close = close.iloc[:, 0]
    values = as_floats("close", close)
    if values.ndim != 1:
        raise PriceError(f"close must be one series of prices, not of shape {values.shape}")
    index = close.index if isinstance(close, pd.Series) else None
    if isinstance(index, pd.DatetimeIndex) and not index.is_monotonic_increasing:
        raise PriceError("the closes must be oldest first; call sort_index() on them")
    return pd.Series(values, index=index)
