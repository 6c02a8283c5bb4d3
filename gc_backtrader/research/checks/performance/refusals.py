"""Orders that the broker refused because of the cost and the later fill that validate adds."""

from dataclasses import dataclass

from gc_backtrader.research.checks.runs.trader import Conduct, Params, Trader
from gc_backtrader.research.checks.terms import Changes

MANY = 0.2  # of the fills that the strategy gets on the terms that its user asked for


@dataclass(frozen=True)
class AddedRefusals:
    tested: int  # in the run under test
    as_asked: int  # without validate's changes


def added_refusals(
    trader: Trader, params: Params, changes: Changes, tested: Conduct
) -> AddedRefusals | None:
    """None unless there are many, as for a strategy that orders shares for all of its cash."""
    if not (tested.refusals and (changes.adds_costs or changes.moves_fill)):
        return None
    asked = trader.conduct_on(params, changes.asked)
    if tested.refusals - asked.refusals <= MANY * asked.fills:
        return None
    return AddedRefusals(tested.refusals, asked.refusals)
