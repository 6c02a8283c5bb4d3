"""The verdict in a few plain sentences."""

import math

from gc_backtrader.common.formatting import count, date, p_value, percent
from gc_backtrader.model.settings import MOST_RATE
from gc_backtrader.research.checks.performance.fragility import STEADY_FLOOR
from gc_backtrader.research.checks.performance.lead import LEVEL, POWER
from gc_backtrader.research.checks.verdict import look_ahead_wording
from gc_backtrader.research.checks.verdict.evidence import WORTH_HAVING, Evidence

_RIVALS = {
    "buy_and_hold": "buy-and-hold",
    "same_exposure": "holding at the same exposure",
    "cash": "cash",
}


def headline(found: Evidence, outcome: str, checks: dict[str, bool], is_conclusive: bool) -> str:
    if found.look_ahead.is_found:
        return look_ahead_wording.accusation(found.look_ahead, found.plan.grid)
    said = _outcome(found, outcome, sum(checks.values()), is_conclusive)
    if found.plan.grid.size == 1 and not found.plan.grid.notes:
        said += " This assumes that no other settings were tried."
    return said


def cautions(found: Evidence, outcome: str) -> list[str]:
    """What was really tested, where a reader might think otherwise."""
    if found.look_ahead.is_found:
        return look_ahead_wording.cure(found.look_ahead)
    said = [
        "" if found.has_traded else "With these settings it makes no trade that moves its equity.",
        _fill_at_close(found),
        _small_size(found),
        _stopped(found),
        *look_ahead_wording.doubts(found.look_ahead, outcome == "edge"),
        *(f"Not checked: {check}, as {why}." for check, why in found.not_made.items()),
    ]
    return [sentence for sentence in said if sentence]


def details(found: Evidence, outcome: str) -> list[str]:
    if found.look_ahead.is_found:
        return []
    if not found.has_traded:
        return [_later(found)]
    said = [
        _returns(found),
        _lead(found),
        _interval_and_outcome(found, outcome),
        _later(found),
        _picking(found),
        _timing(found),
        _search(found),
        _one_symbol(found),
        _fragile(found),
    ]
    return [sentence for sentence in said if sentence]


def _outcome(found: Evidence, outcome: str, passed: int, is_conclusive: bool) -> str:
    if not found.has_traded:
        return "There is no evidence of an edge in the settings under test."
    if found.is_ruined:
        return "There is no edge: the account is wiped out."
    if outcome == "edge":
        return (
            "The edge passes all four checks on these prices, which is no promise for the future."
        )
    if passed == 4 and found.look_ahead.is_in_doubt:
        return "All four checks pass, but it is no edge until look-ahead can be ruled out."
    if passed == 4:
        return "All four checks pass at the signal's close, but a later fill shows no clear edge."
    said = "There is no evidence of an edge"
    if outcome == "mixed":
        said = f"The evidence is mixed: {passed} of the four checks passed, too few to rely on"
    if found.size.is_small:
        return (
            f"This run can't tell whether there is an edge: only {found.size.describe()} of the "
            "account is invested."
        )
    if is_conclusive:
        return f"{said}, and these prices rule out a lead of {WORTH_HAVING:.0%} a year."
    if outcome == "mixed":
        return f"{said}."
    return (
        "These prices can't tell: there is no evidence of an edge, but they leave room for a lead "
        f"of up to {percent(found.most_lead, 1)} a year."
    )


def _fill_at_close(found: Evidence) -> str:
    if found.conduct.terms.fill != "close" or not found.has_traded:
        return ""
    who = "" if found.plan.setup.execution.fill == "close" else ", as the strategy itself sets"
    said = f"Orders fill at the signal's own close{who}, which a real order can't count on."
    if (later := found.later_fill) is None:
        return said
    returned = percent(found.rivals.loc["strategy", "total_return"], 1)
    return (
        f"{said} Filled at the {later.fill.replace('-', ' ')} it returns "
        f"{percent(later.total_return, 1)} instead of {returned}, and "
        f"{'does not clearly beat' if found.needs_the_close else 'clearly beats'} holding "
        f"(p = {p_value(later.p_value)})."
    )


def _small_size(found: Evidence) -> str:
    if not (found.size.is_small and found.has_traded):
        return ""
    return (
        f"Its positions come to about {found.size.describe()} of the account, so it is mostly "
        "idle cash that is compared with buy-and-hold. Scaled up to the whole account, they would "
        f"return roughly {percent(found.size.full_size_return, 1)}. To judge the signals, trade a "
        "larger size, as with gcb.SleeveSizer."
    )


def _stopped(found: Evidence) -> str:
    if found.conduct.stopped is None:
        return ""
    return (
        f"The strategy ended its run on {date(found.conduct.stopped)}; from there the account is "
        "held at its last value."
    )


