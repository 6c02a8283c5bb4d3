"""Charts of a backtest."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gc_backtrader.account.metrics import drawdowns
from gc_backtrader.report.charts import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from gc_backtrader.cerebro.plotted import Plotted

_MOST_PANELS = 6


def equity_chart(
    title: str, strategies: Mapping[str, pd.Series], held: pd.Series, index: pd.Series | None = None
) -> Figure:
    """``index`` is named after the benchmark."""
    figure, (top, bottom) = canvas.panels(title, (3, 1.2), 5.4)
    lines = [*zip(strategies, strategies.values(), cycle(canvas.STRATEGY_STYLES))]
    lines.append(("Buy and hold", held, canvas.HOLD_STYLE))
    if index is not None:
        lines.append((str(index.name), index.dropna() / index.dropna().iloc[0], canvas.INDEX_STYLE))
    for name, curve, style in lines:
        top.plot(curve.index, curve.to_numpy(), label=canvas.label(name), **style)
        (fall,) = bottom.plot(curve.index, drawdowns(curve.to_numpy()), **style)
        fall.set_linewidth(0.9)
    top.set_ylabel("Growth of 1")
    canvas.log_if_wide(top, np.concatenate([curve for _, curve, _ in lines]))
    canvas.legend(top)
    bottom.set_ylabel("Drawdown")
    canvas.show_percent(bottom.yaxis)
    canvas.show_dates(bottom)
    return figure


def trades_chart(
    title: str,
    close: pd.Series,
    cycles: pd.DataFrame,
    lines: pd.DataFrame | None,
    indicators: Sequence[Plotted] = (),
) -> Figure:
    """The paper's Figures 7 and 8, with a1 and a2 and the strategy's own indicators below."""
    names = list(dict.fromkeys(own.panel for own in indicators if own.panel is not None))
    if len(names) > _MOST_PANELS:
        title += f" ({_MOST_PANELS} of {len(names)} indicator panels)"
    names = names[:_MOST_PANELS]
    below = len(names) if lines is None else len(names) + 2
    figure, (top, *lower) = canvas.panels(title, [3] + [1.3] * below, 4.0 + 1.4 * below)
    _draw_trades(top, close, cycles)
    _draw_indicators(top, [own for own in indicators if own.panel is None])
    canvas.legend(top)
    if lines is not None:
        _draw_mood(lower[0], lines["mood_ma"])
        _draw_strengths(lower[1], lines)
    for axes, name in zip(lower[below - len(names) :], names, strict=True):
        shown = [own for own in indicators if own.panel == name]
        _draw_indicators(axes, shown)
        if any("mood_ma" in own.lines for own in shown):
            canvas.limit_to_bulk(
                axes, np.concatenate([own.lines.to_numpy().ravel() for own in shown])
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


def _draw_trades(axes: Axes, close: pd.Series, cycles: pd.DataFrame) -> None:
    axes.plot(close, color=canvas.INK, linewidth=0.9, label="Close")
    size = 55 if len(cycles) < 40 else 22
    for action, marker, color, exit_of in (
        ("buy", "^", canvas.GREEN, "short"),
        ("sell", "v", canvas.RED, "long"),
    ):
        done = cycles[~(cycles["is_open"] & (cycles["side"] == exit_of))]
        axes.scatter(
            done[f"{action}_date"],
            done[f"{action}_price"],
            size,
            color,
            marker=marker,
            edgecolors="white",
            linewidths=0.5,
            zorder=3,
            label=action.title(),
        )
    for side, shade in (("long", "#e3eefa"), ("short", "#f2d5b5")):
        own = cycles.loc[cycles["side"] == side, ["buy_date", "sell_date"]]
        for number, ends in enumerate(own.itertuples(index=False)):
            name = None if number else side.title()
            axes.axvspan(min(ends), max(ends), color=shade, linewidth=0, zorder=0, label=name)
    axes.set_ylabel("Price")
    canvas.log_if_wide(axes, close)


def _draw_mood(axes: Axes, mood: pd.Series) -> None:
    for side, color in ((mood > 0, canvas.LIGHT_GREEN), (mood < 0, canvas.LIGHT_RED)):
        axes.fill_between(mood.index, mood, where=side, interpolate=True, color=color, linewidth=0)
    axes.plot(mood, color=canvas.INK, linewidth=0.5)
    axes.axhline(0, color=canvas.GREY, linewidth=0.6)
    axes.set_ylabel("Smoothed mood")
    canvas.limit_to_bulk(axes, mood.to_numpy())
