"""The rules that turn a validation's numbers into a verdict."""

from dataclasses import dataclass

from gc_backtrader.research.checks.performance.lead import LEVEL
from gc_backtrader.research.checks.verdict import details, opening
from gc_backtrader.research.checks.verdict.evidence import FRAGILE_SHARE, WORTH_HAVING, Evidence
from gc_backtrader.research.checks.verdict.questions import VerdictAnswer, answers

PASSES_IF = {
    "costs": "it beats holding, the same exposure and cash",
    "walk_forward": "it beats all three on later data too",
    "timing": f"all three p-values are at most {LEVEL}",
    "search": f"both p-values of the lead are at most {LEVEL}",
}
RULES = (
    "An edge takes all four checks, and no look-ahead. With neither timing nor search there is no "
    "evidence of an edge; anything else is mixed. Short of an edge, a verdict is conclusive if a "
    f"lead of {WORTH_HAVING:.0%} a year is ruled out. A result is fragile if nudged prices alter "
    f"over {FRAGILE_SHARE:.0%} of its daily positions."
)


@dataclass(frozen=True)
class Verdict:
    outcome: str  # "edge", "mixed" or "no_edge"
    checks: dict[str, bool]
    is_fragile: bool
    sentences: list[str]  # the first is the outcome
    is_conclusive: bool
    looks_ahead: bool
    answers: list[VerdictAnswer]  # to the six questions
    cautions: list[str]  # those of the sentences that limit what the answers mean
    remarks: list[str]  # and those that add to the answers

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
    if looks_ahead or found.is_ruined:  # a peek passes any of them, and ruin ends the account
        checks = dict.fromkeys(checks, False)
    outcome = "mixed" if checks["timing"] or checks["search"] else "no_edge"
    is_in_doubt = found.look_ahead.is_in_doubt or found.needs_the_close or found.added_refusals
    if all(checks.values()) and not is_in_doubt:
        outcome = "edge"
    can_tell = found.has_traded and not (looks_ahead or found.size.is_small or found.added_refusals)
    is_conclusive = outcome == "edge" or (can_tell and found.most_lead < WORTH_HAVING)
    cautions = opening.cautions(found, outcome)
    return Verdict(
        outcome=outcome,
        checks=checks,
        is_fragile=found.is_fragile,
        sentences=[
            opening.headline(found, outcome, checks, is_conclusive),
            *cautions,
            *details.sentences(found, outcome),
        ],
        is_conclusive=is_conclusive,
        looks_ahead=looks_ahead,
        answers=answers(found, checks),
        cautions=cautions,
        remarks=details.remarks(found, outcome),
    )