def _returns(found: Evidence) -> str:
    returns, break_even = found.rivals["total_return"], found.ladder.break_even_cost
    said = (
        f"With these fills and costs the strategy returns {percent(returns['strategy'], 1)} "
        f"against buy-and-hold's {percent(returns['buy_and_hold'], 1)}"
    )
    if shortfall := _shortfall(found.rivals_ahead):
        return f"{said}{shortfall}."
    if math.isnan(break_even):
        return f"{said}."
    if 0 < break_even < MOST_RATE and found.rivals_ahead:
        return f"{said}; it would lead only at costs under {percent(break_even, 3)} a side."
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
        return ""
    rival = found.lead["high"].idxmin()
    lead, low, high, detectable = (percent(figure, 1) for figure in found.lead.loc[rival])
    if found.size.is_small:
        return f"At this size, its lead over {_RIVALS[rival]} is {lead} a year."
    return (
        f"Its lead over {_RIVALS[rival]} is {lead} a year ({1 - LEVEL:.0%} interval {low} to "
        f"{high}). A test of the lead alone has an {POWER:.0%} chance of finding a true lead of "
        f"{detectable}; the verdict has more checks, and may need more."
    )


def _interval_and_outcome(found: Evidence, outcome: str) -> str:
    """Where the intervals, read alone, would suggest another outcome."""
    lows = found.lead["low"]
    if not math.isfinite(found.most_lead):
        return ""
    if outcome == "edge" and (lows <= 0).any():
        rival = lows.idxmin()
        why = f"the check is one-sided at {LEVEL:.0%}, and asks less than this two-sided interval"
        if rival == "cash":
            why = "the checks ask only that it beat cash, not that it do so by more than luck"
        return f"The interval over {_RIVALS[rival]} includes 0, yet it is an edge: {why}."
    if outcome == "edge" or not lows[found.lead["high"].idxmin()] > 0:
        return ""
    if (lows <= 0).any():
        return f"That interval is above 0, but the one over {_RIVALS[lows.idxmin()]} is not."
    return "That interval is above 0, but a lead alone is no edge: the other checks must agree."


def _later(found: Evidence) -> str:
    walked, held = found.walk_forward.metrics["total_return"]
    subject = "Settings chosen on past data alone go on to return"
    if found.search.combinations == 1:
        subject = f"From {date(found.walk_forward.curves.index[0])} on it returns"
    shortfall = _shortfall(found.later_rivals_ahead)
    return f"{subject} {percent(walked, 1)} against buy-and-hold's {percent(held, 1)}{shortfall}."


def _picking(found: Evidence) -> str:
    plan, distinct = found.plan, found.search.combinations
    if plan.grid.size == 1:
        return (
            "These settings are not the defaults, and no grid was given. If you found them by "
            "trying others, pass all those values, so that the tests can allow for the search."
            if plan.is_picked and not plan.grid.notes
            else ""
        )
    if distinct == 1:
        return "Every combination in the grid makes the same trades, so they count as one try."
    if not plan.is_picked:
        return "These are the paper's settings, fixed beforehand, so no search is charged to them."
    why = "are the grid's best, so they" if plan.is_best else "may have been tuned, so they"
    twins = " that trade differently" if distinct < plan.grid.size else ""
    return (
        f"These settings {why} count as picked from the grid, and the tests of luck allow for its "
        f"{count(distinct, 'combination')}{twins}."
    )


def _timing(found: Evidence) -> str:
    timing = found.timing
    result = f"p = {p_value(timing.p_value)}"
    if timing.largest_p_value <= LEVEL:
        return f"Its timing is better than luck (p = {p_value(timing.largest_p_value)})."
    if timing.p_value > LEVEL:
        return f"Luck could explain its timing (p = {p_value(timing.largest_p_value)})."
    if timing.nudged_p_value > LEVEL:
        return (
            f"Its timing ({result}) is too fragile to count: on nudged prices the median p is "
            f"{p_value(timing.nudged_p_value)}."
        )
    return (
        f"Its timing ({result}) is not borne out by the forward test "
        f"(p = {p_value(timing.forward_p_value)})."
    )


def _search(found: Evidence) -> str:
    search = found.search
    claim = "does not beat buy-and-hold by more than luck"
    if search.p_value <= LEVEL:
        claim = "beats buy-and-hold by more than luck, also at the same exposure"
    elif search.tested_p_value <= LEVEL:
        claim = f"beats buy-and-hold by more than luck, but not {_RIVALS['same_exposure']}"
    return f"It {claim} (p = {p_value(search.p_value)})."


def _one_symbol(found: Evidence) -> str:
    rest, symbols = found.without_best, found.by_symbol
    if rest is None:
        return ""
    returned, held = symbols[["total_return", "buy_and_hold"]].mean()
    loses_lead = returned > held and rest.total_return <= rest.buy_and_hold
    if not (loses_lead or (returned > 0 and rest.total_return < returned / 2)):
        return ""
    return (
        f"The result leans on {rest.symbol}: without it the return is "
        f"{percent(rest.total_return, 1)} against {percent(rest.buy_and_hold, 1)}."
    )


def _fragile(found: Evidence) -> str:
    if not found.is_fragile:
        return ""
    table = found.fragility.table
    nudged = table[table["change"] == "prices"]
    changed, (low, high) = nudged["days_changed"].tolist(), nudged[["low", "high"]].iloc[0]
    said = (
        f"The result is fragile: prices nudged by {found.fragility.nudge} alter "
        f"{percent(found.share_changed, 0)} of its positions, and give returns from {percent(low, 0)} to "
        f"{percent(high, 0)}"
    )
    if changed[-1] < changed[0]:
        said += f"; setting floor to {STEADY_FLOOR} brings that to {percent(changed[-1], 0)}"
    return f"{said}."
