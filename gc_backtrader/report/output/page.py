"""A document as one self-contained HTML page, or as a notebook's output."""

import base64
import re
from collections.abc import Iterable, Mapping
from functools import partial

import jinja2
from markupsafe import Markup, escape

from gc_backtrader import __version__
from gc_backtrader.common.formatting import label, printable
from gc_backtrader.report.documents import price_findings
from gc_backtrader.report.documents.document import Document, Table, table_of
from gc_backtrader.report.output import assets
from gc_backtrader.report.output.sparks import spark_of

_MOST_ROWS = 2000
_UNBROKEN = Markup('<span class="unbroken">{}</span>')


def _unbroken(symbols: Iterable[str], text: object) -> Markup:
    """Text in which no symbol or date is split across lines."""
    plain = printable(text)
    # A browser never splits a word of plain letters and digits.
    names = {printable(name) for name in symbols if not (name.isascii() and name.isalnum())}
    patterns = [re.escape(name) for name in names if name.strip() and name in plain]
    patterns = [*sorted(patterns, key=len, reverse=True), r"\d{4}-\d\d-\d\d"]
    # With the punctuation around it, which would otherwise be left on another line.
    pieces = re.split(rf"(\(?(?:{'|'.join(patterns)})[,.:;)]*)", plain)
    return Markup().join(
        _UNBROKEN.format(piece) if place % 2 else escape(piece)
        for place, piece in enumerate(pieces)
    )


def _templates(document: Document) -> jinja2.Environment:
    symbols = list(document.prices)
    if document.benchmark is not None:
        symbols.append(str(document.benchmark.name))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gc_backtrader.report.output"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["printable"] = printable
    templates.filters["label"] = label
    templates.filters["unbroken"] = partial(_unbroken, symbols)
    templates.filters["spark"] = spark_of
    return templates


def report_page(document: Document, pictures: Mapping[str, bytes]) -> str:
    """``pictures`` has the PNG, by name, of each chart whose still is to be in the page."""
    blocks = [
        (f"block-{number}-{place}", place, assets.embedded(block))
        for number, chart in enumerate(document.charts)
        if chart.live
        for place, block in enumerate(chart.live.blocks())
    ]
    beside_charts = [chart.table for chart in document.charts]
    tables = [*document.tables, *document.page_tables, *map(_bounded, document.details)]
    return (
        _templates(document)
        .get_template("report.html")
        .render(
            document=document,
            tables=[table for table in tables if table not in beside_charts],
            pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
            blocks=blocks,
            scripts=assets.scripts(with_charts=bool(blocks)),
            styles=[assets.text_of(f"{name}.css") for name in ("colours", "page", "charts")],
            spans=table_of("Prices used", document.spans(), {"bars": ("Bars", "{:,}".format)}),
            caution=price_findings.caution(document),
            cleaning=price_findings.tables(document),
            version=__version__,
        )
    )


def _bounded(table: Table) -> Table:
    """Tens of thousands of rows would hold the page up, even hidden."""
    if len(table.rows) <= _MOST_ROWS:
        return table
    return table.last_rows(_MOST_ROWS, "the interactive chart and cycles.csv have them all")


def notebook_output(document: Document) -> str:
    return (
        _templates(document)
        .get_template("notebook.html")
        .render(document=document, caution=price_findings.caution(document))
    )
