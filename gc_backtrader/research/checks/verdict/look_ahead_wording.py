"""What the verdict says about look-ahead: its cause and cure, or what could not be checked."""

from gc_backtrader.common.formatting import count, date, number, some
from gc_backtrader.engines.grid import Grid
from gc_backtrader.research.checks.look_ahead.findings import Foresight, LookAhead

_WRAP = (
    "On the first bars a negative index such as close[-1] reaches back before the data, and "
    "Backtrader wraps round to the last bars"
)
_WRAP_CURE = "Start next() with `if len(self) <= n: return`, where n is the furthest it looks back."
_CURES = {
    "later_prices": (
        "Look for a positive index such as close[1], or a statistic of the whole series."
    ),
    "close_at_open": (
        "An order placed in next_open or a cheat timer depends on that bar's close, high or low. "
        "Read close[-1] there. order_target_percent reads close[0] unless you give it "
        "price=self.data.open[0], and so do Backtrader's sizers unless you give a size."
    ),
    "wrapped_index": f"{_WRAP}. A feed that has not started does the same. {_WRAP_CURE}",
    "past_last_bar": (
        "In Backtrader close[1] is the next bar's close, and close[-1] the one before. Look for a "
        "positive index, or for an index into a list of your own that is one too large."
    ),
    "prepared_data": (
        "Compute it from past bars alone. Look for a centred window, shift(-1), a backward fill, "
        "or a value dated before it was published."
    ),
}


def accusation(found: LookAhead, grid: Grid) -> str:
    assert found.first_date is not None
    assert found.settings is not None
    tried = grid.number_of(found.settings)
    settings = f" with {grid.describe(tried)}" if grid.size > 1 and tried is not None else ""
    day = date(found.first_date)
    sign = f"its orders of {day} change when only later prices do"
    if found.cause == "past_last_bar":
        sign = f"on {day} it read past the last bar"
    elif found.cause == "wrapped_index":
        sign = f"its orders of {day} depend on the last prices of all, through a negative index"
    elif found.foresight is not None:
        sign = _knows_too_much(found.foresight)
    return f"The strategy looks ahead{settings}: {sign}."


def cure(found: LookAhead) -> list[str]:
    assert found.cause is not None
    source = ""
    if found.cause == "prepared_data" and found.unchecked:
        source = f"It reads {some(found.unchecked, 4)}. "
    void = "None of its figures is evidence of an edge, so no check counts as passed."
    return [void, source + _CURES[found.cause]]


def _knows_too_much(foresight: Foresight) -> str:
    return (
        f"{foresight.series} foretells the return of {foresight.symbol} "
        f"{count(foresight.bars_ahead, 'bar')} later implausibly well (correlation "
        f"{number(abs(foresight.correlation))})"
    )


def doubts(found: LookAhead, is_edge: bool) -> list[str]:
    """Where none was found."""
    if not found.is_repeatable:
        return [
            "The strategy is random: its orders differ from run to run, so these figures are one "
            "draw and look-ahead can't be checked until you seed it."
        ]
    said = []
    if found.error:
        said.append(f"Look-ahead can't be checked: on changed prices it raises {found.error}.")
    if found.is_random:
        said.append("The strategy is random, so these figures are one draw.")
    if found.wraps_harmlessly:
        said.append(f"{_WRAP}. That changed no order on these prices, but could. {_WRAP_CURE}")
    if found.foresight is not None:
        said.append(
            f"The strategy may look ahead: {_knows_too_much(found.foresight)}. Pass the values "
            "that it trades on as a line of the feed, so that their use can be checked."
        )
    elif found.unchecked:
        said.append(
            f"Look-ahead went unchecked in {some(found.unchecked, 4)}: data computed beforehand "
            "stays as it is when later prices are changed. A screen for implausible knowledge of "
            "later returns catches only large leaks, so make sure that each value was known on "
            "its date."
        )
    elif is_edge and found.cuts:
        said.append(
            "No look-ahead was found in its use of prices; any data that it loads itself or "
            "computes beforehand went unchecked."
        )
    return said
