"""Tests of a result against chance."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from gc_backtrader.account.metrics import NOISE, returns_of
from gc_backtrader.account.years import years_of
from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.panel import Panel
from gc_backtrader.research.engine.compiled import Positions

BOOTSTRAPS = 1000
_GUARD = 60  # bars; a shorter shift keeps real timing, or looks ahead


@dataclass(frozen=True, eq=False)
class Timing:
    """What the positions earn beyond their time in the market, in log return a year."""

    gain: float
    shifted: Floats  # the same for each circular shift
    p_value: float


def timing_test(panel: Panel, positions: dict[str, Positions]) -> Timing:
    """Shift all symbols' positions by the same number of bars, for every number there is."""
    sums = []
    for symbol, frame in panel.frames.items():
        returns = np.diff(np.log(panel.execution.fill_prices(frame)))
        held = positions[symbol][: len(returns)].astype(float)
        spectrum = np.fft.rfft(returns - returns.mean()) * np.fft.rfft(held - held.mean()).conj()
        sums.append(np.fft.irfft(spectrum, len(returns)))
    longest = max(map(len, sums))
    guard = max(min(_GUARD, longest // 10), 1)
    shifts = np.arange(guard, longest - guard + 1)
    # Signed, so that symbols of different lengths move by the same number of bars either way.
    shifts = np.concatenate([[0], np.where(shifts > longest // 2, shifts - longest, shifts)])
    gains = np.mean([own[shifts % len(own)] for own in sums], axis=0) / years_of(panel.dates)
    return Timing(float(gains[0]), gains[1:], float(np.mean(gains >= gains[0] - NOISE)))


@dataclass(frozen=True)
class SearchLuck:
    """Whether the best of the combinations beats buy-and-hold by more than a search would."""

    combinations: int
    spa_p_value: float
    deflated_sharpe: float  # a probability
    best_sharpe: float  # annual, of the returns over buy-and-hold's
    expected_best_sharpe: float  # what as many tries without skill would reach


def search_test(panel: Panel, positions: dict[str, Positions], seed: int) -> SearchLuck:
    from arch.bootstrap import SPA

    returns = returns_of(panel.portfolios(positions))
    held = returns_of(panel.buy_and_hold.to_numpy())
    active = returns - held[:, None]
    varied = active.std(axis=0) > NOISE
    if not varied.any():
        return SearchLuck(
            combinations=len(varied),
            spa_p_value=1.0,
            deflated_sharpe=0.0,
            best_sharpe=math.nan,
            expected_best_sharpe=math.nan,
        )
    losses = np.ascontiguousarray(-returns[:, varied])  # the bootstrap draws whole rows
    spa = SPA(-held, losses, reps=BOOTSTRAPS, studentize=True, seed=seed)
    spa.compute()
    # Counting the sample among its resamples, so that the p-value is never 0.
    p_value = (1 + BOOTSTRAPS * float(spa.pvalues["consistent"])) / (1 + BOOTSTRAPS)
    probability, best, expected = deflated_sharpe(active[:, varied])
    root_rate = math.sqrt(len(held) / years_of(panel.dates))
    return SearchLuck(
        combinations=len(varied),
        spa_p_value=p_value,
        deflated_sharpe=probability,
        best_sharpe=best * root_rate,
        expected_best_sharpe=expected * root_rate,
    )


def deflated_sharpe(returns: Floats) -> tuple[float, float, float]:
    """Bailey and López de Prado's probability that the best column's Sharpe ratio is real.

    Also that ratio and the best to be expected from as many unskilled tries, both for one bar.
    """
    bars, tries = returns.shape
    ratios = returns.mean(axis=0) / returns.std(axis=0, ddof=1)
    expected = 0.0
    if tries > 1:
        quantiles = special.ndtri([1 - 1 / tries, 1 - 1 / (tries * math.e)])
        # Luck alone spreads ratios by 1/sqrt(bars) at most. More is real, and counting it would
        # let a few truly bad combinations hide a truly good one.
        spread = min(ratios.std(ddof=1), 1 / math.sqrt(bars - 1))
        expected = spread * (quantiles @ [1 - np.euler_gamma, np.euler_gamma])
    best, own = ratios.max(), returns[:, ratios.argmax()]
    scores = (own - own.mean()) / own.std()
    variance = 1 - np.mean(scores**3) * best + (np.mean(scores**4) - 1) / 4 * best**2
    probability = special.ndtr((best - expected) * math.sqrt((bars - 1) / max(variance, NOISE)))
    return float(probability), float(best), float(expected)
