"""Every metric, with its names, its format and its formula. A new metric is one more entry.

This module imports neither NumPy nor pandas, so that ``--help`` can read it and stay quick.
"""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

if TYPE_CHECKING:
    from gc_backtrader.account.metrics import Performance


class Metric(NamedTuple):
    name: str  # of its column
    label: str  # in a sentence or a menu
    heading: str  # in a table
    format: Literal["percent", "share", "number", "count", "flag"]
    # For a metric that the equity curve alone decides. The others need positions or an index.
    formula: Callable[["Performance"], Any] | None = None
    ranks: bool = False  # whether a search may rank by it; higher is better
    is_over_cash: bool = False  # whether it measures the returns in excess of the cash rate
    is_swept: bool = True  # whether a sweep's rows have it

    @property
    def dtype(self) -> type:
        return {"count": int, "flag": bool}.get(self.format, float)


_TABLE = (
    Metric("total_return", "Return", "Return", "percent", lambda p: p.growth - 1, ranks=True),
    Metric("annual_return", "Annual return", "Annual", "percent", lambda p: p.annual, ranks=True),
    Metric("volatility", "Volatility", "Volatility", "percent", lambda p: p.volatility),
    Metric(
        "sharpe",
        "Sharpe ratio",
        "Sharpe",
        "number",
        lambda p: p.ratio(p.scaled_mean, p.deviation),
        ranks=True,
        is_over_cash=True,
    ),
    Metric(
        "sortino",
        "Sortino ratio",
        "Sortino",
        "number",
        lambda p: p.ratio(p.scaled_mean, p.downside_deviation),
        ranks=True,
        is_over_cash=True,
    ),
    Metric(
        "max_drawdown", "Worst drawdown", "Drawdown", "percent", lambda p: p.drawdown, ranks=True
    ),
    Metric(
        "calmar",
        "Calmar ratio",
        "Calmar",
        "number",
        lambda p: p.ratio(p.annual, -p.drawdown),
        ranks=True,
    ),
    Metric("exposure", "Time in the market", "Exposure", "share"),
    Metric("cycles", "Cycles", "Cycles", "count"),
    Metric("win_rate", "Win rate", "Win rate", "share", is_swept=False),
    Metric("alpha", "Alpha", "Alpha", "percent", is_swept=False),
    Metric("beta", "Beta", "Beta", "number", is_swept=False),
    Metric("invested", "Average invested", "Invested", "share"),
    Metric("is_ruined", "Ruined", "Ruined", "flag"),
)
METRIC_TABLE = {metric.name: metric for metric in _TABLE}
METRICS = tuple(METRIC_TABLE)
CURVE_METRICS = tuple(metric.name for metric in _TABLE if metric.formula)
SWEEP_METRICS = tuple(metric.name for metric in _TABLE if metric.is_swept)
RANKING_METRICS = tuple(metric.name for metric in _TABLE if metric.ranks)
_ADDED = METRICS[METRICS.index("invested") :]


def column_order(metrics: Iterable[str], *others: str) -> list[str]:
    """The metrics and other columns, in an order that leaves released columns in their places."""
    return sorted([*metrics, *others], key=lambda name: name in _ADDED)
