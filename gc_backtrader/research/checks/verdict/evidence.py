"""All that the checks find, and the order in which they run."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gc_backtrader.common.progress import Progress
from gc_backtrader.research.checks.look_ahead.reruns import LookAhead, look_ahead
from gc_backtrader.research.checks.luck.search import SearchLuck, search_test
from gc_backtrader.research.checks.luck.timing import Timing, timing_test
from gc_backtrader.research.checks.performance import breakdown
from gc_backtrader.research.checks.performance.fragility import fragility
from gc_backtrader.research.checks.performance.ladder import Ladder, cost_ladder
from gc_backtrader.research.checks.performance.lead import RIVALS, lead_table
from gc_backtrader.research.checks.performance.rivals import rival_curves, rival_table
from gc_backtrader.research.checks.performance.walk_forward import (
    Schedule,
    WalkForward,
    best_of,
    walk_forward,
)
from gc_backtrader.research.checks.plan import Plan
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.trader import Trader
from gc_backtrader.strategy import RideMood

FRAGILE_SHARE = 0.05
WORTH_HAVING = 0.05  # a lead, in log return a year

_TIE = 1e-9  # of growth; two engines' rounding is within it


@dataclass(frozen=True, eq=False)
class Evidence:
    plan: Plan
    has_traded: bool
    ladder: Ladder
    rivals: pd.DataFrame
    rival_curves: pd.DataFrame
    lead: pd.DataFrame
    walk_forward: WalkForward
    timing: Timing
    search: SearchLuck
    fragility: pd.DataFrame
    nudge: str
    by_symbol: pd.DataFrame
    without_best: breakdown.WithoutBest | None
    look_ahead: LookAhead

    @property
    def rivals_ahead(self) -> dict[str, float]:
        """The total returns of those that the settings under test don't beat."""
        returns = self.rivals["total_return"]
        return _ahead(returns["strategy"], returns[list(RIVALS)].to_dict())

    @property
    def later_rivals_ahead(self) -> dict[str, float]:
        walk = self.walk_forward
        own, held = walk.metrics["total_return"]
        return _ahead(own, dict(zip(RIVALS, (held, walk.same_exposure, walk.cash), strict=True)))

    @property
    def most_lead(self) -> float:
        """The most by which it may lead the rival that is hardest to beat."""
        is_wiped_out = math.isnan(self.lead.loc["cash", "lead"])
        return -math.inf if is_wiped_out else float(self.lead["high"].min())

    @property
    def is_fragile(self) -> bool:
        """Not of a strategy whose positions change anyway from run to run."""
        changed = self.fragility["days_changed"].iloc[0]
        return bool(changed > FRAGILE_SHARE) and self.look_ahead.is_repeatable


def _ahead(own: float, rivals: dict[str, float]) -> dict[str, float]:
    return {name: other for name, other in rivals.items() if not own > other + _TIE}


def gather(
    trader: Trader, grid: Book, plan: Plan, schedule: Schedule, seed: int, progress: Progress
) -> Evidence:
    panel, search = grid.panel, plan.search
    is_plain = search.is_compiled and search.strategy is RideMood  # which can't read a later bar
    best = None if is_plain and plan.number is not None else best_of(grid, schedule.metric)
    number = best if plan.number is None else plan.number
    assert number is not None
    plan, tested = plan.testing(number), grid.runs([number])
    picked_from = grid if plan.is_picked else None
    # The winner too, since it is what passes the search and the walk-forward.
    suspects = [] if is_plain or best is None else list(dict.fromkeys([number, best]))
    peeking = look_ahead(trader, [search.grid.at(own) for own in suspects])
    ladder = cost_ladder(trader, plan.tested, tested)
    curves = rival_curves(trader, plan, tested)
    spread = fragility(trader, plan, tested, seed)
    walk = walk_forward(grid, search.grid, schedule, progress)
    progress("Testing against luck", 0, 1)
    timing = timing_test(tested, spread.nudged, picked_from, seed)
    symbols = breakdown.by_symbol(tested, timing.by_symbol)
    return Evidence(
        plan=plan,
        has_traded=not np.allclose(curves["strategy"], curves["cash"], 1e-11, 0),
        ladder=ladder,
        rivals=rival_table(curves, panel),
        rival_curves=curves,
        lead=lead_table(tested, picked_from, seed),
        walk_forward=walk,
        timing=timing,
        search=search_test(grid, seed),
        fragility=spread.table,
        nudge=spread.nudge,
        by_symbol=symbols,
        without_best=breakdown.without_best(symbols),
        look_ahead=peeking,
    )
