"""A document as one self-contained HTML page, or as a notebook's output."""

import base64
from collections.abc import Mapping
from functools import cache

import jinja2

from gc_backtrader import __version__
from gc_backtrader.common.formatting import printable
from gc_backtrader.report.documents import price_findings
from gc_backtrader.report.documents.document import Document, table_of


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("gc_backtrader.report.output"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["printable"] = printable
    return templates


def report_page(document: Document, pictures: Mapping[str, bytes]) -> str:
    """``pictures`` has each chart's PNG by name."""
    return (
        _templates()
        .get_template("report.html")
        .render(
            document=document,
            pictures={name: base64.b64encode(png).decode() for name, png in pictures.items()},
            spans=table_of("Prices used", document.spans(), {"bars": ("Bars", "{:,}".format)}),
            caution=price_findings.caution(document),
            cleaning=price_findings.tables(document),
            version=__version__,
        )
    )


def notebook_output(document: Document) -> str:
    return (
        _templates()
        .get_template("notebook.html")
        .render(document=document, caution=price_findings.caution(document))
    )
