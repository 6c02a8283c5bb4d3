"""The rules that turn a validation's numbers into a few sentences."""

from dataclasses import dataclass

import pandas as pd

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.common.formatting import count, p_value, percent
from gc_backtrader.model.settings import MOST_RATE
from gc_backtrader.research.checks.fragility import STEADY_FLOOR
from gc_backtrader.research.checks.luck import SearchLuck, Timing
from gc_backtrader.research.checks.walk_forward import WalkForward

LEVEL = 0.05
FRAGILE_SHARE = 0.05

RULES = (
    "The four checks: (costs) the settings beat buy-and-hold after costs; (walk_forward) so do the "
    f"walk-forward's choices; (timing) p is at most {LEVEL}; (search) SPA's p is at most {LEVEL} "
    f"and the deflated Sharpe ratio at least {1 - LEVEL}. An edge takes all four. With neither "
    "timing nor search there is no evidence of one; anything else is mixed. A result is fragile "
    f"if nudged prices change the position on over {FRAGILE_SHARE:.0%} of days."
)
_OPENINGS = {
    "edge": "The edge passes all four checks on these prices, which is no promise for the future.",
    "mixed": "The evidence is mixed: {passed} of the four checks passed, too few to rely on.",
    "no_edge": "There is no evidence of an edge on these prices.",
}


@dataclass(frozen=True)
class Verdict:
    outcome: str  # "edge", "mixed" or "no_edge"
    checks: dict[str, bool]
    is_fragile: bool
    sentences: list[str]

    def __str__(self) -> str:
        return " ".join(self.sentences)


def judge(
    ladder: pd.DataFrame,
    break_even: float,
    walk: WalkForward,
    timing: Timing,
    search: SearchLuck,
    fragility: pd.DataFrame,
) -> Verdict:
    real, held = ladder.iloc[-2], ladder.iloc[-1]
    checks = {
        "costs": bool(real["lead"] > NOISE),
        "walk_forward": walk.lead > NOISE,
        "timing": timing.p_value <= LEVEL,
        "search": search.spa_p_value <= LEVEL and search.deflated_sharpe >= 1 - LEVEL,
    }
    outcome = "mixed" if checks["timing"] or checks["search"] else "no_edge"
    outcome = "edge" if all(checks.values()) else outcome
    later = walk.metrics["total_return"]
    cost = f"a cost of {percent(break_even, 3)} a side uses up its lead"
    if not 0 < break_even < MOST_RATE:
        cost = "no likely cost uses up its lead" if break_even else "it has no lead even at no cost"
    sentences = [
        _OPENINGS[outcome].format(passed=sum(checks.values())),
        f"With these fills and costs the strategy returns {percent(real['total_return'], 1)} "
        f"against buy-and-hold's {percent(held['total_return'], 1)}; {cost}.",
        f"Settings chosen on past data alone go on to return {percent(later['strategy'], 1)} "
        f"against {percent(later['buy_and_hold'], 1)}.",
        f"Its timing {'is better than' if checks['timing'] else 'is within reach of'} luck "
        f"(p = {p_value(timing.p_value)}).",
        f"The best of {count(search.combinations, 'combination')} "
        f"{'beats' if checks['search'] else 'does not clearly beat'} buy-and-hold once the search "
        f"is allowed for (SPA p = {p_value(search.spa_p_value)}, deflated Sharpe ratio "
        f"{p_value(search.deflated_sharpe)}).",
    ]
    if real["volatility"] == 0 and real["total_return"] == 0:
        sentences[1] = "With these settings the strategy makes no trade that moves its equity."
    nudged = fragility[fragility["change"] == "prices"]
    changed, (low, high) = nudged["days_changed"].tolist(), nudged[["low", "high"]].iloc[0]
    if is_fragile := changed[0] > FRAGILE_SHARE:
        sentences.append(
            "The result is fragile: prices nudged within rounding change the position on "
            f"{percent(changed[0], 0)} of days, and give returns from {percent(low, 0)} to "
            f"{percent(high, 0)}."
        )
        if changed[-1] < changed[0]:
            sentences.append(
                f"--floor {STEADY_FLOOR} brings that to {percent(changed[-1], 0)} of days."
            )
    return Verdict(outcome, checks, is_fragile, sentences)
