"""A document as plain text that fits the terminal. No number is ever cut or wrapped."""

import shutil
import textwrap
from dataclasses import replace

from rich.cells import cell_len

from gc_backtrader.common.formatting import printable
from gc_backtrader.report.documents import price_findings
from gc_backtrader.report.documents.document import Document, Table

_GAP = "  "
_LONG, _KEPT = 10, 5  # rows of a cycle table


def shortened(document: Document) -> Document:
    details = [
        table.last_rows(_KEPT, "--all shows them all") if len(table.rows) > _LONG else table
        for table in document.details
    ]
    return replace(document, details=details)


def render(document: Document) -> str:
    """The findings come last, where a terminal leaves them in view."""
    width = max(shutil.get_terminal_size((100, 24)).columns, 30)
    opening = [_wrapped(document.title, width)]
    opening += [_wrapped(line, width, "- ", "  ") for line in document.assumptions]
    blocks = ["\n".join(opening)]
    blocks += [_table(table, width) for table in (*document.details, *document.tables)]
    blocks.append("\n".join(_wrapped(line, width) for line in document.findings))
    blocks.append(_wrapped(price_findings.caution(document), width))
    return "\n\n".join(filter(None, blocks))


def _wrapped(text: str, width: int, first: str = "", later: str = "") -> str:
    return textwrap.fill(
        printable(text),
        width,
        initial_indent=first,
        subsequent_indent=later,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _table(table: Table, width: int) -> str:
    lines = [_wrapped(table.title, width)]
    sizes = [max(map(cell_len, cells)) for cells in zip(table.headings, *table.rows, strict=True)]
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
