"""What is said about a result, before it becomes text, HTML, CSV or JSON."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import pandas as pd

from gc_backtrader.account.metric_table import METRIC_TABLE
from gc_backtrader.common import formatting
from gc_backtrader.common.formatting import (
    MISSING,
    date,
    money,
    number,
    percent,
    price,
    printable,
    quantity,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from gc_backtrader.report.charts.live import Live

DEFAULT_LIMIT = 10  # symbols shown in detail, or best rows listed

Format = Callable[[Any], str]


def _plain(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def share(fraction: float) -> str:
    return percent(fraction, 0)


FORMATS: dict[str, Format] = {
    "percent": percent,
    "share": share,
    "number": number,
    "count": lambda value: f"{value:,.0f}",
    "flag": lambda value: "yes" if value else "no",
}
# The heading and format of each column that several tables have. Others show as they are.
_COLUMNS: dict[str, tuple[str, Format]] = {
    "symbol": ("Symbol", str),
    "series": ("", str),
    **{name: (metric.heading, FORMATS[metric.format]) for name, metric in METRIC_TABLE.items()},
    "buy_and_hold": ("Buy and hold", percent),
    "beats_buy_and_hold": ("Symbols ahead", share),
    "cycle": ("#", str),
    "side": ("Side", str),
    "buy_date": ("Buy", date),
    "buy_price": ("Price", price),
    "sell_date": ("Sell", date),
    "sell_price": ("Price", price),
    "net_return": ("Return", percent),
    "accumulated_return": ("Accumulated", percent),
    "shares": ("Shares", quantity),
    "profit": ("Profit", money),
    "total_profit": ("So far", money),
    "exit": ("Exit", str),
    "contribution": ("Contribution", percent),
    "weight": ("Mean weight", partial(percent, digits=1)),
    "costs_paid": ("Costs paid", money),
    "start": ("From", date),
    "end": ("To", date),
    "note": ("", str),
}


def format_of(column: str) -> Format:
    return _COLUMNS[column][1]


@dataclass(frozen=True)
class Table:
    """Cells ready to show. The first ``keys`` columns are repeated if it has to be split."""

    title: str
    headings: list[str]
    rows: list[list[str]]
    is_text: list[bool]
    note: str = ""
    keys: int = 1
    is_sortable: bool = True  # not where each row has a unit of its own
    is_shaded: bool = False  # on the page, by the size of its gains and losses
    is_fallback: bool = False  # an interactive chart has it too, so it is for print and no scripts
    sparks: list[list[float]] | None = None  # each row's recent mood, drawn on the page

    def last_rows(self, kept: int, where: str) -> Table:
        """Shortened, with a note that says so and ``where`` the rest can be seen."""
        note = f"The last {kept:,} of {len(self.rows):,} rows; {where}. {self.note}"
        return replace(self, rows=self.rows[-kept:], note=note.strip())


def table_of(
    title: str,
    frame: pd.DataFrame,
    columns: Mapping[str, tuple[str, Format]] | None = None,
    note: str = "",
    keys: int = 1,
) -> Table:
    """``columns`` gives headings and formats beyond the usual ones."""
    known = _COLUMNS | dict(columns or {})
    specs = [known.get(name, (str(name), _plain)) for name in frame.columns]
    rows = [
        [
            MISSING
            if pd.isna(value)
            else printable(value if isinstance(value, str) else show(value))
            for value, (_, show) in zip(row, specs, strict=True)
        ]
        for row in frame.astype(object).itertuples(index=False)
    ]
    is_text = [
        all(isinstance(value, str) for value in values.dropna()) and any(values.dropna())
        for _, values in frame.items()
    ]
    headings = [printable(heading) for heading, _ in specs]
    return Table(
        title=printable(title),
        headings=headings,
        rows=rows,
        is_text=is_text,
        note=printable(note),
        keys=keys,
    )


@dataclass(frozen=True)
class Chart:
    name: str  # of its file
    caption: str
    draw: Callable[..., Figure]
    live: Live | None = None  # shown in its place where scripts run
    has_dates: bool = False  # so that ``draw`` takes a ``span``
    is_fallback: bool = False  # another's interactive form has it too
    heading: str = ""  # of a section of the page that starts with this chart
    table: Table | None = None  # shown beside it on the page


@dataclass(frozen=True)
class KeyFigure:
    label: str
    values: dict[str, str]  # by strategy
    held: str = ""  # buy-and-hold's


@dataclass(frozen=True)
class Outcome:
    """The one sentence with which a validation opens."""

    headline: str
    tone: Literal["good", "bad", "unsure"]


@dataclass(frozen=True)
class Question:
    text: str
    answer: str  # "yes", "no" or "can't tell"
    figure: str
    is_good: bool | None  # "no" is good news for some questions; None where it can't tell


def questions_table(questions: list[Question]) -> Table:
    rows = [[asked.text, asked.answer, printable(asked.figure)] for asked in questions]
    return Table("", ["At a glance", "", ""], rows, [True] * 3, is_sortable=False)


@dataclass(frozen=True)
class Brief:
    """What a terminal's one screen shows. Put what matters most first, as the rest may be cut."""

    findings: list[str]
    table: Table | None
    assumptions: list[str]

    @classmethod
    def of(cls, document: Document) -> Brief:
        return cls(document.findings, next(iter(document.tables), None), document.assumptions)


@dataclass(frozen=True)
class Document:
    kind: str
    title: str
    findings: list[str] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)
    details: list[Table] = field(default_factory=list)  # long ones, after or before the rest
    charts: list[Chart] = field(default_factory=list)
    files: dict[str, pd.DataFrame] = field(default_factory=dict)
    data: dict[str, Any] = field(default_factory=dict)  # for JSON
    settings: dict[str, Any] = field(default_factory=dict)  # all that it takes to repeat it
    prices: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    command: str = ""
    benchmark: pd.Series | None = None  # its closes, for what cleaning found in them
    figures: list[KeyFigure] = field(default_factory=list)  # at the top of the page
    page_tables: list[Table] = field(default_factory=list)  # too much for print(result)
    outcome: Outcome | None = None
    questions: list[Question] = field(default_factory=list)
    brief: Brief | None = None  # by default its findings, first table and assumptions

    def spans(self) -> pd.DataFrame:
        rows = [(name, f.index[0], f.index[-1], len(f)) for name, f in self.prices.items()]
        return pd.DataFrame(rows, columns=["symbol", "start", "end", "bars"])


def subject(prices: Mapping[str, pd.DataFrame]) -> str:
    """Whose prices, and over what dates."""
    who = next(iter(prices)) if len(prices) == 1 else formatting.count(len(prices), "symbol")
    first = min(frame.index[0] for frame in prices.values())
    return f"{who}, {formatting.span(first, max(frame.index[-1] for frame in prices.values()))}"
