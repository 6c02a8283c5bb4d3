"""The still of a search: its scores over two params, or a line over one."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from gc_backtrader.engines.grid import is_numeric
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.report.charts import canvas
from gc_backtrader.report.charts.score_map import FEW_CYCLES, RANKED, RUINED, ScoreMap

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

_UNRANKED = {FEW_CYCLES: ("Too few cycles", "#c4c9d1"), RUINED: ("Ruined", "#d6453a")}
_MOST_STEPS = 100  # along an axis of a sample; beyond that its cells are too small to see
_LONGEST_LABEL = 28
_LETTERS_ACROSS = 90


def heat_map(scores: ScoreMap, heading: str, scale: str, show: Callable[[Any], str]) -> Figure:
    """``scale`` names the score on its axis, and ``show`` writes one."""
    from matplotlib.ticker import FuncFormatter

    names = scores.widest
    plane = scores.plane(names)
    title = f"{heading} by {' and '.join(names)}{scores.other_params(plane)}"
    figure, (axes,) = canvas.panels(title, (1,), 5.0)
    cells = [scores.positions[name][plane.numbers] for name in names]
    shape = [len(scores.labels[name]) for name in names]
    states, means = scores.states[plane.numbers], scores.result.means[scores.result.metric]
    values = np.where(states == RANKED, means[plane.numbers], np.nan)
    formatter = FuncFormatter(lambda value, _: show(value))
    winner: list[float] = [scores.winner(name) for name in names]
    if len(names) == 1:
        _draw_line(axes, cells[0], values, states, is_numeric(scores.grid.axes[names[0]]))
        axes.set_ylabel(scale)
        axes.yaxis.set_major_formatter(formatter)
        winner.append(values[cells[0] == winner[0]][0])
    else:
        is_scattered = max(shape) > _MOST_STEPS and 4 * len(values) < shape[0] * shape[1]
        colours = (_draw_dots if is_scattered else _draw_cells)(axes, cells, values, states, shape)
        if np.isfinite(values).any():
            figure.colorbar(colours, label=scale, format=formatter)
        axes.grid(False)
        _name_steps(axes.yaxis, names[1], scores.labels[names[1]], 20)
    longest = min(max(map(len, scores.labels[names[0]])), _LONGEST_LABEL)
    _name_steps(axes.xaxis, names[0], scores.labels[names[0]], _LETTERS_ACROSS // (longest + 3))
    star: dict[str, Any] = {"markersize": 15, "color": "white", "markeredgecolor": "black"}
    axes.plot(*winner, "*", label="Winner", clip_on=False, **star)
    canvas.legend(axes)
    return figure


def _draw_line(axes: Axes, places: Ints, values: Floats, states: Ints, is_ordered: bool) -> None:
    """Combinations that aren't ranked are marked along the bottom."""
    style: dict[str, Any] = canvas.STRATEGY_STYLES[0] | ({} if is_ordered else {"linestyle": ""})
    axes.plot(places, values, marker="o" if len(values) < 100 else ".", markersize=4, **style)
    for state, (name, colour) in _UNRANKED.items():
        if len(marked := places[states == state]):
            bottom, along = np.full(len(marked), 0.03), axes.get_xaxis_transform()
            axes.plot(marked, bottom, "X", color=colour, label=name, transform=along)
    axes.set_xlim(-0.5, places.max() + 0.5)
    axes.margins(y=0.2)


def _draw_cells(
    axes: Axes, cells: list[Ints], values: Floats, states: Ints, shape: list[int]
) -> Any:
    from matplotlib.colors import ListedColormap

    def image(filled: Floats, colours: Any) -> Any:
        pixels = np.full(shape[::-1], np.nan)
        pixels[cells[1], cells[0]] = filled
        return axes.imshow(pixels, colours, origin="lower", aspect="auto", interpolation="nearest")

    ranked = image(values, "viridis")
    for state, (name, colour) in _UNRANKED.items():
        if (states == state).any():
            image(np.where(states == state, 1.0, np.nan), ListedColormap([colour]))
            axes.plot([], "s", color=colour, label=name)
    return ranked


def _draw_dots(
    axes: Axes, cells: list[Ints], values: Floats, states: Ints, shape: list[int]
) -> Any:
    for state, (name, colour) in _UNRANKED.items():
        if (is_in := states == state).any():
            axes.scatter(cells[0][is_in], cells[1][is_in], 30, colour, marker="s", label=name)
    return axes.scatter(cells[0], cells[1], 30, values, marker="s", cmap="viridis")


def _name_steps(axis: Axis, name: str, labels: list[str], most: int) -> None:
    def shortened(text: str) -> str:
        return text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"

    ticks = range(0, len(labels), -(-len(labels) // most))
    axis.set_ticks(ticks, [canvas.label(shortened(labels[place])) for place in ticks])
    axis.set_label_text(canvas.label(name))
