"""Whether a column's numbers are like a close, an adjusted close, a volume or a second quote."""

import contextlib
import re
from dataclasses import replace

import numpy as np

from gc_backtrader.errors import PriceError
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.files.dates import read_dates
from gc_backtrader.prices.files.names import is_no_price, is_other_quantity, role_of
from gc_backtrader.prices.files.numbers import read_numbers
from gc_backtrader.prices.files.spellings import is_written_date
from gc_backtrader.prices.files.table import SourceTable

_END_ROWS = 300
_MOST_RANKED = 200  # columns
_WILDEST = 0.12  # the median daily change of a price
_LEAST_STEP = 0.002  # of an adjustment that matters


def typical(differences: Floats) -> float:
    sizes = np.abs(differences[np.isfinite(differences)])
    return float(np.median(sizes)) if sizes.size else np.inf


def moves_with(logs: Floats, close: Floats) -> bool:
    return typical(np.diff(logs - close)) < 0.3 * typical(np.diff(close))


def moves_like_a_volume(numbers: Floats) -> bool:
    with np.errstate(all="ignore"):
        is_wild = _WILDEST < typical(np.diff(np.log(numbers))) < np.inf
    return is_wild and bool(np.nanmin(numbers) >= 0 and np.nanmax(numbers) > 100)


def lasting_step(logs: Floats, close: Floats) -> float:
    """How far a log price drifts from the close between the first and last rows; 0 for noise."""
    apart = (logs - close)[np.isfinite(logs - close)]
    if len(apart) < 2:
        return 0.0
    ends = max(min(len(apart) // 10, 5), 1)
    drift = float(np.median(apart[-ends:]) - np.median(apart[:ends]))
    return drift if abs(drift) > max(_LEAST_STEP, 4 * typical(np.diff(apart))) else 0.0


def is_like_an_adjusted_close(numbers: Floats, close: Floats) -> bool:
    """It makes the close's moves but for dividends and splits, which lift its returns.

    A P/E ratio or a market value makes those moves too, but from a level that is not the price's.
    """
    with np.errstate(all="ignore"):
        logs, log_close = np.log(numbers), np.log(close)
        apart = (logs - log_close)[np.isfinite(logs - log_close)]
        if len(apart) < 0.9 * np.isfinite(log_close).sum() or not moves_with(logs, log_close):
            return False
        drift = lasting_step(logs, log_close)
    steps = np.diff(apart)
    noise = max(_LEAST_STEP, 8 * typical(steps))
    # Only a consolidation of shares steps down, and that at least halves the ratio.
    if not drift or ((steps < -noise) & (steps > -0.6)).any():
        return False
    meets_the_close = min(abs(apart[0]), abs(apart[-1])) < noise
    return meets_the_close or bool(np.log(0.2) < apart[-1] < 0 and steps.max() < 0.12)


def is_like_a_factor(numbers: Floats) -> bool:
    """Above zero, and constant but for a few steps."""
    known = numbers[np.isfinite(numbers)]
    if len(known) < 2 or known.min() <= 0:
        return False
    return bool(0 < np.mean(np.abs(np.diff(np.log(known))) > 1e-3) <= 0.5)


def sample(
    table: SourceTable, columns: list[int], rows: np.ndarray, decimal: str
) -> dict[int, Floats]:
    """The first and last of the rows, in those columns that can be read."""
    if len(rows) > 2 * _END_ROWS:
        rows = np.concatenate([rows[:_END_ROWS], rows[-_END_ROWS:]])
    part = replace(
        table, columns=[cells.take(rows) for cells in table.columns], lines=table.lines[rows]
    )
    numbers = {}
    for i in columns:
        with contextlib.suppress(PriceError):
            numbers[i] = read_numbers(part, i, decimal, is_volume=True)
    return numbers


def _is_newest_first(table: SourceTable) -> bool:
    for i, cells in enumerate(table.columns[:_MOST_RANKED]):
        if is_written_date(str(cells[0].as_py())):
            with contextlib.suppress(PriceError):
                days = read_dates(table, i, None, None).values.dropna()
                return len(days) > 1 and days[0] > days[-1]
    return False


def likeliest_closes(table: SourceTable, columns: list[int]) -> list[int]:
    """The columns, with those that look most like a close first."""
    rows, ranked = np.arange(min(len(table.lines), _END_ROWS)), columns[:_MOST_RANKED]
    rows = rows[::-1] if _is_newest_first(table) else rows
    numbers = sample(table, ranked, rows, ",") | sample(table, ranked, rows, ".")
    with np.errstate(all="ignore"):
        logs = {i: np.log(values) for i, values in numbers.items() if np.mean(values > 0) > 0.5}
        moves = {i: typical(np.diff(values)[np.diff(values) != 0]) for i, values in logs.items()}
        logs = {i: values for i, values in logs.items() if moves[i] < np.inf}

        def unlikeness(i: int) -> tuple[object, ...]:
            if i not in logs:
                return (True,)
            name = table.names[i]
            others = [logs[j] for j in logs if j != i and typical(logs[j] - logs[i]) < 0.1]
            is_extreme = len(others) > 1 and any(
                np.mean(sign * logs[i] >= np.max(sign * np.array(others), axis=0)) > 0.9
                for sign in (1, -1)
            )
            # The next open is nearer to a close than to any other price.
            gap = min((typical(other[1:] - logs[i][:-1]) for other in others), default=np.inf)
            return (
                False,
                is_other_quantity(name) or is_no_price(name) or role_of(name) is not None,
                not others and not 1e-4 < moves[i] < _WILDEST,
                not re.search(r"(?i)cl|la?st|ult|end", name),
                not others,
                is_extreme,
                gap,
            )

        return sorted(ranked, key=unlikeness) + columns[_MOST_RANKED:]
