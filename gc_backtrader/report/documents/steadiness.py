"""What is said about signals that change with a later start or with the prices' rounding."""

from collections.abc import Sequence

from gc_backtrader.common.formatting import count, some
from gc_backtrader.errors import option
from gc_backtrader.model.settings import STEADY_FLOOR
from gc_backtrader.research.steadiness import Steadiness


def steady_mark(is_steady: bool) -> str:
    return "yes" if is_steady else "NO"


def cure() -> str:
    return f"{option('floor', STEADY_FLOOR)} or {option('filter', 'gc3')} steadies the filter."


def unsteady_findings(steadiness: Steadiness, subject: str, symbols: Sequence[str]) -> list[str]:
    """``symbols`` are those that are shown, in their order. ``subject`` is what each one has."""
    if not steadiness.starts + steadiness.nudges:
        return [f"Steadiness could not be checked: {steadiness.obstacle}."]
    marked = [symbol for symbol in dict.fromkeys(symbols) if symbol in steadiness.unsteady]
    if not marked:
        return []
    advice = cure() if steadiness.has_cure else "Treat it as a close call."
    return [
        f"Not steady: {some(marked, 5)}. The {subject} changes if the prices start later or "
        f"move within their rounding. {advice}"
    ]


def steadiness_method(steadiness: Steadiness) -> list[str]:
    if not steadiness.starts + steadiness.nudges:
        return []
    failure = f" Another trial failed: {steadiness.obstacle}." if steadiness.obstacle else ""
    return [
        f"Steady means the same with {count(steadiness.starts, 'later start')} and "
        f"{count(steadiness.nudges, 'set')} of prices moved within their rounding.{failure}"
    ]
