"""The sentences that give the figures behind a verdict."""

import math

from gc_backtrader.common.formatting import count, date, p_value, percent
from gc_backtrader.model.settings import MOST_RATE, STEADY_FLOOR
from gc_backtrader.research.checks.performance.lead import LEVEL, POWER
from gc_backtrader.research.checks.verdict.evidence import Evidence

_RIVALS = {
    "buy_and_hold": "buy-and-hold",
    "same_exposure": "holding at the same exposure",
    "cash": "cash",
}


def sentences(found: Evidence, outcome: str) -> list[str]:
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


def remarks(found: Evidence, outcome: str) -> list[str]:
    """Those of the sentences that the six answers don't repeat."""
    if found.look_ahead.is_found or not found.has_traded:
        return []
    said = _lead(found), _interval_and_outcome(found, outcome), _picking(found), _one_symbol(found)
    return [sentence for sentence in said if sentence]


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
    if found.added_refusals:
        return "That interval is above 0, but it covers only the orders that were not refused."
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
        f"{percent(found.share_changed, 0)} of its daily positions, and give returns from "
        f"{percent(low, 0)} to {percent(high, 0)}"
    )
    if changed[-1] < changed[0]:
        said += f"; setting floor to {STEADY_FLOOR} brings that to {percent(changed[-1], 0)}"
    return f"{said}."
