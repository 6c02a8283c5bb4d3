"""The verdict at a glance: six plain questions, each with an answer and one figure."""

import math
from dataclasses import dataclass

from gc_backtrader.common.formatting import count, date, p_value, percent, some
from gc_backtrader.research.checks.performance.lead import LEVEL
from gc_backtrader.research.checks.verdict.evidence import Evidence

YES, NO, CANT_TELL = "yes", "no", "can't tell"
NEAR_MISS = 0.2  # a p-value from LEVEL to this neither shows skill nor speaks against it

_QUESTIONS = {
    "costs": "Does it beat holding after costs?",
    "walk_forward": "Did it hold up on later data?",
    "timing": "Is the timing better than luck?",
    "search": "Does it survive the search?",
    "look_ahead": "Does it look ahead?",
    "steady": "Is it steady?",
}
_RIVALS = {"buy_and_hold": "holding", "same_exposure": "the same exposure", "cash": "cash"}


@dataclass(frozen=True)
class VerdictAnswer:
    topic: str  # one of the four checks, "look_ahead" or "steady"
    question: str
    answer: str  # "yes", "no" or "can't tell"
    figure: str

    @property
    def is_good(self) -> bool | None:
        if self.answer == CANT_TELL:
            return None
        return (self.answer == YES) != (self.topic == "look_ahead")


def answers(found: Evidence, checks: dict[str, bool]) -> list[VerdictAnswer]:
    walked, walked_held = found.walk_forward.metrics["total_return"]
    returned, held = found.rivals["total_return"][["strategy", "buy_and_hold"]]
    given = {
        "costs": _comparison(returned, held, found.rivals_ahead),
        "walk_forward": _comparison(walked, walked_held, found.later_rivals_ahead),
        "timing": _chance(found.timing.largest_p_value, ", the largest of three tests"),
        "search": _chance(found.search.p_value, _searched(found)),
        "look_ahead": _looks_ahead(found),
        "steady": _is_steady(found),
    }
    if not found.conduct.has_costs and checks["costs"]:
        given["costs"] = YES, f"{given['costs'][1]}, at no cost"
    if found.size.is_small and not all(checks.values()):
        small = CANT_TELL, f"its positions take only {found.size.describe()} of the account"
        given |= {"costs": small, "walk_forward": small}
        if not checks["search"]:
            given["search"] = small
    if found.later_fill and found.needs_the_close and checks["costs"]:
        later = percent(found.later_fill.total_return, 1)
        given["costs"] = CANT_TELL, f"{percent(returned, 1)} at the close, {later} a bar later"
    if not found.has_traded:
        given |= dict.fromkeys(("costs", "timing", "search", "steady"), (CANT_TELL, "no trades"))
    if found.added_refusals:
        refused = CANT_TELL, f"the broker refused {count(found.added_refusals.tested, 'order')}"
        given |= dict.fromkeys(checks, refused)
    if found.is_ruined:
        given |= dict.fromkeys(checks, (NO, "the account is wiped out"))
    if found.look_ahead.is_found:
        given |= dict.fromkeys([*checks, "steady"], (CANT_TELL, "void, as it looks ahead"))
    return [VerdictAnswer(topic, _QUESTIONS[topic], *answer) for topic, answer in given.items()]


def _comparison(returned: float, held: float, ahead: dict[str, float]) -> tuple[str, str]:
    rival, other = "buy_and_hold", held
    if ahead and rival not in ahead:
        rival, other = max(ahead.items(), key=lambda pair: pair[1])
    figure = f"{percent(returned, 1)} against {percent(other, 1)} for {_RIVALS[rival]}"
    return NO if ahead else YES, figure


def _chance(probability: float, proviso: str = "") -> tuple[str, str]:
    answer = YES if probability <= LEVEL else CANT_TELL if probability <= NEAR_MISS else NO
    return answer, f"p = {p_value(probability)}{proviso}"


def _searched(found: Evidence) -> str:
    if found.search.combinations == 1:
        return " for its lead; no search is assumed"
    if not found.plan.is_picked:
        return " for its lead; the paper's settings"
    return f", allowing for {count(found.search.combinations, 'combination')}"


def _looks_ahead(found: Evidence) -> tuple[str, str]:
    peeking = found.look_ahead
    if peeking.first_date is not None:
        return YES, f"seen on {date(peeking.first_date)}"
    if not peeking.is_repeatable:
        return CANT_TELL, "its orders differ from run to run"
    if peeking.error:
        return CANT_TELL, "it fails on changed prices"
    if peeking.unchecked:
        return CANT_TELL, f"can't check {some(peeking.unchecked, 1)}"
    if not peeking.cuts:
        return NO, "the filter reads no later bar"
    return NO, f"no order changed in {count(peeking.cuts, 'test')}"


def _is_steady(found: Evidence) -> tuple[str, str]:
    if math.isnan(found.share_changed):
        return CANT_TELL, "it can't be rerun on nudged prices"
    figure = f"tiny price moves alter {percent(found.share_changed, 1)} of its daily positions"
    return NO if found.is_fragile else YES, figure
