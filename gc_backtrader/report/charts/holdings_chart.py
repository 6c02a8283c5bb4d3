"""The still of a portfolio's holdings over time, and of what each symbol contributed."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import percent
from gc_backtrader.report.charts import canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOURS = ("#4c7fc4", "#eda544", "#4db3a4", "#a273bd", "#df7f76", "#9bb85a", "#8fc4e8", "#a58a6f")
_MOST_BARS = 16  # the best half and the worst half
_MOST_LEVERAGE = 10
_MOST_STEPS = 600  # beyond that, bars are averaged in groups


def holdings_chart(title: str, weights: pd.DataFrame, contributions: pd.Series) -> Figure:
    bars = min(len(contributions), _MOST_BARS)
    heights = (2.6, 0.6 + 0.2 * bars)
    figure, (top, bottom) = canvas.panels(title, heights, sum(heights) + 1, share_x=False)
    _draw_weights(top, weights.loc[:, weights.any()])
    _draw_contributions(bottom, contributions.sort_values())
    return figure


def _draw_weights(axes: Axes, weights: pd.DataFrame) -> None:
    longs, shorts = weights.clip(lower=0), weights.clip(upper=0)
    if weights.shape[1] > len(_COLOURS):
        totals = {"Long": longs.sum(axis=1), "Short": shorts.sum(axis=1)}
        weights = pd.DataFrame({side: total for side, total in totals.items() if total.any()})
        longs, shorts = weights.clip(lower=0), weights.clip(upper=0)
    size = -(-len(weights) // _MOST_STEPS)
    groups = pd.RangeIndex(len(weights)) // size
    labels = [canvas.label(name) for name in weights]
    for side, names in ((longs, labels), (shorts, [])):
        means = side.groupby(groups).mean().fillna(0).to_numpy().T
        axes.stackplot(weights.index[::size], means, labels=names, colors=_COLOURS, step="post")
    axes.set_ylabel("Share of the account" + (f"\n(means of {size:,} bars)" if size > 1 else ""))
    if weights.isna().any(axis=None):  # near ruin, weights grow without limit
        axes.set_ylim(*np.clip(axes.get_ylim(), -_MOST_LEVERAGE, _MOST_LEVERAGE))
        axes.set_xlabel("A weight is undefined while the account is below 0; peaks are cut off")
    canvas.show_percent(axes.yaxis)
    canvas.show_dates(axes)
    canvas.legend(axes)


def _draw_contributions(axes: Axes, ranked: pd.Series) -> None:
    label = "Contribution to the return"
    if len(ranked) > _MOST_BARS:
        half = _MOST_BARS // 2
        label += f": the best {half} and the worst {half} of {len(ranked):,} symbols"
        ranked = pd.concat([ranked.iloc[:half], ranked.iloc[-half:]])
    colours = [canvas.LIGHT_GREEN if value > 0 else canvas.RED for value in ranked]
    names = [canvas.label(symbol) for symbol in ranked.index]
    drawn = axes.barh(range(len(ranked)), ranked.fillna(0), color=colours, tick_label=names)
    axes.bar_label(drawn, [percent(value) for value in ranked], padding=3, fontsize=9)
    axes.axvline(0, color=canvas.GREY, linewidth=0.6)
    axes.grid(False, axis="y")
    axes.use_sticky_edges = False
    axes.margins(x=0.12)
    axes.set_xlabel(label)
    canvas.show_percent(axes.xaxis)
