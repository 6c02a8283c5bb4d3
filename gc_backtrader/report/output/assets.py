"""The page's styles and scripts, and the policy that lets those scripts alone run."""

import base64
import hashlib
import json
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
    "traces",
    "marks",
    "figure",
    "readout",
    "gestures",
    "toolbar",
    "time_chart",
    "backtest",
    "heat_map",
)


class Scripts(NamedTuple):
    early: Markup
    libraries: list[Markup]
    policy: str


@cache
def text_of(name: str) -> Markup:
    folder = resources.files("gc_backtrader.report.output") / "templates"
    return Markup((folder / name).read_text(encoding="utf-8"))


@cache
def scripts(with_charts: bool) -> Scripts:
    names = (*_FOR_TABLES, *_FOR_CHARTS, "start") if with_charts else (*_FOR_TABLES, "start")
    ours = Markup("\n".join(['"use strict";', *(text_of(f"{name}.js") for name in names)]))
    early = text_of("early.js")
    libraries = [_plotly(), ours] if with_charts else [ours]
    hashes = " ".join(_hash_of(script) for script in (early, *libraries))
    policy = (
        f"default-src 'none'; script-src {hashes}; style-src 'unsafe-inline'; img-src data:; "
        "base-uri 'none'; form-action 'none'"
    )
    return Scripts(early=early, libraries=libraries, policy=policy)


def embedded(block: object) -> Markup:
    """JSON that no name within it can end or turn into a comment."""
    return Markup(json.dumps(block, allow_nan=False).replace("<", "\\u003c"))


def _plotly() -> Markup:
    # Not plotly.offline.get_plotlyjs, whose import loads IPython.
    try:
        script = resources.files("plotly") / "package_data" / "plotly.min.js"
        return Markup(script.read_text(encoding="utf-8"))
    except (ImportError, OSError) as error:
        raise GCError("the report needs Plotly's script; run pip install -U plotly") from error


def _hash_of(script: str) -> str:
    digest = hashlib.sha256(script.encode()).digest()
    return f"'sha256-{base64.b64encode(digest).decode()}'"
