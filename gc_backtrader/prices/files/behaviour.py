"""Checks on columns with unknown names, by how their numbers behave."""

import numpy as np

from gc_backtrader.common.formatting import some
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.files.fields import Fields, no_clear_close
from gc_backtrader.prices.files.likeness import (
    is_like_a_factor,
    is_like_an_adjusted_close,
    lasting_step,
    moves_like_a_volume,
    moves_with,
    sample,
    typical,
)
from gc_backtrader.prices.files.names import (
    is_no_price,
    is_other_quantity,
    role_of,
    speaks_of_adjustment,
)
from gc_backtrader.prices.files.numbers import count_nonzero
from gc_backtrader.prices.files.table import SourceTable
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import FIELD_ROLES, ReadOptions

_MOST_FIELDS = 40  # a wider table of unknown names is one of symbols


def check_symbols(table: SourceTable, columns: list[int], rows: np.ndarray, decimal: str) -> None:
    """Refuse to take columns for symbols when they behave as the fields of one."""
    if not 1 < len(columns) <= _MOST_FIELDS:
        return
    numbers = sample(table, columns, rows, decimal)
    with np.errstate(all="ignore"):
        logs = {i: np.log(values) for i, values in numbers.items()}
        moves = {i: typical(np.diff(values)) for i, values in logs.items()}
        calmest = min(filter(None, moves.values()), default=np.inf)
        for i, values in numbers.items():
            known = values[np.isfinite(values)]
            if len(known) > 3 and max(0.12, 8 * calmest) < moves[i] < np.inf and known.max() > 100:
                raise no_clear_close(table, columns, f" ({table.label(i)} moves like a volume)")
            if len(known) > 9 and calmest < 0.05 and np.mean(known[1:] * known[:-1] < 0) > 0.2:
                raise no_clear_close(table, columns, f" ({table.label(i)} moves like a change)")
        # Over a few rows, symbols can look like one bar's prices. Ticker-like names need more rows.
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
            # The distance between two symbols is autocorrelated, and a bar's range much less so.
            if has_high and has_low and np.corrcoef(spread[1:], spread[:-1])[0, 1] < 0.5:
                return True
    return False


def report_unused(
    table: SourceTable,
    fields: Fields,
    unused: list[int],
    rows: np.ndarray,
    decimal: str,
    options: ReadOptions,
    findings: Findings,
) -> None:
    """Warn of unused columns that may be an adjusted close, or a field that the series lacks."""
    names = {i: table.names[i] for i in unused if table.names[i]}
    unknown = [
        i for i, name in names.items() if speaks_of_adjustment(name) or not is_other_quantity(name)
    ]
    if not unknown:
        return
    close = fields.get("adj_close", fields.get("close", 0))
    numbers = sample(table, [close, *unknown[:_MOST_FIELDS]], rows, decimal)
    closes = numbers.pop(close, None)
    if "adj_close" not in fields and closes is not None:
        for i, values in numbers.items():
            if cure := _how_to_adjust(table.names[i], values, closes, options):
                unknown.remove(i)
                findings.doubt(
                    f"did not use column {table.label(i)}, which may adjust the close; {cure}"
                )
    unknown = [i for i in unknown if role_of(table.names[i]) is None]
    volumes = [i for i in unknown if i in numbers and moves_like_a_volume(numbers[i])]
    lacking = [role for role in FIELD_ROLES if role not in (*fields, "close", "adj_close")]
    if options.in_memory:
        return
    if volumes and "volume" in fields and not count_nonzero(table.columns[fields["volume"]]):
        findings.remark(
            f"column {table.label(fields['volume'])} has no volume; if {table.label(volumes[0])} "
            f"has it, give {options.naming({'volume': table.names[volumes[0]]})}"
        )
    if lacking and unknown:
        unknown.sort(key=lambda i: (i in volumes) != (lacking[0] == "volume"))
        findings.remark(
            f"found no {' or '.join(lacking)}, and did not use {some(map(table.label, unknown))}; "
            f"{options.naming({lacking[0]: 'NAME'})} takes a column"
        )


def _how_to_adjust(name: str, numbers: Floats, close: Floats, options: ReadOptions) -> str | None:
    """What to do with a column that could be the adjusted close, or a factor that gives it."""
    if is_no_price(name) or role_of(name) not in (None, "close"):
        return None
    is_named = speaks_of_adjustment(name)
    with np.errstate(all="ignore"):
        logs, log_close = np.log(numbers), np.log(close)
        is_price = np.isfinite(logs).sum() >= 0.9 * np.isfinite(log_close).sum()
        is_other_close = is_price and moves_with(logs, log_close) and lasting_step(logs, log_close)
    if (is_named and is_other_close) or is_like_an_adjusted_close(numbers, close):
        if options.in_memory:
            return "to use it, rename it to adj_close"
        return f"to use it, give {options.naming({'adj_close': name})}"
    if is_named and is_like_a_factor(numbers):
        return "it looks like a factor, so if the closes are not adjusted yet, apply it to them"
    return None
