"""What cleaning found in the prices of a result, so that a shared report shows it too."""

import pandas as pd

from gc_backtrader.common.formatting import count, some
from gc_backtrader.prices.findings import DOUBTFUL, MENDED, ROUTINE, Finding, by_kind, carried
from gc_backtrader.report.documents.document import Document, Table, table_of


def _by_symbol(document: Document) -> dict[str, list[Finding]]:
    """The symbols that have findings, and those of each, with the worst first."""
    prices: dict[str, pd.DataFrame | pd.Series] = dict(document.prices)
    if document.benchmark is not None:
        name = str(document.benchmark.name)
        prices[f"{name} (benchmark)" if name in prices else name] = document.benchmark
    found = {
        symbol: sorted(findings, key=lambda finding: finding.rank)
        for symbol, bars in prices.items()
        if (findings := carried(bars))
    }
    return dict(sorted(found.items(), key=lambda pair: pair[1][0].rank))


def rows(document: Document) -> list[dict[str, str | None]]:
    return [
        {
            "symbol": symbol,
            "level": finding.level,
            "start": finding.first or None,
            "end": finding.last or None,
            "text": finding.text,
        }
        for symbol, findings in _by_symbol(document).items()
        for finding in findings
    ]


def caution(document: Document) -> str:
    """One line if any prices were doubted or mended, and otherwise nothing."""
    found, sentences = _by_symbol(document), []
    for level, verb in ((DOUBTFUL, "are doubtful"), (MENDED, "were mended")):
        symbols = [name for name, findings in found.items() if level in (f.level for f in findings)]
        if symbols:
            whose = some(symbols, 5)
            if len(symbols) > 5:
                whose = f"{count(len(symbols), 'symbol')} ({whose})"
            sentences.append(f"Some prices of {whose} {verb}.")
    return " ".join(sentences)


def tables(document: Document) -> list[Table]:
    problems, routine = [], []
    for symbol, findings in _by_symbol(document).items():
        for kind, same in by_kind(
            finding for finding in findings if finding.level != ROUTINE
        ).items():
            places = ", ".join(
                finding.place for finding in sorted(same, key=lambda finding: finding.first)
            )
            problems.append((symbol, same[0].level, f"{kind}: {places}" if places else kind))
        if texts := [finding.text for finding in findings if finding.level == ROUTINE]:
            routine.append((symbol, "; ".join(texts)))
    frames = {
        "Problems, worst first": pd.DataFrame(problems, columns=["symbol", "State", "Finding"]),
        "Routine cleaning": pd.DataFrame(routine, columns=["symbol", "What was done"]),
    }
    return [table_of(title, frame) for title, frame in frames.items() if len(frame)]
