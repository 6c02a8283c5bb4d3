"""The verdict in a few plain sentences."""

import math

from gc_backtrader.common.formatting import assignments, count, date, p_value, percent
from gc_backtrader.model.settings import MOST_RATE
from gc_backtrader.research.checks.performance.fragility import STEADY_FLOOR
from gc_backtrader.research.checks.performance.lead import LEVEL
from gc_backtrader.research.checks.verdict.evidence import WORTH_HAVING, Evidence

_RIVALS = {
    "buy_and_hold": "buy-and-hold",
    "same_exposure": "holding at the same exposure",
    "cash": "cash",
}


def sentences(
    found: Evidence, outcome: str, checks: dict[str, bool], is_conclusive: bool
) -> list[str]:
    if found.look_ahead.is_found:
        return _accusation(found)
    if not found.has_traded:
        idle = "With these settings the strategy makes no trade that moves its equity."
        opening = "There is no evidence of an edge in the settings under test."
        return [opening, idle, _later(found), _search(found)]
    said = [
        _opening(found, outcome, sum(checks.values()), is_conclusive),
        _returns(found),
        _lead(found),
        _later(found),
        _timing(found),
        _search(found),
        _one_symbol(found),
        _chance(found),
        _fragile(found),
    ]
    return [sentence for sentence in said if sentence]


def _accusation(found: Evidence) -> list[str]:
    peeking, varied = found.look_ahead, found.plan.search.grid.varied
    assert peeking.first_date is not None
    assert peeking.settings is not None
    settings = assignments({name: peeking.settings[name] for name in varied})
    return [
        f"The strategy looks ahead{f' with {settings}' if settings else ''}: its orders of "
        f"{date(peeking.first_date)} change when only later prices do.",
        "None of its figures is evidence of an edge, so no check counts as passed.",
        "Look for a positive index such as close[1], or a statistic of the whole series.",
    ]


def _opening(found: Evidence, outcome: str, passed: int, is_conclusive: bool) -> str:
    if outcome == "edge":
        return (
            "The edge passes all four checks on these prices, which is no promise for the future."
        )
    if passed == 4:
        return "All four checks pass, but it is no edge until look-ahead can be ruled out."
    if outcome == "mixed":
        said = f"The evidence is mixed: {passed} of the four checks passed, too few to rely on"
    else:
        said = "There is no evidence of an edge"
    if is_conclusive:
        return f"{said}, and these prices rule out a lead of {WORTH_HAVING:.0%} a year."
    if outcome == "mixed":
        return f"{said}."
    return (
        "These prices can't tell: there is no evidence of an edge, but they leave room for a lead "
        f"of up to {percent(found.most_lead, 1)} a year."
    )


def _returns(found: Evidence) -> str:
    returns, break_even = found.rivals["total_return"], found.ladder.break_even_cost
    said = (
        f"With these fills and costs the strategy returns {percent(returns['strategy'], 1)} "
        f"against buy-and-hold's {percent(returns['buy_and_hold'], 1)}"
    )
    if shortfall := _shortfall(found.rivals_ahead):
        return f"{said}{shortfall}."
    if 0 < break_even < MOST_RATE:
        return f"{said}; a cost of {percent(break_even, 3)} a side uses up its lead."
    if break_even:
        return f"{said}; no likely cost uses up its lead."
    return f"{said}; it has no lead even at no cost."


def _shortfall(ahead: dict[str, float]) -> str:
    """Of one that beats buy-and-hold, as being out of a falling market does."""
    if not ahead or "buy_and_hold" in ahead:
        return ""
    rival = max(ahead, key=ahead.__getitem__)
    return f", but {_RIVALS[rival]} returns {percent(ahead[rival], 1)}"


def _lead(found: Evidence) -> str:
    if not math.isfinite(found.most_lead):
        return "The account is wiped out."
    rival = found.lead["high"].idxmin()
    lead, low, high, detectable = (percent(own, 1) for own in found.lead.loc[rival])
    return (
        f"Its lead over {_RIVALS[rival]} is {lead} a year ({1 - LEVEL:.0%} interval {low} to "
        f"{high}); the smallest that these prices could be relied on to show is {detectable}."
    )


