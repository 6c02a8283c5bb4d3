"""How a verdict opens: the outcome, and what limits its meaning."""

from gc_backtrader.common.formatting import count, date, p_value, percent
from gc_backtrader.errors import option
from gc_backtrader.research.checks.verdict import look_ahead_wording
from gc_backtrader.research.checks.verdict.evidence import WORTH_HAVING, Evidence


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
        _added_refusals(found),
        _fill_at_close(found),
        _small_size(found),
        _stopped(found),
        *look_ahead_wording.doubts(found.look_ahead, outcome == "edge"),
        *(f"Not checked: {check}, as {why}." for check, why in found.not_made.items()),
    ]
    return [sentence for sentence in said if sentence]


def _outcome(found: Evidence, outcome: str, passed: int, is_conclusive: bool) -> str:
    if found.added_refusals and not found.is_ruined:
        return (
            "These runs can't tell whether there is an edge: with real fills and costs, the "
            "broker refuses many of the strategy's orders."
        )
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
            f"{said}, but these runs can't rule one out: while its positions are open, only "
            f"{found.size.describe()} of the account is invested."
        )
    if is_conclusive:
        return f"{said}, and these prices rule out a lead of {WORTH_HAVING:.0%} a year."
    if outcome == "mixed":
        return f"{said}."
    return (
        "These prices can't tell: there is no evidence of an edge, but they leave room for a lead "
        f"of up to {percent(found.most_lead, 1)} a year."
    )


def _added_refusals(found: Evidence) -> str:
    if found.added_refusals is None:
        return ""
    changes, undone = [], []
    if found.changes.adds_costs:
        changes.append("added a cost")
        undone.append(option("costs", 0))
    if found.changes.moves_fill:
        changes.append("moved the fill")
        undone.append(option("fill", "close"))
    return (
        f"The broker refused {count(found.added_refusals.tested, 'order')}, against "
        f"{found.added_refusals.as_asked:,} before validate {' and '.join(changes)}, so these are "
        "not the trades of your backtest. Have the strategy leave some cash spare, for example by "
        f"investing 95% of the account, or pass {' and '.join(undone)}."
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
        f"With positions of about {found.size.describe()} of the account, it is mostly idle cash "
        "that is compared with buy-and-hold. Scaled up to the whole account, they would "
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
