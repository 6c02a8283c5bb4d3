"""All that the checks find, and the order in which they run."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gc_backtrader.common.progress import Progress
from gc_backtrader.research.checks.look_ahead.findings import LookAhead
from gc_backtrader.research.checks.look_ahead.reruns import look_ahead
from gc_backtrader.research.checks.luck.search import SearchLuck, search_test
from gc_backtrader.research.checks.luck.timing import Timing, timing_test
from gc_backtrader.research.checks.performance import breakdown
from gc_backtrader.research.checks.performance.fragility import Fragility, fragility
from gc_backtrader.research.checks.performance.ladder import Ladder, cost_ladder
from gc_backtrader.research.checks.performance.later_fill import LaterFill, later_fill
from gc_backtrader.research.checks.performance.lead import LEVEL, RIVALS, lead_table
from gc_backtrader.research.checks.performance.refusals import AddedRefusals, added_refusals
from gc_backtrader.research.checks.performance.rivals import rival_curves, rival_table
from gc_backtrader.research.checks.performance.size import PositionSize, position_size
from gc_backtrader.research.checks.performance.walk_forward import (
    Schedule,
    WalkForward,
    walk_forward,
    whole_run_metrics,
)
from gc_backtrader.research.checks.plan import ValidationPlan
from gc_backtrader.research.checks.runs.panel import Panel
from gc_backtrader.research.checks.runs.trader import Conduct, RunFailedError, Searched, Trader
from gc_backtrader.research.checks.terms import Changes
from gc_backtrader.strategy import RideMood

FRAGILE_SHARE = 0.05
WORTH_HAVING = 0.05  # a lead, in log return a year

_TIE = 1e-9  # of growth; two engines' rounding is within it


@dataclass(frozen=True, eq=False)
class Evidence:
    plan: ValidationPlan
    changes: Changes
    panel: Panel
    schedule: Schedule
    conduct: Conduct
    is_pooled: bool
    has_traded: bool
    is_ruined: bool
    size: PositionSize
    added_refusals: AddedRefusals | None
    ladder: Ladder
    later_fill: LaterFill | None  # where orders fill at the signal's close
    rivals: pd.DataFrame
    rival_curves: pd.DataFrame
    lead: pd.DataFrame
    walk_forward: WalkForward
    timing: Timing
    search: SearchLuck
    fragility: Fragility
    by_symbol: pd.DataFrame
    without_best: breakdown.WithoutBest | None
    look_ahead: LookAhead
    not_made: dict[str, str]  # why, by the check that could not be made

    @property
    def rivals_ahead(self) -> dict[str, float]:
        """The total returns of those that the settings under test don't beat."""
        returns = self.rivals["total_return"]
        return _ahead(returns["strategy"], returns[list(RIVALS)].to_dict())

    @property
    def later_rivals_ahead(self) -> dict[str, float]:
        walk = self.walk_forward
        walked, held = walk.metrics["total_return"]
        return _ahead(walked, dict(zip(RIVALS, (held, walk.same_exposure, walk.cash), strict=True)))

    @property
    def most_lead(self) -> float:
        """The most by which it may lead the rival that is hardest to beat."""
        is_wiped_out = math.isnan(self.lead.loc["cash", "lead"])
        return -math.inf if is_wiped_out else float(self.lead["high"].min())

    @property
    def needs_the_close(self) -> bool:
        """Whether it fills at the signal's close, and shows no clear lead when it fills later."""
        is_clear = self.later_fill is not None and self.later_fill.p_value <= LEVEL
        return self.conduct.terms.fill == "close" and not is_clear

    @property
    def share_changed(self) -> float:
        """Of its positions, when prices are nudged; NaN if that can't be told."""
        if not self.look_ahead.is_repeatable:  # its positions change anyway from run to run
            return math.nan
        return self.fragility.share_changed

    @property
    def is_fragile(self) -> bool:
        return self.share_changed > FRAGILE_SHARE


def _ahead(total_return: float, rivals: dict[str, float]) -> dict[str, float]:
    return {name: other for name, other in rivals.items() if not total_return > other + _TIE}


def gather(
    trader: Trader,
    runs: Searched,
    plan: ValidationPlan,
    changes: Changes,
    schedule: Schedule,
    seed: int,
    progress: Progress,
) -> Evidence:
    """``plan`` has the grid of ``runs``, and says by now which of them is under test."""
    grid, number, conduct = runs.book, plan.number, runs.conducts[plan.number]
    tested, schedule = grid.runs([number]), schedule.fitted_to(len(grid.panel.dates))
    picked_from = grid if plan.is_picked and grid.first_twins.any() else None
    peeking = _look_ahead(trader, runs, plan)
    ladder = cost_ladder(trader, plan.tested, tested, conduct.has_costs)
    spread = fragility(trader, plan, tested, seed)
    later, not_made = None, ladder.not_made | spread.not_made
    if conduct.terms.fill == "close":
        try:
            later = later_fill(trader, plan.tested, tested, seed)
        except RunFailedError as error:
            not_made["the run at a later fill"] = str(error)
    try:
        refusals = added_refusals(trader, plan.tested, changes, conduct)
    except RunFailedError as error:
        refusals = None
        not_made["whether validate's own terms get orders refused"] = str(error)
    curves = rival_curves(trader, plan, tested)
    walk = walk_forward(grid, runs.grid, schedule, plan.ranking, progress)
    progress("Testing against luck", 0, 1)
    timing = timing_test(tested, spread.nudged, picked_from, seed)
    symbols = breakdown.by_symbol(tested, timing.by_symbol)
    return Evidence(
        plan=plan,
        changes=changes,
        panel=grid.panel,
        schedule=schedule,
        conduct=conduct,
        is_pooled=any(len(account.symbols) > 1 for account in tested),
        has_traded=not np.allclose(curves["strategy"], curves["cash"], 1e-11, 0),
        is_ruined=bool(tested.equity.min() <= 0),
        size=position_size(tested),
        added_refusals=refusals,
        ladder=ladder,
        later_fill=later,
        rivals=rival_table(curves, grid.panel),
        rival_curves=curves,
        lead=lead_table(tested, picked_from, seed),
        walk_forward=walk,
        timing=timing,
        search=search_test(grid, number, plan.is_picked, seed),
        fragility=spread,
        by_symbol=symbols,
        without_best=breakdown.without_best(symbols),
        look_ahead=peeking,
        not_made=not_made,
    )


def _look_ahead(trader: Trader, runs: Searched, plan: ValidationPlan) -> LookAhead:
    if plan.strategy is RideMood and plan.is_compiled:  # whose kernel can't read a later bar
        return LookAhead()
    # The winner too, since the walk-forward is likely to follow it.
    winner = int(plan.ranking.order(whole_run_metrics(runs.book, plan.ranking))[0])
    numbers = [plan.number, winner]
    numbers += [n for n, conduct in enumerate(runs.conducts) if conduct.reads_past_end][:1]
    suspects = [(runs.grid.at(n), runs.book.runs([n])) for n in dict.fromkeys(numbers)]
    return look_ahead(trader, plan.strategy, suspects)
