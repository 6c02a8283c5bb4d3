"""What every engine does, and what it hands back."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from gc_backtrader.account.indicator_lines import Indicators
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.account.metric_table import SWEEP_METRICS
from gc_backtrader.account.terms import Terms
from gc_backtrader.common.formatting import count
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import GCWarning, Note, warn
from gc_backtrader.model.filters import Floats, Ints

ROW_METRICS = (*SWEEP_METRICS, "buy_and_hold")
_MOST_WARNINGS = 5


class CannotRunError(Exception):
    """An engine steps aside. The message says why, as in "it trades whole lots"."""


class Run(NamedTuple):
    """One backtest."""

    ledger: Ledger
    indicators: Indicators
    terms: Terms
    engine: str


class Rows(NamedTuple):
    """The ROW_METRICS of some combinations on one account, as a worker sends them back."""

    account: int
    numbers: Ints  # of the combinations
    metrics: Floats  # a row for each metric; empty where the combination gave no result
    notes: Sequence[Note] = ()
    failure: str | None = None  # the error; "" for a combination that the strategy skipped


class Swept(NamedTuple):
    metrics: dict[str, Floats]  # each with a row for each account, and a column a combination
    failures: dict[tuple[int, int], str]  # by combination and account, as in ``Rows``
    engine: str


class Engine(Protocol):
    """Both methods raise ``CannotRunError`` for a job that the engine can't do exactly."""

    def backtest(self, setup: Setup, params: Params, progress: Progress) -> Run: ...

    def sweep(
        self, accounts: Sequence[Setup], grid: Grid, workers: Workers, progress: Progress
    ) -> Swept:
        """Every combination on each account. The accounts differ only in their symbols."""


def gathered(
    results: Iterable[Sequence[Rows]], shape: tuple[int, int], engine: str, progress: Progress
) -> Swept:
    """Put the rows together as they come, and then raise the runs' warnings."""
    metrics, done, total = np.empty((len(ROW_METRICS), *shape)), 0, shape[0] * shape[1]
    notes: list[Note] = []
    failures = {}
    progress("Sweeping", done, total)
    for result in results:
        for rows in result:
            if rows.failure is None:
                metrics[:, rows.account, rows.numbers] = rows.metrics
                notes += rows.notes
            else:
                failures[int(rows.numbers[0]), rows.account] = rows.failure
            done += len(rows.numbers)
        progress("Sweeping", done, total)
    warn_of(notes)
    return Swept(dict(zip(ROW_METRICS, metrics, strict=True)), failures, engine)


def warn_of(notes: Iterable[Note]) -> None:
    """The first few of many runs' warnings, with one for each set that differs only in numbers."""
    alike: dict[Any, dict[str, type[GCWarning]]] = defaultdict(dict)
    for message, kind in sorted(notes, key=lambda note: note[0]):
        subject, _, rest = message.partition(": ")
        alike[subject, rest.translate(_NO_DIGITS)][message] = kind
    for messages in list(alike.values())[:_MOST_WARNINGS]:
        message, kind = next(iter(messages.items()))
        warn(message + (" (and the like in other runs)" if len(messages) > 1 else ""), kind)
    if len(alike) > _MOST_WARNINGS:
        warn(f"the sweep raised {count(len(alike) - _MOST_WARNINGS, 'more warning')}")


_NO_DIGITS = str.maketrans("", "", "0123456789,s")  # "1 order" is like "1,200 orders"
