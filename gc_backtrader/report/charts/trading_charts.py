"""Charts of a backtest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gc_backtrader.account.metrics import drawdowns
from gc_backtrader.common import formatting
from gc_backtrader.errors import GCError
from gc_backtrader.prices.options import Span
from gc_backtrader.report.charts import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from gc_backtrader.account.indicator_lines import Plotted

_MOST_PANELS = 6
WHOLE_RUN = Span()


def _within(values: pd.Series | pd.DataFrame, span: Span) -> pd.Series | pd.DataFrame:
    return values[span.covers(values.index)]


def title_for_span(title: str, dates: pd.DatetimeIndex, span: Span) -> str:
    """A title's figures are of the whole run, so it must say when less is drawn."""
    if span == WHOLE_RUN:
        return title
    shown = dates[span.covers(dates)]
    if shown.empty:
        whole = formatting.span(dates[0], dates[-1])
        raise GCError(f"the chart has no bars {span}; they run from {whole}")
    return f"{title} (drawn: {formatting.span(shown[0], shown[-1])})"


def equity_chart(
    title: str,
    strategies: Mapping[str, pd.Series],
    held: pd.Series,
    index: pd.Series | None = None,
    span: Span = WHOLE_RUN,
) -> Figure:
    """``index`` is named after the benchmark."""
    figure, (top, bottom) = canvas.panels(title_for_span(title, held.index, span), (3, 1.2), 5.4)
    lines = [*zip(strategies, strategies.values(), cycle(canvas.STRATEGY_STYLES))]
    lines.append(("Buy and hold", held, canvas.HOLD_STYLE))
    if index is not None:
        lines.append((str(index.name), index.dropna() / index.dropna().iloc[0], canvas.INDEX_STYLE))
    for name, curve, style in lines:
        shown = span.covers(curve.index)
        dates, growth = curve.index[shown], curve.to_numpy()
        top.plot(dates, growth[shown], label=canvas.label(name), **style)
        (fall,) = bottom.plot(dates, drawdowns(growth, opening=1.0)[shown], **style)
        fall.set_linewidth(0.9)
    top.set_ylabel("Growth of 1")
    canvas.log_if_wide(top, np.concatenate([_within(curve, span) for _, curve, _ in lines]))
    canvas.legend(top)
    bottom.set_ylabel("Drawdown")
    canvas.show_percent(bottom.yaxis)
    canvas.show_dates(bottom)
    return figure


def trades_chart(
    title: str,
    close: pd.Series,
    cycles: pd.DataFrame,
    fills: pd.DataFrame,
    lines: pd.DataFrame | None,
    indicators: Sequence[Plotted] = (),
    span: Span = WHOLE_RUN,
) -> Figure:
    """The paper's Figures 7 and 8, with a1 and a2 and the strategy's other indicators below."""
    title = title_for_span(title, close.index, span)
    lines = None if lines is None else _within(lines, span)
    indicators = [replace(plotted, lines=_within(plotted.lines, span)) for plotted in indicators]
    names = list(
        dict.fromkeys(plotted.panel for plotted in indicators if plotted.panel is not None)
    )
    if len(names) > _MOST_PANELS:
        title += f" ({_MOST_PANELS} of {len(names)} indicator panels)"
    names = names[:_MOST_PANELS]
    below = len(names) if lines is None else len(names) + 2
    figure, (top, *lower) = canvas.panels(title, [3] + [1.3] * below, 4.0 + 1.4 * below)
    _draw_trades(
        top, _within(close, span), cycles, fills[span.covers(pd.DatetimeIndex(fills["date"]))]
    )
    _draw_indicators(top, [plotted for plotted in indicators if plotted.panel is None])
    canvas.legend(top)
    if lines is not None:
        _draw_mood(lower[0], lines["mood_ma"])
        _draw_strengths(lower[1], lines)
    for axes, name in zip(lower[below - len(names) :], names, strict=True):
        shown = [plotted for plotted in indicators if plotted.panel == name]
        _draw_indicators(axes, shown)
        if any("mood_ma" in plotted.lines for plotted in shown):
            canvas.limit_to_bulk(
                axes, np.concatenate([plotted.lines.to_numpy().ravel() for plotted in shown])
            )
        canvas.legend(axes)
    canvas.show_dates([top, *lower][-1])
    return figure


def _draw_indicators(axes: Axes, indicators: Sequence[Plotted]) -> None:
    styles = cycle(canvas.INDICATOR_STYLES)
    for indicator in indicators:
        for number, (name, values) in enumerate(indicator.lines.items()):
            text = indicator.name if len(indicator.lines.columns) == 1 else str(name)
            if number == 0 and text != indicator.name:
                text = f"{indicator.name}: {name}"
            axes.plot(values, label=canvas.label(text), linewidth=0.9, **next(styles))


def _draw_strengths(axes: Axes, lines: pd.DataFrame) -> None:
    axes.plot(lines["a1"], color=canvas.GREEN, linewidth=0.9, label="a1: buyers above 0")
    axes.plot(lines["a2"], "--", color=canvas.RED, linewidth=0.9, label="a2: sellers below 0")
    axes.axhline(0, color=canvas.GREY, linewidth=0.6)
    axes.set_ylabel("Strength")
    canvas.limit_to_bulk(axes, lines[["a1", "a2"]].to_numpy())
    canvas.legend(axes)


def _draw_trades(axes: Axes, close: pd.Series, cycles: pd.DataFrame, fills: pd.DataFrame) -> None:
    axes.plot(close, color=canvas.INK, linewidth=0.9, label="Close")
    dates = cycles[["buy_date", "sell_date"]]
    cycles = cycles[(dates.max(axis=1) >= close.index[0]) & (dates.min(axis=1) <= close.index[-1])]
    size = 55 if len(fills) < 80 else 22
    for action, marker, color, done in (
        ("buy", "^", canvas.GREEN, fills[fills["shares"] > 0]),
        ("sell", "v", canvas.RED, fills[fills["shares"] < 0]),
    ):
        axes.scatter(
            done["date"],
            done["price"],
            size,
            color,
            marker=marker,
            edgecolors="white",
            linewidths=0.5,
            zorder=3,
            label=action.title(),
        )
    for side, shade in (("long", "#e3eefa"), ("short", "#f2d5b5")):
        held = cycles.loc[cycles["side"] == side, ["buy_date", "sell_date"]]
        if len(held):
            ends = np.clip(held.to_numpy(), *close.index.to_numpy()[[0, -1]])
            canvas.shade(axes, ends, shade, side.title())
    axes.set_ylabel("Price")
    canvas.log_if_wide(axes, close)


def _draw_mood(axes: Axes, mood: pd.Series) -> None:
    for side, color in ((mood > 0, canvas.LIGHT_GREEN), (mood < 0, canvas.LIGHT_RED)):
        axes.fill_between(mood.index, mood, where=side, interpolate=True, color=color, linewidth=0)
    axes.plot(mood, color=canvas.INK, linewidth=0.5)
    axes.axhline(0, color=canvas.GREY, linewidth=0.6)
    axes.set_ylabel("Smoothed mood")
    canvas.limit_to_bulk(axes, mood.to_numpy())
