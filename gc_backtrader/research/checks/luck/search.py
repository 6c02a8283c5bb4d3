"""Whether settings beat a rival by more than luck, and any search for them, would give."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.common.jit import LANES
from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.luck.bootstrap import Rows, means_and_errors, resamples
from gc_backtrader.research.checks.luck.deflated import deflated_sharpe
from gc_backtrader.research.checks.luck.overfitting import overfitting
from gc_backtrader.research.checks.runs.accounts import Flags, gains_of
from gc_backtrader.research.checks.runs.book import Book


@dataclass(frozen=True)
class SearchLuck:
    """The first seven fields are about the grid's best, and the last two decide the check."""

    combinations: int  # identical runs count once
    spa_p_value: float  # against buy-and-hold
    deflated_sharpe: float  # a probability
    best_sharpe: float  # annual, of the returns over buy-and-hold's
    expected_best_sharpe: float  # what as many tries without skill would reach
    same_exposure_p_value: float  # SPA's, against each combination's own mean exposure
    overfitting: float  # the probability of backtest overfitting
    # For the settings under test, allowing for the whole grid if they were picked from it.
    tested_p_value: float
    tested_same_exposure_p_value: float

    @property
    def p_value(self) -> float:
        """For the settings under test beating both rivals."""
        return max(self.tested_p_value, self.tested_same_exposure_p_value)


def search_test(grid: Book, number: int, is_picked: bool, seed: int) -> SearchLuck:
    """``number`` is the run under test. A ruined account is never the best of the grid."""
    panel, twins = grid.panel, grid.first_twins
    distinct = np.unique(twins)
    survivors = distinct[~grid.is_ruined[distinct]]
    gains, is_tested = grid.gains[:, survivors], survivors == twins[number]
    over_held = gains - gains_of(panel.buy_and_hold.to_numpy())[:, None]
    over_steady = gains - gains_of(grid.same_exposure[:, survivors])
    rows = resamples(len(gains), seed)
    best_held, tested_held = _best_and_tested(over_held, is_tested, is_picked, rows)
    best_steady, tested_steady = _best_and_tested(over_steady, is_tested, is_picked, rows)
    leads = over_held[:, _is_varied(over_held)]
    probability, best, expected = deflated_sharpe(leads) if leads.size else (0, math.nan, math.nan)
    root_rate = math.sqrt(len(gains) / panel.years)
    return SearchLuck(
        combinations=len(distinct),
        spa_p_value=best_held,
        deflated_sharpe=float(probability),
        best_sharpe=best * root_rate,
        expected_best_sharpe=expected * root_rate,
        same_exposure_p_value=best_steady,
        overfitting=overfitting(gains - gains_of(panel.cash(panel.dates))[:, None]),
        tested_p_value=tested_held,
        tested_same_exposure_p_value=tested_steady,
    )


def _is_varied(leads: Floats) -> Flags:
    return leads.std(axis=0) > NOISE


def _best_and_tested(
    leads: Floats, is_tested: Flags, is_picked: bool, rows: Rows
) -> tuple[float, float]:
    is_varied = _is_varied(leads)
    leads, tested = leads[:, is_varied], np.flatnonzero(is_tested[is_varied])
    if not len(tested):
        return spa_p_value(leads, rows), 1.0
    if is_picked or leads.shape[1] == 1:
        return _p_values(leads, rows, tested[0])
    return spa_p_value(leads, rows), _p_values(leads[:, tested], rows, 0)[1]


def spa_p_value(leads: Floats, rows: Rows) -> float:
    """Hansen's consistent p-value for no column having a mean above 0, studentised in each draw."""
    return _p_values(leads, rows, 0)[0] if leads.size else 1.0


def _p_values(leads: Floats, rows: Rows, column: int) -> tuple[float, float]:
    """How often the luckiest column of a draw beats the real best, and the real ``column``."""
    steps, columns = leads.shape
    (means,), (errors,) = means_and_errors(leads)
    errors = np.maximum(errors, np.finfo(float).eps)
    scores = means / errors
    is_close = means >= -errors * math.sqrt(2 * math.log(math.log(steps)))
    centres = np.where(is_close, means, 0.0)
    luckiest, parts = np.full(len(rows), -np.inf), -(-columns // LANES)
    for part in (slice(first, None, parts) for first in range(parts)):
        # A draw in which one column beats the best needs no look at the others.
        undecided = np.flatnonzero(luckiest <= scores.max())
        drawn, spread = means_and_errors(leads[:, part], rows[undecided])
        spread = np.where(spread > 1e-3 * errors[part], spread, errors[part])  # a constant draw
        drawn_scores = ((drawn - centres[part]) / spread).max(axis=1)
        luckiest[undecided] = np.maximum(luckiest[undecided], drawn_scores)
    # Counting the sample among its resamples, so that a p-value is never 0.
    best, tested = (
        (1 + int(np.sum(luckiest > score))) / (1 + len(rows))
        for score in (scores.max(), scores[column])
    )
    if scores[column] < 0:  # SPA leaves a bad column's draws where they are, which gives about 0.5
        tested = max(tested, float(special.ndtr(-scores[column])))
    return best, tested
