"""The result of a validation."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.common.display import Result
from gc_backtrader.engines.grid import Grid
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.checks.look_ahead.findings import LookAhead
from gc_backtrader.research.checks.luck.search import SearchLuck
from gc_backtrader.research.checks.luck.timing import Timing
from gc_backtrader.research.checks.performance.breakdown import WithoutBest
from gc_backtrader.research.checks.performance.later_fill import LaterFill
from gc_backtrader.research.checks.performance.size import PositionSize
from gc_backtrader.research.checks.performance.walk_forward import Schedule, WalkForward
from gc_backtrader.research.checks.runs.trader import Conduct
from gc_backtrader.research.checks.terms import Changes
from gc_backtrader.research.checks.verdict.rules import Verdict
from gc_backtrader.research.search.ranking import Ranking


@dataclass(frozen=True, eq=False, repr=False)
class ValidationResult(Result):
    """The tests of a strategy, and the verdict on them.

    Print it for the tables, or use ``explore()``, ``plot()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    verdict
        Prints as a few sentences. Has ``outcome`` ("edge", "mixed" or "no_edge"), ``checks``,
        ``answers`` to six plain questions, ``is_conclusive``, ``is_fragile`` and ``looks_ahead``.
    ladder : DataFrame
        The metrics with the paper's assumptions, then a later fill, then costs.
    later_fill
        Where orders fill at the signal's close, the ``total_return`` and ``p_value`` a bar later.
    size
        The share of the account that is ``invested``, and the ``full_size_return``.
    break_even_cost : float
        The cost of a side at which the lead over buy-and-hold is gone.
    rivals : DataFrame
        The metrics of simpler things to do with the money.
    lead : DataFrame
        By rival, in log return a year: the lead, its 95% interval, and the true lead that a test
        of the lead alone would find 80% of the time.
    walk_forward
        ``windows``, ``curves`` and ``metrics`` of settings chosen on past data alone.
    timing, search
        The ``p_value`` of each; the search also has ``deflated_sharpe`` and ``overfitting``.
    fragility : DataFrame
        The returns on nudged prices and later starts.
    by_symbol, by_year : DataFrame
        The returns, and each symbol's timing with a ``q_value`` for false discoveries.
    without_best
        The returns without the ``symbol`` that leads most. None for one symbol.
    look_ahead
        The ``first_date`` on which an order depends on later prices, its ``cause``, the data that
        went ``unchecked``, and ``is_random``.
    strategy, settings, is_picked, engine
        What is under test, whether it counts as picked from the grid, and what ran it.

    Examples
    --------
    >>> result = gcb.validate(gcb.sample_prices()[0], filter="gc3", lam=[0.6, 0.7])
    >>> list(result.verdict.checks)
    ['costs', 'walk_forward', 'timing', 'search']
    """

    settings: dict[str, Any]
    grid: Grid
    execution: Execution
    schedule: Schedule
    seed: int
    prices: Frames
    without_opens: list[str]
    changes: Changes
    conduct: Conduct
    is_pooled: bool  # whether the symbols share one account's cash
    ranked_by: Ranking
    later_fill: LaterFill | None
    size: PositionSize
    index: pd.Series | None
    ladder: pd.DataFrame
    curves: pd.DataFrame
    break_even_cost: float
    walk_forward: WalkForward
    timing: Timing
    search: SearchLuck
    fragility: pd.DataFrame
    verdict: Verdict
    strategy: str
    engine: str
    under_test: str
    is_picked: bool
    rivals: pd.DataFrame
    lead: pd.DataFrame
    nudge: str
    by_symbol: pd.DataFrame
    by_year: pd.DataFrame
    without_best: WithoutBest | None
    look_ahead: LookAhead
