"""Turning findings into warnings. With many symbols, routine cleaning is summed up in one line."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gc_backtrader.common.formatting import count, some
from gc_backtrader.errors import PriceError, PriceWarning, warn
from gc_backtrader.prices.findings import Finding, Findings, Tallies, by_kind, tally_texts
from gc_backtrader.prices.options import ReadOptions, UnclearError

Sources = list[tuple[str, Findings]]

_gathering: ContextVar[Sources | None] = ContextVar("gathering", default=None)
_PLACES_FOR_ONE, _PLACES_FOR_MANY = 20, 3  # dates listed for each kind of problem


@contextmanager
def reported(source: str, options: ReadOptions) -> Iterator[Findings]:
    """Prefix any error with the source's name. If reading succeeds, warn of its findings."""
    findings = Findings(options.span)
    with gathered() as sources:
        try:
            yield findings
        except UnclearError as error:
            raise PriceError(f"{source}: {error.explained(options)}") from None
        except PriceError as error:
            raise type(error)(f"{source}: {error}") from None
        sources.append((source, findings))


@contextmanager
def gathered(verbose: bool = False) -> Iterator[Sources]:
    """Hold back the findings of all sources read within, and announce them together."""
    if (outer := _gathering.get()) is not None:
        yield outer
        return
    sources: Sources = []
    token = _gathering.set(sources)
    try:
        yield sources
    finally:
        _gathering.reset(token)
    symbols = sum(max(len(findings.symbols), 1) for _, findings in sources)
    if verbose or symbols == 1:
        lines = _in_full(_parts(sources), None if verbose else _PLACES_FOR_ONE)
    else:
        lines = _in_brief(_parts(sources), symbols)
    for line in lines:
        warn(line, PriceWarning)


def _parts(sources: Sources) -> Sources:
    """Each source, and each symbol of a source that has several, under its label."""
    parts = []
    for source, findings in sources:
        parts.append((source, findings))
        for symbol, of_symbol in findings.symbols.items():
            parts.append((f"{source}: {symbol}", of_symbol))
    return parts


def _in_full(parts: Sources, most: int | None) -> list[str]:
    lines = [
        f"{label}: {'; '.join(findings.routine())}"
        for label, findings in parts
        if findings.routine()
    ]
    kinds = [
        (label, same) for label, findings in parts for same in by_kind(findings.problems).values()
    ]
    kinds.sort(key=lambda pair: pair[1][0].rank)
    return lines + [f"{label}: {_said(same, most)}" for label, same in kinds]


def _in_brief(parts: Sources, symbols: int) -> list[str]:
    labels: dict[str, list[str]] = {}  # by text, since a folder's files may share a problem
    troubled = [(label, findings.problems) for label, findings in parts if findings.problems]
    for label, problems in sorted(
        troubled, key=lambda pair: min(finding.rank for finding in pair[1])
    ):
        text = "; ".join(_said(same, _PLACES_FOR_MANY) for same in by_kind(problems).values())
        labels.setdefault(text, []).append(label)
    problem_lines = [f"{some(names)}: {text}" for text, names in labels.items()]
    return _routine_line([pair for pair in parts if pair[1].routine()], symbols) + problem_lines


def _routine_line(parts: Sources, symbols: int) -> list[str]:
    if len(parts) <= 1:
        return [f"{label}: {'; '.join(findings.routine())}" for label, findings in parts]
    tallies: Tallies = Counter()
    remarks: dict[str, list[str]] = {}
    for label, findings in parts:
        tallies.update(findings.tallies)
        for remark in findings.remarks:
            remarks.setdefault(remark.partition(": ")[0], []).append(label)
    notes = [f"{remark} ({some(labels, 1)})" for remark, labels in remarks.items()]
    if len(notes) > _PLACES_FOR_MANY + 1:
        notes[_PLACES_FOR_MANY:] = [count(len(notes) - _PLACES_FOR_MANY, "more note")]
    texts = "; ".join([*tally_texts(tallies), *notes])
    return [f"routine cleaning of {count(symbols, 'symbol')}: {texts}"]


def _said(same: list[Finding], most: int | None) -> str:
    """One sentence for the findings of a kind: the worst ``most`` of them, in date order."""
    shown = sorted(same[:most], key=lambda finding: finding.first)
    places = ", ".join(finding.place for finding in shown if finding.place)
    if len(shown) < len(same):
        places += f" and {len(same) - len(shown):,} more"
    return f"{same[0].kind}: {places}" if places else same[0].kind
