"""What a command line said."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Flags:
    """Every command's flags. One that a command doesn't have keeps its default here."""

    # The prices
    sources: tuple[str, ...] = ()
    sample: bool = False
    start: str | None = None
    end: str | None = None
    symbol: tuple[str, ...] = ()
    benchmark: str | None = None

    # How to read them
    keep_stale: bool = False
    date_format: str | None = None
    decimal: str | None = None
    column: str | None = None
    columns: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    offline: bool = False
    refresh: bool = False
    no_repair: bool = False
    verbose: bool = False

    # The strategy. A setting is text here: one value, a list or a range
    script: str | None = None
    strategy: str | None = None
    param: tuple[str, ...] = ()
    filter: str | None = None
    lam: str | None = None
    period: str | None = None
    smooth: str | None = None
    floor: str | None = None
    band: str | None = None

    # The run options that were given, by their names in Python
    options: dict[str, Any] = field(default_factory=dict)

    # optimize
    top: int = 10

    # orders
    holdings: str | None = None
    strict: bool = False

    # paper
    data: str | None = None
    search: bool = False
    seeds: int = 200

    # The output
    out: str | None = None
    as_json: bool = False
    open: bool = False
    everything: bool = False
    table_format: str = "csv"
