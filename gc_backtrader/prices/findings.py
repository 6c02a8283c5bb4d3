"""What reading and cleaning dropped, mended or doubts, and how a frame carries that along."""

import json
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from gc_backtrader.common.formatting import count, date, span
from gc_backtrader.prices.attrs import FINDINGS
from gc_backtrader.prices.options import Span

DOUBTFUL, MENDED, ROUTINE = LEVELS = ("doubtful", "mended", "routine")  # the worst first
_ALL_DATES = Span()
_MOST_CARRIED = 50  # places of one kind in a frame's attrs

Tallies = Counter[tuple[str, str, str]]


class Finding(NamedTuple):
    level: str
    kind: str
    place: str = ""  # such as "-46% on 2023-03-09"
    size: float = 0.0  # the logarithm of the error that it would put in a return, roughly
    first: str = ""  # the days that it touches, if it has any
    last: str = ""

    @property
    def text(self) -> str:
        return f"{self.kind}: {self.place}" if self.place else self.kind

    @property
    def rank(self) -> tuple[int, float]:
        return LEVELS.index(self.level), -self.size


class Findings:
    """The findings of one source, or of one of its symbols, within the dates asked for."""

    def __init__(self, dates: Span = _ALL_DATES) -> None:
        self.dates = dates
        self.tallies: Tallies = Counter()
        self.remarks: dict[str, None] = {}
        self.problems: list[Finding] = []
        self.symbols: dict[str, Findings] = {}

    def of(self, symbol: str) -> "Findings":
        return self.symbols.setdefault(symbol, Findings(self.dates))

    def tally(self, verb: str, amount: int, noun: str, detail: str = "") -> None:
        if amount:
            self.tallies[verb, noun, detail] += int(amount)

    def remark(self, text: str) -> None:
        self.remarks[text] = None

    def doubt(self, kind: str, place: str = "", size: float = 1.0) -> None:
        """A problem of the whole series."""
        finding = Finding(DOUBTFUL, kind, place, size)
        if finding not in self.problems[-10:]:  # each symbol of a file may raise it
            self.problems.append(finding)

    def at(self, level: str, kind: str, bars: pd.DatetimeIndex, what: str, size: float) -> None:
        """A problem with consecutive bars. ``what``, such as "-46%", goes before their dates."""
        if not self.dates.covers(bars).any():
            return
        first, last = bars[0], bars[-1]
        when = f"on {date(first)}" if first == last else f"from {span(first, last)}"
        self.problems.append(
            Finding(
                level=level,
                kind=kind,
                place=f"{what} {when}" if what else when.split(" ", 1)[1],
                size=round(abs(float(size)), 4),
                first=f"{first:%Y-%m-%d}",
                last=f"{last:%Y-%m-%d}",
            )
        )

    def mended(self, kind: str, place: str, size: float) -> None:
        """A mend that has no dates, so it is reported however the frame is sliced."""
        self.problems.append(Finding(MENDED, kind, place, round(float(size), 4)))

    def routine(self) -> list[str]:
        return [*tally_texts(self.tallies), *self.remarks]

    def all(self) -> list[Finding]:
        return [*self.problems, *(Finding(ROUTINE, text) for text in self.routine())]


def tally_texts(tallies: Tallies) -> list[str]:
    return [
        f"{verb} {count(amount, noun)} {detail}".strip()
        for (verb, noun, detail), amount in tallies.items()
    ]


def by_kind(findings: Iterable[Finding]) -> dict[str, list[Finding]]:
    """The kinds, and the findings of each, with the worst first."""
    kinds: dict[str, list[Finding]] = {}
    for finding in sorted(dict.fromkeys(findings), key=lambda finding: finding.rank):
        kinds.setdefault(finding.kind, []).append(finding)
    return kinds


def carry(frame: pd.DataFrame, findings: Iterable[Finding]) -> None:
    """Add findings to the frame's attrs, as one JSON string since pandas often copies attrs."""
    kept = []
    for kind, of_kind in by_kind([*carried(frame), *findings]).items():
        if len(of_kind) <= _MOST_CARRIED + 1:
            kept += of_kind
        else:
            kept += of_kind[:_MOST_CARRIED]
            rest = of_kind[_MOST_CARRIED:]
            first, last = min(each.first for each in rest), max(each.last for each in rest)
            more = f"{len(rest):,} more from {first} to {last}"
            kept.append(Finding(rest[0].level, kind, more, first=first, last=last))
    if kept:
        frame.attrs[FINDINGS] = json.dumps(kept)


def carried(prices: pd.DataFrame | pd.Series) -> list[Finding]:
    """The findings in the attrs, except those on dates that have since been sliced off."""
    if FINDINGS not in prices.attrs or prices.empty:
        return []
    findings = [Finding(*fields) for fields in json.loads(prices.attrs[FINDINGS])]
    if not isinstance(prices.index, pd.DatetimeIndex):
        return findings
    first, last = f"{prices.index.min():%Y-%m-%d}", f"{prices.index.max():%Y-%m-%d}"
    return [
        finding
        for finding in findings
        if not finding.first or (finding.last >= first and finding.first <= last)
    ]
