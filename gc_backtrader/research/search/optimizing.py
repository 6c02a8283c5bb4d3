"""Ranking a sweep's combinations, and backtesting the winner."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gc_backtrader.account.metric_table import SWEEP_METRICS, column_order
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.display import Result
from gc_backtrader.common.formatting import count
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.choice import run_backtest
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Setup
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.engines.shipping.state import state_restored
from gc_backtrader.errors import SettingsError, option
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.research.search.ranking import Ranking, mean_scores
from gc_backtrader.research.search.surroundings import Surroundings, surface_of, surroundings_of
from gc_backtrader.research.search.sweeping import Sweep

if TYPE_CHECKING:
    from gc_backtrader.research.checks.result import ValidationResult


@dataclass(frozen=True, eq=False, repr=False)
class OptimizeResult(Result):
    """A ranking of params. ``plot()`` draws its heat map, and ``validate()`` tests its winner.

    Print it for the tables, or use ``explore()``, ``plot()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    best : dict
        The winner's params.
    winner : BacktestResult
        Its backtest on all the symbols.
    rows, ranking : DataFrame
        The sweep; and its means over the symbols, the best first. ``is_ruined`` marks a
        combination that took an account to zero, and ``has_few_cycles`` one below ``min_cycles``.
    metric : str
        The column that they are ranked by. It is "score" for a function or a formula.
    surroundings
        The scores ``best``, ``neighbours`` and ``median``; ``shape``, "plateau" or "spike"; and
        ``on_edge``, the params for which the winner is at an end of the grid.
    failures : DataFrame
        The ``params`` and the ``error`` of each combination that raised, and so was left out.

    Examples
    --------
    >>> result = gcb.optimize(gcb.sample_prices()[0], filter="gc3", period=[2, 3, 5])
    >>> result.ranking["period"].tolist()
    [3, 5, 2]
    """

    setup: Setup
    sweep: Sweep
    ranked_by: Ranking
    means: dict[str, Floats]  # each metric's mean over the symbols, by combination
    ranking: pd.DataFrame
    order: Ints  # the combinations' numbers in the grid, the best first
    winner: BacktestResult

    @property
    def grid(self) -> Grid:
        return self.sweep.grid

    @property
    def best_number(self) -> int:
        return int(self.order[0])

    @property
    def rows(self) -> pd.DataFrame:
        return self.sweep.rows

    @property
    def failures(self) -> pd.DataFrame:
        return self.sweep.failures

    @property
    def metric(self) -> str:
        return self.ranked_by.name

    @property
    def together(self) -> bool:
        return not self.sweep.is_apart

    @cached_property
    def best(self) -> dict[str, Any]:
        return self.grid.at(self.best_number)

    @cached_property
    def _scores(self) -> Floats:
        """Without those of the combinations that trade too little to be picked."""
        has_few = self.ranked_by.has_few_cycles(self.sweep.metrics)
        has_few[self.best_number] = False
        return np.where(has_few, np.nan, self.means[self.metric])

    @cached_property
    def surroundings(self) -> Surroundings:
        is_ruined = self.means["is_ruined"] > 0
        return surroundings_of(self.grid, self._scores, is_ruined, self.best_number)

    @cached_property
    def surface(self) -> pd.Series:
        """The score over the two widest axes, with the others at the winner's values."""
        return surface_of(self.grid, self._scores, self.best_number)

    def validate(self, **options: Any) -> "ValidationResult":
        """Test the winner, allowing for this search. ``options`` are those of ``validate``."""
        from gc_backtrader.research.checks.request import validate_winner

        return validate_winner(self.setup, self.grid, self.best_number, self.ranked_by, options)


def ranked(
    setup: Setup, sweep: Sweep, ranked_by: Ranking, engine: str, progress: Progress
) -> OptimizeResult:
    measured, grid = sweep.metrics, sweep.grid
    means = {name: mean_scores(values) for name, values in measured.items()}
    means[ranked_by.name] = ranked_by.scores(measured)
    has_few = ranked_by.has_few_cycles(measured)
    if has_few.all():
        most = count(int(means["cycles"].max()), "cycle")
        raise SettingsError(
            f"no combination meets {option('min_cycles', ranked_by.min_cycles)}; the most active "
            f"one has {most}"
        )
    if np.isnan(means[ranked_by.name]).all():
        raise SettingsError("the metric gave no finite number for any combination")
    order = ranked_by.order(measured, means[ranked_by.name])
    beats = (measured["total_return"] > measured["buy_and_hold"]).mean(axis=0)
    columns = means | {"beats_buy_and_hold": beats, "is_ruined": means["is_ruined"] > 0}
    names = column_order(SWEEP_METRICS, "buy_and_hold", "beats_buy_and_hold")
    shown = {name: columns[name] for name in (*names, ranked_by.name)} | {"has_few_cycles": has_few}
    shown = {name: values for name, values in shown.items() if name not in grid.axes}
    ranking = pd.DataFrame(grid.columns() | shown).iloc[order]
    best = int(order[0])
    # A compiled sweep rounds nothing, and says so. Its winner gets the real lots and fees.
    is_approximate = sweep.engine == "compiled" and not setup.execution.is_proportional
    if engine == "compiled" and (is_approximate or len(setup.frames) != len(sweep.symbols)):
        engine = "auto"
    with prints_dropped(), state_restored(setup.strategy, params=grid.at(best)):
        winner = run_backtest(setup, grid.at(best), engine, progress)
    if sweep.is_apart and not is_approximate:
        sweep.warn_if_apart(winner, best, "the winner")
    return OptimizeResult(
        setup=setup,
        sweep=sweep,
        ranked_by=ranked_by,
        means=means,
        ranking=ranking.set_axis(pd.RangeIndex(1, grid.size + 1, name="rank")),
        order=order,
        winner=winner,
    )
