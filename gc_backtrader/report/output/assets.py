"""The page's styles and scripts, and the policy that lets those scripts alone run."""

import base64
import hashlib
import json
import re
import zlib
from functools import cache
from importlib import resources
from typing import NamedTuple

from markupsafe import Markup

from gc_backtrader.errors import GCError

# In the order in which they need one another.
_FOR_TABLES = ("dom", "tables")
_FOR_CHARTS = (
    "format",
    "data",
    "palette",
    "ticks",
    "thinning",
    "cycles",
    "panels",
    "holdings",
    "traces",
    "marks",
    "legends",
    "figure",
    "readout",
    "gestures",
    "toolbar",
    "time_chart",
    "row_table",
    "trade_tables",
    "contributions",
    "backtest",
    "risk",
    "heat_map",
)


class Plotly(NamedTuple):
    """Deflated, its script is 2 MB of the page and not 5."""

    deflated: str  # in base64
    licence: str
    hash: str


class Scripts(NamedTuple):
    early: Markup
    main: Markup
    plotly: Plotly | None
    policy: str


@cache
def text_of(name: str) -> Markup:
    folder = resources.files("gc_backtrader.report.output") / "templates"
    return Markup((folder / name).read_text(encoding="utf-8"))


@cache
def scripts(with_charts: bool) -> Scripts:
    names = (*_FOR_TABLES, *_FOR_CHARTS, "start") if with_charts else (*_FOR_TABLES, "start")
    main = Markup("\n".join(['"use strict";', *(text_of(f"{name}.js") for name in names)]))
    early = text_of("early.js")
    plotly = _plotly() if with_charts else None
    hashes = " ".join([_hash_of(early), _hash_of(main), *([plotly.hash] if plotly else [])])
    policy = (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
    return Scripts(early=early, main=main, plotly=plotly, policy=policy)


def embedded(block: object) -> Markup:
    """JSON that no name within it can end or turn into a comment."""
    return Markup(json.dumps(block, allow_nan=False).replace("<", "\\u003c"))


def _plotly() -> Plotly:
    # Not plotly.offline.get_plotlyjs, whose import loads IPython.
    try:
        path = resources.files("plotly") / "package_data" / "plotly.min.js"
        script = path.read_text(encoding="utf-8")
    except (ImportError, OSError) as error:
        raise GCError("the report needs Plotly's script; run pip install -U plotly") from error
    banner = re.match(r"/\*\*(.*?)\*/", script, re.DOTALL)
    return Plotly(
        deflated=base64.b64encode(zlib.compress(script.encode(), level=4)).decode(),
        licence=" ".join(banner[1].replace("*", " ").split()) if banner else "",
        hash=_hash_of(script),
    )


def _hash_of(script: str) -> str:
    digest = hashlib.sha256(script.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
