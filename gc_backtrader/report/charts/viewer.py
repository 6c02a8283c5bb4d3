"""Getting a figure in front of the user: in a file, a notebook or a window."""

from __future__ import annotations

import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from gc_backtrader.common.files import StrPath, atomic_path, user_path, writing
from gc_backtrader.errors import GCError, warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png")
    return buffer.getvalue()


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def show_or_save(figures: list[Figure], path: StrPath | None) -> None:
    """Several figures are saved as chart.png, chart-2.png and so on."""
    if path is not None:
        first = user_path(path)
        for number, figure in enumerate(figures, 1):
            _save(figure, first if number == 1 else first.with_stem(f"{first.stem}-{number}"))
    elif in_notebook():
        for figure in figures:
            _show_in_notebook(figure)
    else:
        _show_in_windows(figures)


def _save(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:].lower() or "png"
    if kind not in figure.canvas.get_supported_filetypes():
        raise GCError(f"{path}: a chart can't be saved as .{kind}; use .png, .svg or .pdf")
    with writing(path), atomic_path(path) as scratch:
        figure.savefig(scratch, format=kind)


def _show_in_notebook(figure: Figure) -> None:
    from IPython.display import display_png

    display_png(png(figure), raw=True)
    # As a cell's last value, the figure must not show a second time.
    figure._ipython_display_ = lambda: None  # type: ignore[attr-defined]


def _show_in_windows(figures: list[Figure]) -> None:
    from matplotlib import pyplot

    for figure in figures:
        pyplot.figure(FigureClass=lambda drawn=figure, **_: drawn)  # type: ignore[arg-type]
    if figures[0].canvas.required_interactive_framework or "web" in pyplot.get_backend().lower():
        pyplot.show()
        return
    warn("there is no screen to show the chart on; give a path to save it")
    for figure in figures:
        pyplot.close(figure)
