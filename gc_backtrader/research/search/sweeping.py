"""A grid's combinations on a set-up, with those that gave no result named and left out."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd

from gc_backtrader.account.comparison import PORTFOLIO
from gc_backtrader.account.metric_table import METRIC_TABLE, SWEEP_METRICS, column_order
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.cerebro.strategies.params import bars_needed
from gc_backtrader.cerebro.strategies.strategy_file import blamed_on
from gc_backtrader.common.formatting import count, percent, some
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.base import Swept
from gc_backtrader.engines.cerebro.engine import CerebroEngine
from gc_backtrader.engines.choice import sweep_accounts
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Setup
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import GCError, SettingsError, noted, option, warn
from gc_backtrader.model.filters import Floats

_MOST_ERRORS = 5


@dataclass(frozen=True, eq=False)
class Sweep:
    grid: Grid  # of the combinations that have a result
    symbols: list[str]  # of the accounts
    is_apart: bool  # whether each symbol ran alone
    metrics: dict[str, Floats]  # each with a row for each account, and a column a combination
    failures: pd.DataFrame  # the params and the error of each combination that raised
    engine: str

    @cached_property
    def rows(self) -> pd.DataFrame:
        places = np.repeat(np.arange(len(self.symbols)), self.grid.size)
        columns = {"symbol": pd.Categorical.from_codes(places, self.symbols)}
        columns |= self.grid.columns(len(self.symbols))
        for name in column_order(SWEEP_METRICS, "buy_and_hold"):
            kind = METRIC_TABLE[name].dtype if name in METRIC_TABLE else float
            columns.setdefault(name, self.metrics[name].ravel().astype(kind, copy=False))
        rows = pd.DataFrame(columns, copy=False)
        rows.attrs["engine"] = self.engine
        return rows

    def warn_if_apart(self, backtest: BacktestResult, number: int, title: str) -> None:
        """Where a combination's backtest on all the symbols is not what its rows say."""
        alone = dict(zip(self.symbols, self.metrics["total_return"][:, number], strict=True))
        found = backtest.metrics["total_return"].iloc[:-1]
        swept = [alone[symbol] for symbol in found.index]
        if not np.allclose(found, swept, 1e-6, 1e-9, equal_nan=True):
            returns = backtest.total_return, float(np.mean(swept))
            digits = 2 if abs(returns[0] - returns[1]) > 1e-4 else 5  # as with one share a trade
            together, apart = (percent(figure, digits) for figure in returns)
            warn(
                f"{title} returns {together} with all symbols in one account, but {apart} with "
                "each alone, as it was swept. "
                "If the strategy compares symbols, or sizes its orders from the whole account, "
                f"use {option('together', True)}"
            )


def accounts_of(setup: Setup, together: bool) -> dict[str, Setup]:
    """The set-up of each account that a sweep has rows for, by the rows' symbol."""
    return (None if together else setup.apart()) or {PORTFOLIO: setup}


def run_sweep(
    setup: Setup,
    accounts: dict[str, Setup],
    grid: Grid,
    engine: str,
    workers: Workers,
    progress: Progress,
) -> Sweep:
    setup.check(bars_needed(setup.strategy, grid.axes))
    setups = list(accounts.values())
    swept = sweep_accounts(setups, grid, engine, workers, progress)
    errors = _errors_by_combination(swept, list(accounts))
    left_out = {number for number, _ in swept.failures}
    if len(left_out) == grid.size:
        _raise_first_failure(swept, setups, grid)
    kept = np.setdiff1d(np.arange(grid.size), list(left_out)) if left_out else slice(None)
    return Sweep(
        grid=without_failures(grid, dict.fromkeys(left_out, "") | errors),
        symbols=list(accounts),
        is_apart=setups[0] is not setup,
        metrics={name: values[:, kept] for name, values in swept.metrics.items()},
        failures=pd.DataFrame(
            [(grid.describe(number), error) for number, error in errors.items()],
            columns=["params", "error"],
        ),
        engine=swept.engine,
    )


def without_failures(grid: Grid, failures: dict[int, str]) -> Grid:
    """``failures`` has the error by combination, or "" for a skip. The errors are warned of."""
    errors, notes = {number: error for number, error in sorted(failures.items()) if error}, []
    _warn_of_errors(errors, grid)
    if skipped := len(failures) - len(errors):
        notes.append(f"The strategy skipped {count(skipped, 'combination')} (StrategySkipError).")
    if errors:
        notes.append(f"Left out for raising an error: {count(len(errors), 'combination')}.")
    return grid.without(failures, " ".join(notes))


def _errors_by_combination(swept: Swept, symbols: list[str]) -> dict[int, str]:
    errors: dict[int, str] = {}
    for (number, account), error in sorted(swept.failures.items()):
        if error:
            errors.setdefault(number, f"{error} on {symbols[account]}" if symbols[1:] else error)
    return errors


def _warn_of_errors(errors: dict[int, str], grid: Grid) -> None:
    by_error = defaultdict(list)
    for number, error in errors.items():
        by_error[error].append(f"({grid.describe(number)})")
    for error, combinations in list(by_error.items())[:_MOST_ERRORS]:
        warn(f"left out {some(combinations, 5)}, which raised {error}")
    if more := sum(map(len, list(by_error.values())[_MOST_ERRORS:])):
        warn(f"left out {count(more, 'more combination')} that raised other errors")


def _raise_first_failure(swept: Swept, accounts: Sequence[Setup], grid: Grid) -> NoReturn:
    """Run it again here, so that the user gets their own traceback."""
    raised = sorted(place for place, error in swept.failures.items() if error)
    if not raised:
        raise SettingsError("the strategy raised StrategySkipError for every combination")
    number, account = raised[0]
    setup, hints = accounts[account], []
    if grid.size > 1:
        hints.append(f"no combination gave a result; this one is {grid.describe(number)}")
    if accounts[1:] and swept.failures[number, account].startswith(_OF_A_MISSING_FEED):
        cure = option("together", True)
        hints.append(f"each symbol ran alone; if the strategy looks across feeds, use {cure}")
    try:
        with noted(), prints_dropped(), blamed_on(setup.strategy):
            CerebroEngine().row(setup, grid.at(number))
    except GCError as error:
        if not hints:
            raise
        raise type(error)("; ".join([str(error), *hints])) from error.__cause__
    except Exception as error:
        for hint in hints:
            error.add_note(hint)
        raise
    raise GCError(f"every combination failed, the first with {swept.failures[number, account]}")


# How a strategy fails that asks for a second feed.
_OF_A_MISSING_FEED = ("IndexError", "KeyError", "AttributeError")
