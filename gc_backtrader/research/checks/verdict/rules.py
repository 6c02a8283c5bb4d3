"""The rules that turn a validation's numbers into a verdict."""

from dataclasses import dataclass

from gc_backtrader.research.checks.performance.lead import LEVEL
from gc_backtrader.research.checks.verdict import wording
from gc_backtrader.research.checks.verdict.evidence import FRAGILE_SHARE, WORTH_HAVING, Evidence

RULES = (
    "The four checks: (costs) after costs, the settings beat buy-and-hold, holding at their own "
    "mean exposure, and cash; (walk_forward) so do the walk-forward's choices; (timing) all its "
    f"p-values are at most {LEVEL}; (search) so are both of SPA's. An edge takes all four, and no "
    "look-ahead. With neither timing nor search there is no evidence of one; anything else is "
    f"mixed. Short of an edge, a verdict is conclusive if a lead of {WORTH_HAVING:.0%} a year is "
    "ruled out. A result is fragile if nudged prices change the position on over "
    f"{FRAGILE_SHARE:.0%} of days."
)


@dataclass(frozen=True)
class Verdict:
    outcome: str  # "edge", "mixed" or "no_edge"
    checks: dict[str, bool]
    is_fragile: bool
    sentences: list[str]
    is_conclusive: bool
    looks_ahead: bool

    def __str__(self) -> str:
        return " ".join(self.sentences)


def judge(found: Evidence) -> Verdict:
    checks = {
        "costs": not found.rivals_ahead,
        "walk_forward": not found.later_rivals_ahead,
        "timing": found.timing.largest_p_value <= LEVEL,
        "search": found.search.p_value <= LEVEL,
    }
    looks_ahead = found.look_ahead.is_found
    if looks_ahead:  # then any of them can be passed without skill
        checks = dict.fromkeys(checks, False)
    outcome = "mixed" if checks["timing"] or checks["search"] else "no_edge"
    if all(checks.values()) and found.look_ahead.is_repeatable:
        outcome = "edge"
    can_tell = found.has_traded and not looks_ahead
    is_conclusive = outcome == "edge" or (can_tell and found.most_lead < WORTH_HAVING)
    return Verdict(
        outcome=outcome,
        checks=checks,
        is_fragile=found.is_fragile,
        sentences=wording.sentences(found, outcome, checks, is_conclusive),
        is_conclusive=is_conclusive,
        looks_ahead=looks_ahead,
    )
