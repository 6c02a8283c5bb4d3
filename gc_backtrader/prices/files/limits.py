"""The sizes beyond which a file is refused, before it can take minutes."""

import re
from collections.abc import Iterable

from gc_backtrader.errors import PriceError

MOST_COLUMNS = 20_000
LONGEST_LINE = 2**20  # and so the longest cell
MOST_JSON = 2**26


def check_columns(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise PriceError(
            f"has {columns:,} columns, beyond the limit of {MOST_COLUMNS:,}; "
            "split it into smaller files"
        )


def check_cells(lengths: Iterable[int]) -> None:
    if max(lengths, default=0) > LONGEST_LINE:
        raise _too_long("cell")


def check_lines(content: bytes) -> None:
    start = 0
    while (stop := start + LONGEST_LINE + 1) <= len(content):
        start = max(content.rfind(b"\n", start, stop), content.rfind(b"\r", start, stop)) + 1
        if not start:
            raise _too_long("line")


def check_quotes(text: str, delimiter: str) -> None:
    """A cell in quotes can run over many short lines."""
    if re.search(rf'"(?<![^\n{re.escape(delimiter)}]")[^"]{{{LONGEST_LINE},}}+"', text):
        raise _too_long("cell")


def _too_long(what: str) -> PriceError:
    return PriceError(
        f"has a {what} beyond the limit of {LONGEST_LINE / 2**20:g} MiB, "
        "so it is not a table of prices"
    )
