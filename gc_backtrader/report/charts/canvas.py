"""What all charts share: a figure that needs no screen, the style, and safe labels.

matplotlib is imported when a chart is drawn, so that printing a result does without it.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from gc_backtrader.common.formatting import printable
from gc_backtrader.errors import warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Each pair differs in lightness too, so that they stay apart in grey.
GREEN, RED = "#1b7837", "#e8564b"
LIGHT_GREEN, LIGHT_RED = "#4fa867", "#f6b6ae"
INK, GREY = "#1c2330", "#7d8591"
STRATEGY_STYLES: list[dict[str, Any]] = [
    {"color": "#143d73", "linewidth": 1.5},
    {"color": "#e08a1e", "linewidth": 1.5},
    {"color": "#7b3294", "linewidth": 1.3, "linestyle": "-."},
    {"color": "#2a9d8f", "linewidth": 1.3, "linestyle": (0, (6, 1))},
]
INDICATOR_STYLES: list[dict[str, Any]] = [
    {"color": "#1f5fbf"},
    {"color": "#e08a1e", "linestyle": "--"},
    {"color": "#7b3294", "linestyle": "-."},
    {"color": "#2a9d8f", "linestyle": ":"},
    {"color": "#8c510a", "linestyle": (0, (6, 1))},
]
HOLD_STYLE: dict[str, Any] = {"color": GREY, "linewidth": 1.1, "linestyle": "--"}
INDEX_STYLE: dict[str, Any] = {"color": INK, "linewidth": 1.0, "linestyle": ":"}
_LEGEND_LETTERS = 125  # across a chart; each entry's sample takes 7

_CJK_FONTS = (
    "Noto Sans CJK",
    "Noto Sans SC",
    "Noto Sans TC",
    "Source Han Sans",
    "PingFang",
    "Heiti",
    "Hiragino Sans",
    "Microsoft YaHei",
    "Microsoft JhengHei",
    "SimHei",
    "WenQuanYi",
    "Arial Unicode",
)


@cache
def fonts() -> list[str]:
    from matplotlib import font_manager

    installed = {font.name for font in font_manager.fontManager.ttflist if font.weight == 400}
    return ["DejaVu Sans", *sorted(name for name in installed if name.startswith(_CJK_FONTS))[:3]]


@cache
def _has_glyph(char: str) -> bool:
    from matplotlib import font_manager

    paths = (font_manager.findfont(font_manager.FontProperties(family=[name])) for name in fonts())
    return any(font_manager.get_font(path).get_char_index(ord(char)) for path in paths)


def label(text: object) -> str:
    """Users' text as matplotlib must be given it to draw it as it is."""
    plain = printable(text)
    if not all(map(_has_glyph, plain)):
        warn("no installed font has all of a chart's characters, so it shows their code points")
        plain = "".join(char if _has_glyph(char) else ascii(char)[1:-1] for char in plain)
    if plain.startswith("_"):  # which would hide a legend entry
        plain = f" {plain}"
    return plain.replace("$", r"\$")  # dollars would start a formula


def drawn(draw: Callable[[], Figure]) -> Figure:
    from matplotlib import rc_context

    style: Any = {
        "font.family": fonts(),
        "font.size": 10,
        "text.usetex": False,
        "text.parse_math": True,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "grid.color": "#e6e8ec",
        "axes.titlelocation": "left",
        "axes.titlesize": 11,
        "axes.xmargin": 0.01,
        "legend.fontsize": 9,
        "axes.formatter.useoffset": False,
    }
    with rc_context(style):
        return draw()


def panels(
    title: str, heights: Sequence[float], height: float = 6.0, share_x: bool = True
) -> tuple[Figure, list[Axes]]:
    """Panels above one another."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9.6, height), dpi=110, layout="constrained")
    axes = figure.subplots(len(heights), sharex=share_x, squeeze=False, height_ratios=heights)[:, 0]
    figure.suptitle(label(title), x=0.01, ha="left", fontsize=12, fontweight="bold", wrap=True)
    return figure, list(axes)


def legend(axes: Axes) -> None:
    """Above the panel, where it hides nothing."""
    lengths = sorted(map(len, axes.get_legend_handles_labels()[1]), reverse=True)
    fitting = (n for n in range(8, 1, -1) if sum(lengths[:n]) + 7 * n <= _LEGEND_LETTERS)
    columns = next(fitting, 1)
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=columns, frameon=False, borderaxespad=0.1
    )


def shade(axes: Axes, ends: Any, color: str, name: str) -> None:
    """Bands between pairs of dates. As one patch, since thousands of ``axvspan`` take minutes."""
    from matplotlib import dates, patches, path

    corners = np.empty((len(ends), 4, 2))
    corners[:, :, 0] = dates.date2num(ends)[:, [0, 0, 1, 1]]
    corners[:, :, 1] = [0, 1, 1, 0]
    bands = patches.PathPatch(
        path.Path.make_compound_path_from_polys(corners),
        transform=axes.get_xaxis_transform(),
        color=color,
        linewidth=0,
        zorder=0,
        label=name,
    )
    axes.add_artist(bands)


def show_dates(axes: Axes) -> None:
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=11)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    axes.xaxis.set_major_locator(locator)


def show_percent(axis: Axis) -> None:
    from matplotlib.ticker import PercentFormatter

    axis.set_major_formatter(PercentFormatter(1))


def log_if_wide(axes: Axes, values: Any) -> None:
    """A log scale for what grows more than tenfold."""
    from matplotlib import ticker

    low, high = np.nanmin(values), np.nanmax(values)
    if low > 0 and high > 10 * low:
        axes.set_yscale("log")
        if high < 1000 * low:
            axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter(lambda value, _: f"{value:g}")
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())
        axes.set_ylabel(f"{axes.get_ylabel()} (log scale)")


def limit_to_bulk(axes: Axes, values: Any) -> None:
    """Cut the axis off where a few outliers would flatten the rest, and say so in its label."""
    known = np.ravel(values)[np.isfinite(np.ravel(values))]
    reach = 2 * np.percentile(np.abs(known), 97) if known.size else 0.0
    if reach and np.abs(known).max() > reach:
        axes.set_ylim(
            max(known.min(), -reach) - 0.05 * reach, min(known.max(), reach) + 0.05 * reach
        )
        axes.set_ylabel(f"{axes.get_ylabel()}\n(peaks cut off)")
