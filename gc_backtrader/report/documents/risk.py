"""The section on risk: rolling figures, and the distribution of returns."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from gc_backtrader.account.result import BacktestResult
from gc_backtrader.account.rolling import Returns, histogram
from gc_backtrader.common.formatting import count, percent, printable
from gc_backtrader.report.charts import risk_charts
from gc_backtrader.report.charts.live import Live
from gc_backtrader.report.charts.risk_charts import Histogram, RollingFigure
from gc_backtrader.report.documents.document import Chart, Table

_CONFIDENCES = (0.95, 0.99)
_FEWEST_MOVES = 20  # for a histogram


def risk_section(runs: Mapping[str, BacktestResult]) -> list[Chart]:
    """Empty for a run that is too short, or whose account hardly ever moved."""
    first = next(iter(runs.values()))
    strategies = {
        name: Returns(run.curves["strategy"], run.terms.cash_rate) for name, run in runs.items()
    }
    held = Returns(first.curves["buy_and_hold"], first.terms.cash_rate)
    window = held.window
    if window is None or max(len(returns.moves) for returns in strategies.values()) < _FEWEST_MOVES:
        return []
    return [_rolling_chart(first, strategies, held, window), _returns_chart(strategies, held)]


def _rolling_chart(
    run: BacktestResult, strategies: dict[str, Returns], held: Returns, window: int
) -> Chart:
    index = run.symbol_curves[run.metrics.index[-1]].get("index")  # without its holidays
    market, market_name = (held.curve, "buy-and-hold") if index is None else (index, run.index_name)

    def figures() -> list[RollingFigure]:
        named = strategies.items()
        return [
            RollingFigure(
                "Sharpe ratio",
                "number",
                {name: returns.rolling_sharpe(window) for name, returns in named},
                held.rolling_sharpe(window),
            ),
            RollingFigure(
                "Volatility",
                "percent",
                {name: returns.rolling_volatility(window) for name, returns in named},
                held.rolling_volatility(window),
            ),
            RollingFigure(
                f"Beta to {market_name}",
                "number",
                {name: returns.rolling_beta(market, window) for name, returns in named},
                None if index is None else held.rolling_beta(market, window),
            ),
        ]

    title = f"Rolling risk over {count(window, held.period)}"
    caption = (
        f"Each point is measured on the {count(window, held.period)} up to it. The Sharpe ratio "
        "and the volatility are annualised. A window spent in cash has no Sharpe ratio."
    )
    return Chart(
        name="rolling",
        caption=caption,
        draw=lambda **span: risk_charts.rolling_chart(title, figures(), **span),
        live=Live("rolling", lambda: [risk_charts.rolling_block(figures())], title),
        has_dates=True,
        heading="Risk",
    )


def _returns_chart(strategies: dict[str, Returns], held: Returns) -> Chart:
    period = held.period
    first_name, first = next(iter(strategies.items()))
    edges, counts = histogram([returns.moves for returns in strategies.values()])
    tail = first.tail_risk(_CONFIDENCES[0])
    whose = f" of {first_name}" if len(strategies) > 1 else ""
    limits = {
        f"Value at risk{whose}": tail.value_at_risk,
        f"Expected shortfall{whose}": tail.expected_shortfall,
    }
    shown = Histogram(
        period,
        edges,
        dict(zip(strategies, counts, strict=True)),
        {name: limit for name, limit in limits.items() if np.isfinite(limit)},
    )
    caption = "The lines are at 95%. The outermost bars include every return beyond them."
    if flat := len(first.known) - len(first.moves):
        caption += f" The bars leave out {count(flat, period)}{whose} with a return of 0."
    title = f"Returns by {period}"
    return Chart(
        name="returns",
        caption=caption,
        draw=partial(risk_charts.histogram_chart, title, shown),
        live=Live("histogram", lambda: [risk_charts.histogram_block(shown)], title),
        table=_tail_table(strategies, held),
    )


def _tail_table(strategies: dict[str, Returns], held: Returns) -> Table:
    period = held.period
    columns = [_tail_column(returns, period) for returns in (*strategies.values(), held)]
    return Table(
        title=f"The risk of one {period}",
        headings=["", *map(printable, strategies), "Buy and hold"],
        rows=[[label, *(column[label] for column in columns)] for label in columns[0]],
        is_text=[True, *(False for _ in columns)],
        note=(
            f"One {period} in 20 was worse than the value at risk at 95%, and the expected "
            f"shortfall is the average of those {period}s. Both count every {period} of the "
            "backtest, in cash or not."
        ),
        is_sortable=False,
    )


def _tail_column(returns: Returns, period: str) -> dict[str, str]:
    column, summary = {}, returns.summary()
    for confidence in _CONFIDENCES:
        tail = returns.tail_risk(confidence)
        column[f"Value at risk, {confidence:.0%}"] = percent(tail.value_at_risk)
        column[f"Expected shortfall, {confidence:.0%}"] = percent(tail.expected_shortfall)
    return column | {
        f"Worst {period}": percent(summary["worst"]),
        f"Best {period}": percent(summary["best"]),
        f"{period.title()}s up": percent(summary["share_up"], 0),
        f"{period.title()}s down": percent(summary["share_down"], 0),
    }
