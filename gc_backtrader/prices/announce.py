"""Findings as warnings: in full for one symbol, and for many as one routine line and the rest."""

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
_PLACES_FOR_ONE, _PLACES_FOR_MANY = 20, 3  # of one kind of problem


@contextmanager
def reported(source: str, options: ReadOptions) -> Iterator[Findings]:
    """Put the source's name on errors, and announce the findings if there is none."""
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
        for symbol, own in findings.symbols.items():
            parts.append((f"{source}: {symbol}", own))
    return parts


def _in_full(parts: Sources, most: int | None) -> list[str]:
    lines = [f"{label}: {'; '.join(own.routine())}" for label, own in parts if own.routine()]
    kinds = [(label, same) for label, own in parts for same in by_kind(own.problems).values()]
    kinds.sort(key=lambda pair: pair[1][0].rank)
    return lines + [f"{label}: {_said(same, most)}" for label, same in kinds]


def _in_brief(parts: Sources, symbols: int) -> list[str]:
    labels: dict[str, list[str]] = {}  # by text, since a folder's files may share a problem
    troubled = [(label, own.problems) for label, own in parts if own.problems]
    for label, problems in sorted(troubled, key=lambda pair: min(own.rank for own in pair[1])):
        text = "; ".join(_said(same, _PLACES_FOR_MANY) for same in by_kind(problems).values())
        labels.setdefault(text, []).append(label)
    problem_lines = [f"{some(own)}: {text}" for text, own in labels.items()]
    return _routine_line([pair for pair in parts if pair[1].routine()], symbols) + problem_lines


def _routine_line(parts: Sources, symbols: int) -> list[str]:
    if len(parts) <= 1:
        return [f"{label}: {'; '.join(own.routine())}" for label, own in parts]
    tallies: Tallies = Counter()
    remarks: dict[str, list[str]] = {}
    for label, own in parts:
        tallies.update(own.tallies)
        for remark in own.remarks:
            remarks.setdefault(remark.partition(": ")[0], []).append(label)
    notes = [f"{remark} ({some(labels, 1)})" for remark, labels in remarks.items()]
    if len(notes) > _PLACES_FOR_MANY + 1:
        notes[_PLACES_FOR_MANY:] = [count(len(notes) - _PLACES_FOR_MANY, "more note")]
    texts = "; ".join([*tally_texts(tallies), *notes])
    return [f"routine cleaning of {count(symbols, 'symbol')}: {texts}"]


def _said(same: list[Finding], most: int | None) -> str:
    """Findings of one kind, which come worst first, in the order of their dates."""
    shown = sorted(same[:most], key=lambda own: own.first)
    places = ", ".join(own.place for own in shown if own.place)
    if len(shown) < len(same):
        places += f" and {len(same) - len(shown):,} more"
    return f"{same[0].kind}: {places}" if places else same[0].kind
