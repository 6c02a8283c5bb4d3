"""Charts of a backtest."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gc_backtrader.account.metrics import drawdowns
from gc_backtrader.report.charts import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
    title: str, close: pd.Series, cycles: pd.DataFrame, lines: pd.DataFrame | None
) -> Figure:
    """The paper's Figures 7 and 8, with a1 and a2 below."""
    heights = (3,) if lines is None else (3, 1.3, 1.3)
    figure, axes = canvas.panels(title, heights, 4.0 if lines is None else 6.8)
    _draw_trades(axes[0], close, cycles)
    if lines is not None:
        _draw_mood(axes[1], lines["mood_ma"])
        axes[2].plot(lines["a1"], color=canvas.GREEN, linewidth=0.9, label="a1: buyers above 0")
        axes[2].plot(
            lines["a2"], "--", color=canvas.RED, linewidth=0.9, label="a2: sellers below 0"
        )
        axes[2].axhline(0, color=canvas.GREY, linewidth=0.6)
        axes[2].set_ylabel("Strength")
        canvas.limit_to_bulk(axes[2], lines[["a1", "a2"]].to_numpy())
        canvas.legend(axes[2])
    canvas.show_dates(axes[-1])
    return figure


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
    canvas.legend(axes)


def _draw_mood(axes: Axes, mood: pd.Series) -> None:
    for side, color in ((mood > 0, canvas.LIGHT_GREEN), (mood < 0, canvas.LIGHT_RED)):
        axes.fill_between(mood.index, mood, where=side, interpolate=True, color=color, linewidth=0)
    axes.plot(mood, color=canvas.INK, linewidth=0.5)
    axes.axhline(0, color=canvas.GREY, linewidth=0.6)
    axes.set_ylabel("Smoothed mood")
    canvas.limit_to_bulk(axes, mood.to_numpy())
