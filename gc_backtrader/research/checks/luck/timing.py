"""Whether the exposures came at better times than chance would give."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, special

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.research.checks.luck.bootstrap import chance_scores
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.panel import Panel

_GUARD = 60  # bars; a shorter shift keeps real timing, or looks ahead
_STILL = 1e-9  # an exposure that moves by less is constant


@dataclass(frozen=True, eq=False)
class Timing:
    """What the positions earn beyond their time in the market, in log return a year."""

    gain: float
    shifted: Floats  # the same at each circular shift; for picked settings, the grid's best
    p_value: float
    unpicked_p_value: float  # as if the settings had been fixed beforehand
    nudged_p_value: float  # the median on nudged prices
    forward_p_value: float
    by_symbol: pd.Series  # for each symbol alone, the largest of the three p-values

    @property
    def largest_p_value(self) -> float:
        return max(self.p_value, self.nudged_p_value, self.forward_p_value)


class _Bets(NamedTuple):
    """A symbol's log returns from fill to fill, less their mean, and the runs' exposures."""

    symbol: str
    places: Ints  # on the shared calendar
    returns: Floats
    exposure: Floats  # as a share of the portfolio's starting sum


def timing_test(tested: Book, nudged: Book, grid: Book | None, seed: int) -> Timing:
    """``grid`` is what the settings under test were picked from, if they were."""
    panel = tested.panel
    shifts = _shifts(panel)
    rivals = None if grid is None else _Sums(grid, shifts)
    real, moved = _Sums(tested, shifts), _Sums(nudged, shifts)
    best = None if rivals is None else rivals.total.max(axis=1, keepdims=True)
    by_symbol = {}
    for symbol in panel.frames:
        best_alone = None if rivals is None else rivals.best[symbol][:, None]
        by_symbol[symbol] = max(
            _p_values(real.best[symbol][:, None], best_alone)[0],
            np.median(moved.p_values_against(symbol, best_alone)),
            special.ndtr(-real.scores[symbol][0]),
        )
    (score,) = _scores(real.terms)
    forward = float(special.ndtr(-score))
    if rivals is not None:
        chance = chance_scores(rivals.terms, seed).max(axis=1)
        forward = max(forward, (1 + int(np.sum(chance >= score))) / (1 + len(chance)))
    return Timing(
        gain=float(real.total[0, 0]),
        shifted=(real.total if best is None else best)[1:, 0],
        p_value=float(_p_values(real.total, best)[0]),
        unpicked_p_value=float(_p_values(real.total, None)[0]),
        nudged_p_value=float(np.median(_p_values(moved.total, best))),
        forward_p_value=forward,
        by_symbol=pd.Series(by_symbol, dtype=float),
    )


def _shifts(panel: Panel) -> Ints:
    """No shift first, and then all the others that are long enough."""
    longest = max(max(map(len, panel.measured.values())) - 2, 2)
    guard = max(min(_GUARD, longest // 10), 1)
    shifts = np.arange(guard, longest - guard + 1)
    # Signed, so that symbols of different lengths move by the same number of bars either way.
    return np.concatenate([[0], np.where(shifts > longest // 2, shifts - longest, shifts)])


def _bets(book: Book) -> Iterator[_Bets]:
    panel = book.panel
    for account in book:
        weight = len(account.symbols) / len(panel.frames)
        for place, symbol in enumerate(account.symbols):
            steps = account.symbol_steps[place]
            returns = np.diff(np.log(account.fills[place, steps, 0]))
            exposure = account.exposure[place, steps[:-1]] * weight
            if not len(returns):  # two bars have one fill
                returns, exposure = np.zeros(1), np.zeros((1, exposure.shape[1]))
            exposure[:, np.ptp(exposure, axis=0) < _STILL * weight] = 0.0
            places = panel.dates.searchsorted(account.dates)[steps[: len(returns)] + 1]
            yield _Bets(symbol, places, returns - returns.mean(), exposure)


class _Sums:
    """One pass over a book, for both tests."""

    def __init__(self, book: Book, shifts: Ints) -> None:
        runs = book.equity.shape[1]
        self.total = np.zeros((len(shifts), runs))  # the gain, by shift and run
        self.best: dict[str, Floats] = {}  # by symbol, the best run's gain at each shift
        self.gains: dict[str, Floats] = {}
        self.p_values: dict[str, Floats] = {}
        self.terms = np.zeros((len(book.panel.dates), runs))  # the forward test's, by date
        self.scores: dict[str, Floats] = {}
        for bets in _bets(book):
            gains = _shifted(bets)[shifts % len(bets.returns)] / book.panel.years
            self.total += gains
            self.best[bets.symbol], self.gains[bets.symbol] = gains.max(axis=1), gains[:1].copy()
            self.p_values[bets.symbol] = _p_values(gains, None)
            terms = _forward_weights(bets.exposure) * bets.returns[:, None]
            self.terms[bets.places] += terms
            self.scores[bets.symbol] = _scores(terms)

    def p_values_against(self, symbol: str, best: Floats | None) -> Floats:
        return self.p_values[symbol] if best is None else _p_values(self.gains[symbol], best)


def _shifted(bets: _Bets) -> Floats:
    spectrum = fft.rfft(bets.exposure - bets.exposure.mean(axis=0), axis=0).conj()
    return fft.irfft(spectrum * fft.rfft(bets.returns)[:, None], len(bets.returns), axis=0)


def _p_values(gains: Floats, best: Floats | None) -> Floats:
    """By run, the share of shifts at which it, or else the ``best``, gains as much as it did."""
    others = (gains if best is None else best)[1:]
    return (1 + np.sum(others >= gains[0] - NOISE, axis=0)) / (1 + len(others))


def _forward_weights(exposure: Floats) -> Floats:
    """Weights for the returns that sum to 0, each known before its return.

    They set an exposure's excess over its mean so far against the return's excess over the mean
    still to come. Whole-sample means, as in the shifts, flatter a slow rule that buys after falls.
    """
    so_far = np.arange(1, len(exposure) + 1)[:, None]
    excess = exposure - np.cumsum(exposure, axis=0) / so_far
    return excess - np.cumsum(excess / so_far[::-1], axis=0)


def _scores(terms: Floats) -> Floats:
    """Each date's own square gives the error, so wild days and symbols that move together count."""
    sums, sizes = terms.sum(axis=0), np.linalg.norm(terms, axis=0)
    return np.divide(sums, sizes, out=np.full(len(sums), -np.inf), where=sizes > NOISE)
