"""Rolling risk and the histogram of returns: each as a still, and as data for the page."""

from __future__ import annotations

from itertools import cycle
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import percent, printable
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.prices.options import Span
from gc_backtrader.report.charts import canvas
from gc_backtrader.report.charts.live import Block, curve, milliseconds, packed
from gc_backtrader.report.charts.trading_charts import WHOLE_RUN, title_for_span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_POINTS = 10_000  # a rolling figure is smooth, so more would only enlarge the page


class RollingFigure(NamedTuple):
    title: str
    format: str  # "number" or "percent"
    strategies: dict[str, pd.Series]
    held: pd.Series | None  # buy-and-hold's


class Histogram(NamedTuple):
    period: str
    edges: Floats
    counts: dict[str, Ints]  # by strategy
    limits: dict[str, float]  # drawn as upright lines


def _dates(figures: list[RollingFigure]) -> pd.DatetimeIndex:
    return next(iter(figures[0].strategies.values())).index


def rolling_block(figures: list[RollingFigure]) -> Block:
    dates = _dates(figures)
    step = -(-len(dates) // _MOST_POINTS)
    kept = slice((len(dates) - 1) % step, None, step)

    def curves_of(figure: RollingFigure) -> list[Block]:
        lines = [(name, "strategy", values) for name, values in figure.strategies.items()]
        if figure.held is not None:
            lines.append(("Buy and hold", "held", figure.held))
        return [curve(name, role, values.to_numpy()[kept]) for name, role, values in lines]

    return {
        "times": packed(milliseconds(dates[kept])),
        "figures": [
            {"title": printable(figure.title), "format": figure.format, "curves": curves_of(figure)}
            for figure in figures
        ],
    }


def rolling_chart(title: str, figures: list[RollingFigure], span: Span = WHOLE_RUN) -> Figure:
    dates = _dates(figures)
    still, panels = canvas.panels(title_for_span(title, dates, span), [1] * len(figures), 5.4)
    shown = span.covers(dates)
    for axes, figure in zip(panels, figures, strict=True):
        lines = [*zip(figure.strategies, figure.strategies.values(), cycle(canvas.STRATEGY_STYLES))]
        if figure.held is not None:
            lines.append(("Buy and hold", figure.held, canvas.HOLD_STYLE))
        for name, values, style in lines:
            (line,) = axes.plot(values[shown], label=canvas.label(name), **style)
            line.set_linewidth(0.9)
        axes.axhline(0, color=canvas.GREY, linewidth=0.6)
        axes.set_ylabel(canvas.label(figure.title))
        if figure.format == "percent":
            canvas.show_percent(axes.yaxis)
    canvas.legend(panels[0])
    canvas.show_dates(panels[-1])
    return still


def histogram_block(histogram: Histogram) -> Block:
    return {
        "title": f"{histogram.period.title()}s",
        "period": histogram.period,
        "edges": packed(histogram.edges),
        "runs": [
            {"name": printable(name), "counts": packed(counts)}
            for name, counts in histogram.counts.items()
        ],
        "limits": [
            {"name": printable(name), "value": value} for name, value in histogram.limits.items()
        ],
    }


def histogram_chart(title: str, histogram: Histogram) -> Figure:
    still, (axes,) = canvas.panels(title, (1,), 3.6)
    edges, styles = histogram.edges, cycle(canvas.STRATEGY_STYLES)
    for place, (name, counts) in enumerate(histogram.counts.items()):
        color, label = next(styles)["color"], canvas.label(name)
        if place:
            axes.stairs(counts, edges, color=color, linewidth=1.3, label=label)
        else:
            width = 0.9 * np.diff(edges)
            axes.bar((edges[:-1] + edges[1:]) / 2, counts, width, color="#4c7fc4", label=label)
    for (name, limit), dashes in zip(histogram.limits.items(), ("--", "-"), strict=False):
        label = canvas.label(f"{name} {percent(limit)}")
        axes.axvline(limit, color=canvas.RED, linestyle=dashes, label=label)
    axes.set(xlabel="Return", ylabel=f"{histogram.period.title()}s")
    canvas.show_percent(axes.xaxis)
    canvas.legend(axes)
    return still
