"""Whether the best of a grid beats a rival by more than searching alone would give."""

import math
from dataclasses import dataclass

import numpy as np

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.common.jit import LANES
from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.luck.bootstrap import Rows, means_and_errors, resamples
from gc_backtrader.research.checks.luck.deflated import deflated_sharpe
from gc_backtrader.research.checks.luck.overfitting import overfitting
from gc_backtrader.research.checks.runs.accounts import gains_of
from gc_backtrader.research.checks.runs.book import Book


@dataclass(frozen=True)
class SearchLuck:
    combinations: int
    spa_p_value: float  # against buy-and-hold
    deflated_sharpe: float  # a probability
    best_sharpe: float  # annual, of the returns over buy-and-hold's
    expected_best_sharpe: float  # what as many tries without skill would reach
    same_exposure_p_value: float  # SPA's, against each combination's own mean exposure
    overfitting: float  # the probability of backtest overfitting

    @property
    def p_value(self) -> float:
        """For beating both rivals."""
        return max(self.spa_p_value, self.same_exposure_p_value)


def search_test(grid: Book, seed: int) -> SearchLuck:
    panel, gains = grid.panel, grid.gains
    leads = _varied(gains - gains_of(panel.buy_and_hold.to_numpy())[:, None])
    rows = resamples(len(gains), seed)
    probability, best, expected = deflated_sharpe(leads) if leads.size else (0, math.nan, math.nan)
    root_rate = math.sqrt(len(gains) / panel.years)
    return SearchLuck(
        combinations=gains.shape[1],
        spa_p_value=spa_p_value(leads, rows),
        deflated_sharpe=float(probability),
        best_sharpe=best * root_rate,
        expected_best_sharpe=expected * root_rate,
        same_exposure_p_value=spa_p_value(_varied(gains - gains_of(grid.same_exposure)), rows),
        overfitting=overfitting(gains - gains_of(panel.cash(panel.dates))[:, None]),
    )


def _varied(leads: Floats) -> Floats:
    return leads[:, leads.std(axis=0) > NOISE]


def spa_p_value(leads: Floats, rows: Rows) -> float:
    """Hansen's consistent p-value for no column having a mean above 0, studentised in each draw."""
    steps, columns = leads.shape
    if not columns:
        return 1.0
    (means,), (errors,) = means_and_errors(leads)
    errors = np.maximum(errors, np.finfo(float).eps)
    best = np.max(means / errors)
    is_close = means >= -errors * math.sqrt(2 * math.log(math.log(steps)))
    centres = np.where(is_close, means, 0.0)
    # A draw in which one column beats the best needs no look at the others.
    undecided, parts = rows, -(-columns // LANES)
    for part in (slice(first, None, parts) for first in range(parts)):
        drawn, spread = means_and_errors(leads[:, part], undecided)
        spread = np.where(spread > 1e-3 * errors[part], spread, errors[part])  # a constant draw
        undecided = undecided[((drawn - centres[part]) / spread).max(axis=1) <= best]
    # Counting the sample among its resamples, so that the p-value is never 0.
    return (1 + len(rows) - len(undecided)) / (1 + len(rows))
