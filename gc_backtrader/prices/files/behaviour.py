"""What the numbers of a column show it to be, where its name says nothing."""

import contextlib
from dataclasses import replace

import numpy as np

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, option
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.files.fields import Fields, no_clear_close
from gc_backtrader.prices.files.names import is_other_quantity, role_of, speaks_of_adjustment
from gc_backtrader.prices.files.numbers import read_numbers
from gc_backtrader.prices.files.table import Table
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import FIELD_ROLES, ReadOptions

_MOST_FIELDS = 40  # a wider table of unknown names is one of symbols
_END_ROWS = 300


def typical(differences: Floats) -> float:
    sizes = np.abs(differences[np.isfinite(differences)])
    return float(np.median(sizes)) if sizes.size else np.inf


def moves_with(logs: Floats, close: Floats) -> bool:
    return typical(np.diff(logs - close)) < 0.3 * typical(np.diff(close))


def _sample(table: Table, columns: list[int], rows: np.ndarray, decimal: str) -> dict[int, Floats]:
    """The first and last of the rows, in those columns that can be read."""
    if len(rows) > 2 * _END_ROWS:
        rows = np.concatenate([rows[:_END_ROWS], rows[-_END_ROWS:]])
    part = replace(
        table, columns=[own.take(rows) for own in table.columns], lines=table.lines[rows]
    )
    numbers = {}
    for i in columns:
        with contextlib.suppress(PriceError):
            numbers[i] = read_numbers(part, i, decimal, is_volume=True)
    return numbers


def check_symbols(table: Table, columns: list[int], rows: np.ndarray, decimal: str) -> None:
    """Refuse to take columns for symbols when they behave as the fields of one."""
    if not 1 < len(columns) <= _MOST_FIELDS:
        return
    numbers = _sample(table, columns, rows, decimal)
    with np.errstate(all="ignore"):
        logs = {i: np.log(own) for i, own in numbers.items()}
        moves = {i: typical(np.diff(own)) for i, own in logs.items()}
        calmest = min(filter(None, moves.values()), default=np.inf)
        for i, own in numbers.items():
            known = own[np.isfinite(own)]
            if len(known) > 3 and max(0.12, 8 * calmest) < moves[i] < np.inf and known.max() > 100:
                raise no_clear_close(table, columns, f" ({table.label(i)} moves like a volume)")
            if len(known) > 9 and calmest < 0.05 and np.mean(known[1:] * known[:-1] < 0) > 0.2:
                raise no_clear_close(table, columns, f" ({table.label(i)} moves like a change)")
        # Symbols can pass for a bar over a few rows, so names in capitals or codes get more.
        is_coded = all(table.names[i] == table.names[i].upper() for i in columns)
        for i in logs if len(rows) >= (20 if is_coded else 5) else ():
            near = [j for j in logs if typical(logs[j] - logs[i]) < 4 * moves[i] < np.inf]
            if 3 <= len(near) <= 12 and _is_bar(np.array([logs[j] for j in near])):
                raise no_clear_close(table, columns, " (they move like the prices of one bar)")


def _is_bar(logs: Floats) -> bool:
    """One column is always the highest and one the lowest, by a range that changes every day."""
    logs = logs[:, np.isfinite(logs).all(axis=0)]
    for members in (logs, logs[:4]):  # a previous close may follow the four, outside their range
        spread = members.max(axis=0) - members.min(axis=0)
        if len(spread) >= 5 and typical(spread) > 0.5 * typical(np.diff(members[0])):
            has_high = (members == members.max(axis=0)).mean(axis=1).max() > 0.97
            has_low = (members == members.min(axis=0)).mean(axis=1).max() > 0.97
            # Between two symbols the distance drifts; a bar's range forgets the day before.
            if has_high and has_low and np.corrcoef(spread[1:], spread[:-1])[0, 1] < 0.5:
                return True
    return False


def report_unused(
    table: Table,
    fields: Fields,
    unused: list[int],
    rows: np.ndarray,
    decimal: str,
    options: ReadOptions,
    findings: Findings,
) -> None:
    """Tell of columns that may be an adjusted close, or a field that the series lacks."""
    names = {i: table.names[i] for i in unused if table.names[i]}
    unknown = [
        i for i, own in names.items() if speaks_of_adjustment(own) or not is_other_quantity(own)
    ]
    if not unknown:
        return
    if "adj_close" not in fields:
        numbers = _sample(table, [fields["close"], *unknown[:_MOST_FIELDS]], rows, decimal)
        close = numbers.pop(fields["close"], None)
        for i, own in numbers.items():
            if close is not None and _may_adjust(table.names[i], own, close):
                unknown.remove(i)
                naming = option("columns", {"adj_close": table.names[i]})
                cure = "rename it to adj_close" if options.in_memory else f"give {naming}"
                if not _is_other_close(own, close):
                    cure = "if the closes are not adjusted yet, apply it to them"
                findings.doubt(
                    f"did not use column {table.label(i)}, which may adjust the close; {cure}"
                )
    lacking = [role for role in FIELD_ROLES if role not in (*fields, "close", "adj_close")]
    labels = [table.label(i) for i in unknown if role_of(table.names[i]) is None]
    if lacking and labels and not options.in_memory:
        findings.remark(
            f"found no {' or '.join(lacking)}, and did not use {some(labels)}; "
            f"{option('columns', {lacking[0]: 'NAME'})} takes a column"
        )


def _may_adjust(name: str, numbers: Floats, close: Floats) -> bool:
    if np.allclose(numbers, close, rtol=1e-6, equal_nan=True) or not (numbers > 0).any():
        return False
    if speaks_of_adjustment(name) and role_of(name) in (None, "close"):
        return bool(np.nanmax(numbers) > np.nanmin(numbers) >= 0)
    return role_of(name) in (None, "close") and _is_other_close(numbers, close)


def _is_other_close(numbers: Floats, close: Floats) -> bool:
    """Whether it makes the close's moves from another level, and not as a market value does."""
    with np.errstate(all="ignore"):
        logs, own = np.log(numbers), np.log(close)
        apart = np.abs(logs - own)[np.isfinite(logs - own)]
        return moves_with(logs, own) and apart.max() > 0.002 and apart.min() < np.log(1000)