def _later(found: Evidence) -> str:
    own, held = found.walk_forward.metrics["total_return"]
    subject = "Settings chosen on past data alone go on to return"
    if found.plan.search.grid.size == 1:
        subject = "After the first training window it returns"
    shortfall = _shortfall(found.later_rivals_ahead)
    return f"{subject} {percent(own, 1)} against {percent(held, 1)}{shortfall}."


def _timing(found: Evidence) -> str:
    timing, plan = found.timing, found.plan
    result = f"p = {p_value(timing.p_value)}"
    if timing.largest_p_value <= LEVEL:
        said = f"timing is better than luck (p = {p_value(timing.largest_p_value)})"
    elif timing.p_value > LEVEL:
        said = f"timing is within reach of luck ({result})"
    elif timing.nudged_p_value > LEVEL:
        said = (
            f"timing ({result}) is too fragile to count: on nudged prices the median p is "
            f"{p_value(timing.nudged_p_value)}"
        )
    else:
        said = (
            f"timing ({result}) is not borne out by the forward test "
            f"(p = {p_value(timing.forward_p_value)})"
        )
    if not plan.is_picked:
        return f"Its {said}."
    if plan.search.grid.size == 1:
        return (
            f"Its {said}, but these settings are not the defaults, so they count as picked, and "
            "no grid was given to allow for that."
        )
    why = "are the grid's best" if plan.is_best else "are not the defaults"
    picked = f"These settings {why}, so they count as picked from the grid"
    return f"{picked}; allowing for that, the {said}."


def _search(found: Evidence) -> str:
    search = found.search
    subject, proviso = "It", ""
    if search.combinations > 1:
        subject = f"The best of {count(search.combinations, 'combination')}"
        proviso = " once the search is allowed for"
    claim = f"does not clearly beat buy-and-hold{proviso}"
    if search.p_value <= LEVEL:
        claim = f"beats buy-and-hold, also at the same exposure{',' if proviso else ''}{proviso}"
    elif search.spa_p_value <= LEVEL:
        claim = f"beats buy-and-hold, but not clearly {_RIVALS['same_exposure']}"
    shown = search.spa_p_value if search.spa_p_value > LEVEL else search.p_value
    return f"{subject} {claim} (SPA p = {p_value(shown)})."


def _one_symbol(found: Evidence) -> str:
    rest, symbols = found.without_best, found.by_symbol
    if rest is None:
        return ""
    own, held = symbols[["total_return", "buy_and_hold"]].mean()
    loses_lead = own > held and rest.total_return <= rest.buy_and_hold
    if not (loses_lead or (own > 0 and rest.total_return < own / 2)):
        return ""
    return (
        f"The result leans on {rest.symbol}: without it the return is "
        f"{percent(rest.total_return, 1)} against {percent(rest.buy_and_hold, 1)}."
    )


def _chance(found: Evidence) -> str:
    if not found.look_ahead.is_repeatable:
        return (
            "The strategy is random: its orders differ from run to run, so these figures are one "
            "draw and look-ahead can't be checked until you seed it."
        )
    if found.look_ahead.is_random:
        return "The strategy is random, so these figures are one draw; no look-ahead was found."
    return ""


def _fragile(found: Evidence) -> str:
    if not found.is_fragile:
        return ""
    nudged = found.fragility[found.fragility["change"] == "prices"]
    changed, (low, high) = nudged["days_changed"].tolist(), nudged[["low", "high"]].iloc[0]
    said = (
        f"The result is fragile: prices nudged by {found.nudge} change the position on "
        f"{percent(changed[0], 0)} of days, and give returns from {percent(low, 0)} to "
        f"{percent(high, 0)}"
    )
    if changed[-1] < changed[0]:
        said += (
            f"; setting floor to {STEADY_FLOOR} brings that to {percent(changed[-1], 0)} of days"
        )
    return f"{said}."
