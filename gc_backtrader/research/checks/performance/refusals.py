"""Orders that the broker refused because of the cost and the later fill that validate adds."""

from dataclasses import dataclass

from gc_backtrader.research.checks.plan import ValidationPlan
from gc_backtrader.research.checks.runs.trader import Conduct, Trader

MANY = 0.2  # of the fills that the strategy gets on the terms that its user asked for


@dataclass(frozen=True)
class AddedRefusals:
    tested: int  # in the run under test
    as_asked: int  # without validate's changes


def added_refusals(trader: Trader, plan: ValidationPlan, tested: Conduct) -> AddedRefusals | None:
    """None unless there are many, as for a strategy that orders shares for all of its cash."""
    if plan.asked_terms is None or not tested.refusals:
        return None
    asked = trader.conduct_on(plan.tested, plan.asked_terms)
    if tested.refusals - asked.refusals <= MANY * asked.fills:
        return None
    return AddedRefusals(tested.refusals, asked.refusals)
