"""Charts of a sweep and of a validation."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats
from gc_backtrader.report.charts import canvas

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure


def heat_map(
    title: str, surface: pd.Series, best: Mapping[str, Any], metric: str, show: Callable[[Any], str]
) -> Figure:
    """The score over two settings, or a line over one."""
    from matplotlib.ticker import FuncFormatter

    figure, (axes,) = canvas.panels(title, (1,), 5.0)
    values = {name: list(surface.index.unique(name)) for name in surface.index.names}
    scores = surface.to_numpy().reshape([len(own) for own in values.values()])
    names = list(values)
    if len(names) == 2 and scores.shape[0] < scores.shape[1]:
        names, scores = names[::-1], scores.T
    place = [values[name].index(best[name]) for name in names]
    scale = FuncFormatter(lambda value, _: show(value))
    if len(names) == 1:
        axes.plot(scores, marker="." if len(scores) < 100 else "", **canvas.STRATEGY_STYLES[0])
        axes.set_ylabel(metric)
        axes.yaxis.set_major_formatter(scale)
        place.append(scores[place[0]])
    else:
        image = axes.imshow(
            scores.T, "viridis", origin="lower", aspect="auto", interpolation="nearest"
        )
        figure.colorbar(image, label=metric, format=scale)
        axes.grid(False)
        _name_steps(axes.yaxis, names[1], values[names[1]])
    _name_steps(axes.xaxis, names[0], values[names[0]])
    axes.plot(
        *place,
        "*",
        markersize=15,
        color="white",
        markeredgecolor="black",
        label="Winner",
        clip_on=False,
    )
    canvas.legend(axes)
    return figure


def _name_steps(axis: Axis, name: str, values: list[Any]) -> None:
    ticks = range(0, len(values), -(-len(values) // 13))
    texts = (f"{values[i]:g}" if isinstance(values[i], float) else values[i] for i in ticks)
    axis.set_ticks(ticks, [canvas.label(text) for text in texts])
    axis.set_label_text(canvas.label(name))


def timing_chart(title: str, gain: float, shifted: Floats) -> Figure:
    figure, (axes,) = canvas.panels(title, (1,), 3.6)
    reach = max(np.abs(shifted).max(), abs(gain), 1e-4)
    axes.hist(
        shifted,
        60,
        range=(-reach, reach),
        color="#b9c2cf",
        label="The same positions, shifted in time",
    )
    axes.axvline(gain, label="As traded", **canvas.STRATEGY_STYLES[0])
    axes.set(xlabel="Log return a year beyond time in the market, before costs", ylabel="Shifts")
    canvas.show_percent(axes.xaxis)
    canvas.legend(axes)
    return figure
