"""What is left of a result that fills at the signal's own close, once it fills a bar later."""

from dataclasses import dataclass

from gc_backtrader.account.execution import has_opens
from gc_backtrader.research.checks.luck.search import search_test
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.trader import Params, Trader


@dataclass(frozen=True)
class LaterFill:
    fill: str
    total_return: float
    p_value: float  # for beating buy-and-hold and the same exposure, with no search allowed for


def later_fill(trader: Trader, params: Params, tested: Book, seed: int) -> LaterFill:
    """With the same costs. Closes that bounce between bid and ask pay only at the close itself."""
    panel = tested.panel
    fill = "next-open" if all(map(has_opens, panel.frames.values())) else "next-close"
    later = trader.refilled(params, fill)
    p_value = search_test(later, 0, is_picked=False, seed=seed).p_value
    return LaterFill(fill, float(later.equity[-1, 0] - 1), p_value)
