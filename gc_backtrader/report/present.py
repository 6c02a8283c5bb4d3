"""Printing, plotting and saving any result."""

from __future__ import annotations

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gc_backtrader.common.files import StrPath, atomic_path, user_path, write_text, writing
from gc_backtrader.common.formatting import some
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.errors import GCError
from gc_backtrader.prices.options import DateLike, Span
from gc_backtrader.report.charts import canvas
from gc_backtrader.report.charts.viewer import in_notebook, png, show_or_save
from gc_backtrader.report.documents.document import DEFAULT_LIMIT, Document
from gc_backtrader.report.output import browser, export, page, text

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# By name, so that printing a backtest doesn't import Numba and SciPy.
_DESCRIBERS = {
    "BacktestResult": ("backtest", "describe_backtest"),
    "SideBySide": ("backtest", "describe_backtest"),
    "CycleTable": ("backtest", "describe_cycles"),
    "BenchmarkComparison": ("backtest", "describe_comparison"),
    "OptimizeResult": ("optimize", "describe_optimization"),
    "ValidationResult": ("validate", "describe_validation"),
    "ScanResult": ("scan", "describe_scan"),
    "OrdersResult": ("orders", "describe_orders"),
    "PaperResult": ("paper", "describe_paper"),
}


def describe(result: object, limit: int | None = DEFAULT_LIMIT) -> Document:
    names = (kind.__name__ for kind in type(result).__mro__)
    module, function = next(_DESCRIBERS[name] for name in names if name in _DESCRIBERS)
    return getattr(import_module(f"gc_backtrader.report.documents.{module}"), function)(
        result, limit
    )


def summary(result: object) -> str:
    return text.render(describe(result))


def notebook_html(result: object) -> str:
    return page.notebook_output(describe(result))


def to_dict(result: object) -> dict[str, Any]:
    return export.as_dict(describe(result))


def plot(
    result: object, path: StrPath | None, chart: str | None, start: DateLike, end: DateLike
) -> Figure:
    span = Span.of(start, end)
    charts = describe(result, None).charts
    if not charts:
        raise GCError("this result has no chart")
    # A symbol names its chart of trades too.
    chosen = [known for known in charts if chart in (None, known.name)]
    chosen = chosen or [known for known in charts if known.caption.startswith(f"{chart}:")]
    if not chosen:
        names = some(known.name for known in charts)
        raise GCError(f"there is no chart {chart!r}; there are {names}")
    draw = chosen[0].draw
    if span != Span():
        if not chosen[0].has_dates:
            raise GCError(f"the chart {chosen[0].name!r} has no dates, so it takes no start or end")
        draw = partial(draw, span=span)
    figure = canvas.drawn(draw)
    show_or_save([figure], path)
    return figure


def explore(result: object, path: StrPath | None) -> Path | None:
    target = None if path is None else browser.checked_path(path)
    document = describe(result)
    if target:
        return browser.save_page(_page(document, is_kept=True), target)
    if in_notebook():
        browser.show_in_notebook(_page(document, is_kept=False))
        return None
    return browser.open_in_browser(temporary_page(document))


def temporary_page(document: Document) -> Path:
    return browser.save_temporarily(_page(document, is_kept=False))


def _page(document: Document, is_kept: bool) -> str:
    """Each symbol's still is slow to draw, so only a page that is kept gets them."""
    stills = [chart for chart in document.charts if is_kept or not chart.is_fallback]
    pictures = {chart.name: png(canvas.drawn(chart.draw)) for chart in stills}
    return page.report_page(document, pictures)


def save(result: object, folder: StrPath) -> Path:
    return save_document(describe(result), folder)


def save_document(
    document: Document, folder: StrPath, table_format: str = "csv", progress: Progress = silent
) -> Path:
    folder, pictures = user_path(folder), {}
    with writing(folder):
        for done, (name, frame) in enumerate(document.files.items()):
            progress("Saving tables", done, len(document.files))
            export.write_table(frame, folder / f"{name}.{table_format}")
        write_text(folder / "result.json", export.as_json(document))
        for done, chart in enumerate(document.charts):
            progress("Drawing charts", done, len(document.charts))
            pictures[chart.name] = png(canvas.drawn(chart.draw))
            with atomic_path(folder / f"{chart.name}.png") as scratch:
                scratch.write_bytes(pictures[chart.name])
        write_text(folder / "report.html", page.report_page(document, pictures))
    return folder / "report.html"
