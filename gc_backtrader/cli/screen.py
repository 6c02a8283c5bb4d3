"""A command's result as text: one screen on a terminal, and everything elsewhere."""

import sys
from dataclasses import replace
from pathlib import Path

from gc_backtrader.cli.console import lines_said
from gc_backtrader.cli.given import Flags
from gc_backtrader.common.formatting import count, printable
from gc_backtrader.report.documents.document import Brief, Document
from gc_backtrader.report.output import text

_PROMPT_LINES = 2  # the command, and the prompt that follows it


def is_brief(flags: Flags) -> bool:
    return sys.stdout.isatty() and not (flags.everything or flags.as_json)


def with_notes(document: Document, notes: list[str], failures: list[str]) -> Document:
    """With what the command adds: ``notes`` on the prices, and the symbols that were left out."""
    brief = document.brief or Brief.of(document)
    missing = [f"The result leaves out {count(len(failures), 'source')}; see the errors above."]
    return replace(
        document,
        assumptions=[*notes, *document.assumptions, *(f"Left out: {why}." for why in failures)],
        data=document.data | {"failures": failures},
        brief=replace(
            brief,
            findings=[*brief.findings, *(missing if failures else ())],
            assumptions=[*brief.assumptions, *notes],
        ),
    )


def as_text(document: Document, flags: Flags, report: Path | None, closing: str) -> str:
    """``report`` is the saved page, if there is one."""
    if not is_brief(flags):
        return "\n\n".join(filter(None, [text.render(document, with_page_tables=True), closing]))
    closing = "\n".join(filter(None, [_where_the_rest_is(document, flags, report), closing]))
    return text.render_brief(document, closing, text.SCREEN_LINES - _PROMPT_LINES - lines_said())


def _where_the_rest_is(document: Document, flags: Flags, report: Path | None) -> str:
    hints = {
        f"--open to see {'the charts' if document.charts else 'the report'}": not flags.open,
        "--out DIR to save it all": report is None,
    }
    others = ", ".join(hint for hint, is_of_use in hints.items() if is_of_use)
    saved = "" if report is None else f"Saved {printable(report)}.\n"
    return f"{saved}Add {f'{others}, or ' if others else ''}--all to print every table."
