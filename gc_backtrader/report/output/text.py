"""A document as plain text that fits the terminal. No number is ever cut or wrapped."""

import shutil
import textwrap
from dataclasses import replace

from rich.cells import cell_len

from gc_backtrader.common.formatting import count, printable
from gc_backtrader.report.documents import price_findings
from gc_backtrader.report.documents.document import Brief, Document, Table, questions_table

SCREEN_LINES, SCREEN_COLUMNS = 40, 100
_GAP = "  "
_USUAL_ROWS = 10  # that matter more than a brief's last assumptions
_LEAST_ROWS, _LEAST_ASSUMPTIONS = 6, 3  # that it keeps, even if it then overflows


def render(document: Document, with_page_tables: bool = False) -> str:
    """All of it. A text too long for a screen repeats its main finding where a terminal ends."""
    width = _terminal_width()
    tables = [*document.tables, *(document.page_tables if with_page_tables else ())]
    opening = 1 if document.questions else 0  # the outcome comes before the questions
    blocks = [
        _wrapped(document.title, width),
        *(_wrapped(sentence, width) for sentence in document.findings[:opening]),
        _questions(document, width),
        _findings(document, document.findings[opening:], width),
        _bullets(document.assumptions, width),
        *(_table(table, width) for table in (*tables, *document.details)),
    ]
    text = _joined(blocks)
    if document.findings and text.count("\n") >= SCREEN_LINES:
        return _joined([text, _wrapped(document.findings[0], width)])
    return text


def render_brief(document: Document, closing: str = "", lines: int = SCREEN_LINES) -> str:
    """The findings, one table and the main assumptions, in ``lines`` if they can be.

    A long table's last rows go first, and then the last assumptions. No finding is left out.
    """
    width = min(_terminal_width(), SCREEN_COLUMNS)
    brief = document.brief or Brief.of(document)
    opening = [_wrapped(document.title, width), _findings(document, brief.findings, width)]
    ending = "\n".join(_wrapped_if_prose(line, width) for line in closing.splitlines())
    rows = min(len(brief.table.rows), lines) if brief.table else 0
    assumptions = brief.assumptions
    while True:
        table = _table(_cut(brief.table, rows, width), width) if brief.table else ""
        text = _joined([*opening, table, _bullets(assumptions, width), ending])
        if text.count("\n") < lines:
            return text
        if rows <= _USUAL_ROWS and len(assumptions) > _LEAST_ASSUMPTIONS:
            assumptions = assumptions[:-1]
        elif rows > _LEAST_ROWS:
            rows -= 1
        else:
            return text


def _cut(table: Table, rows: int, width: int) -> Table:
    """Its first rows, and as many of its first columns as fit."""
    kept = table.rows[:rows]
    columns = _parts(_sizes(table.headings, kept), table.keys, width)[0]
    missing = {"row": len(table.rows) - rows, "column": len(table.headings) - 1 - columns[-1]}
    more = " and ".join(count(amount, f"more {noun}") for noun, amount in missing.items() if amount)
    return replace(
        table,
        headings=[table.headings[i] for i in columns],
        rows=[[row[i] for i in columns] for row in kept],
        is_text=[table.is_text[i] for i in columns],
        note=f"--all shows {more}. {table.note}".strip() if more else table.note,
    )


def _terminal_width() -> int:
    return max(shutil.get_terminal_size((SCREEN_COLUMNS, SCREEN_LINES)).columns, 30)


def _joined(blocks: list[str]) -> str:
    return "\n\n".join(filter(None, blocks))


def _findings(document: Document, findings: list[str], width: int) -> str:
    sentences = filter(None, [*findings, price_findings.caution(document)])
    return "\n".join(_wrapped(sentence, width) for sentence in sentences)


def _questions(document: Document, width: int) -> str:
    """As a table, or on a narrow screen as sentences."""
    table = questions_table(document.questions)
    if len(_GAP) * 2 + sum(_sizes(table.headings, table.rows)) <= width:
        return _table(table, width)
    return _bullets([f"{asked} {answer}: {figure}" for asked, answer, figure in table.rows], width)


def _bullets(sentences: list[str], width: int) -> str:
    return "\n".join(_wrapped(sentence, width, "- ", "  ") for sentence in sentences)


def _wrapped_if_prose(line: str, width: int) -> str:
    """An indented line is a command, which must stay whole to be copied."""
    return printable(line) if line.startswith(" ") else _wrapped(line, width)


def _wrapped(text: str, width: int, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        printable(text),
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _sizes(headings: list[str], rows: list[list[str]]) -> list[int]:
    return [max(map(cell_len, cells)) for cells in zip(headings, *rows, strict=True)]


def _table(table: Table, width: int) -> str:
    lines = [_wrapped(table.title, width)] if table.title else []
    sizes = _sizes(table.headings, table.rows)
    for part, columns in enumerate(_parts(sizes, table.keys, width) if table.rows else ()):
        if part > 0:
            lines.append("")
        for row in (table.headings, ["-" * size for size in sizes], *table.rows):
            cells = (_padded(row[i], sizes[i], table.is_text[i]) for i in columns)
            lines.append(_GAP.join(cells).rstrip())
    return "\n".join(filter(None, ["\n".join(lines), _wrapped(table.note, width)]))


def _padded(cell: str, size: int, is_text: bool) -> str:
    padding = " " * (size - cell_len(cell))
    return cell + padding if is_text else padding + cell


def _parts(sizes: list[int], keys: int, width: int) -> list[list[int]]:
    """The columns in as few tables as fit, each led by the key columns."""
    parts = [list(range(keys))]
    for column in (i for i in range(keys, len(sizes)) if sizes[i]):
        needed = sum(sizes[i] + len(_GAP) for i in parts[-1]) + sizes[column]
        if needed > width and len(parts[-1]) > keys:
            parts.append(list(range(keys)))
        parts[-1].append(column)
    return parts
