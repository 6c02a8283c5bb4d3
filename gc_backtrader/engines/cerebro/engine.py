"""Backtests and sweeps with a real Cerebro for each run."""

import traceback
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, nullcontext
from typing import Any, NamedTuple, TypeAlias

import backtrader as bt
import numpy as np

from gc_backtrader.account.rows import account_row
from gc_backtrader.cerebro.recording.collector import Collector
from gc_backtrader.cerebro.strategies.mistakes import check_warmed_up, explain_short_history
from gc_backtrader.cerebro.strategies.strategy_file import blamed_on, strategy_class
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.common.user_code import is_users_namespace
from gc_backtrader.engines.base import ROW_METRICS, CannotRunError, Rows, Run, Swept, gathered
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.engines.shipping.state import state_kept
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import PriceError, SettingsError, noted

Prepare: TypeAlias = Callable[[bt.Cerebro], object]
_COLLECTOR = "gc_collector"


class SkippedError(SettingsError):
    """The strategy raised ``StrategySkipError``."""


class CerebroEngine:
    name = "cerebro"

    def clear_caches(self) -> None:
        """Drop what earlier runs have left for later ones. A real Cerebro leaves nothing."""

    def strategies(self, setup: Setup, params: Params, prepare: Prepare) -> list[Any]:
        """Those of one finished run. ``prepare`` may add analyzers to its Cerebro."""
        with setup.cerebro(params) as cerebro, explain_short_history(cerebro):
            prepare(cerebro)
            return cerebro.run()

    def collected(
        self,
        setup: Setup,
        params: Params,
        analyzers: Sequence[tuple[type, dict[str, Any]]] = (),
        **collecting: Any,
    ) -> Collector:
        """The record of one run. ``analyzers`` are further ones to add, with their params."""

        def prepare(cerebro: bt.Cerebro) -> None:
            given = setup.collector_params() | collecting
            cerebro.addanalyzer(Collector, _name=_COLLECTOR, **given)
            for analyzer, given in analyzers:
                cerebro.addanalyzer(analyzer, **given)

        kind = strategy_class(setup.strategy)
        for strategy in self.strategies(setup, params, prepare):
            if isinstance(strategy, kind):
                return strategy.analyzers.getbyname(_COLLECTOR)
        raise SkippedError(
            f"{kind.__name__} raised StrategySkipError for these params, so there is no run"
        )

    def backtest(self, setup: Setup, params: Params, progress: Progress = silent) -> Run:
        bars = max(map(len, setup.frames.values()))
        with blamed_on(setup.strategy), state_kept() if setup.keeps_effects else nullcontext():
            collector = self.collected(setup, params, progress=progress, bars=bars)
        _explain_if_idle(collector)
        return Run(collector.ledger, collector.indicators, collector.terms, self.name)

    def sweep(
        self, accounts: Sequence[Setup], grid: Grid, workers: Workers, progress: Progress
    ) -> Swept:
        with closing(self.rows(accounts, grid, workers)) as results:
            return gathered(results, (len(accounts), grid.size), self.name, progress)

    def rows(
        self, accounts: Sequence[Setup], grid: Grid, workers: Workers
    ) -> Generator[list[Rows], None, None]:
        for setup in accounts:
            setup.collector_params()  # worked out once, before the set-up goes to the workers
        calls = np.ndindex(len(accounts), grid.size)
        return workers.map(_swept, _SweepJob(self, accounts, grid), calls)

    def row(self, setup: Setup, params: Params) -> dict[str, float]:
        """The ROW_METRICS of one run."""
        collector = self.collected(setup, params, keeps_indicators=False)
        _explain_if_idle(collector)
        return account_row(collector.ledger, collector.terms.cash_rate)


def _explain_if_idle(collector: Collector) -> None:
    if not any(holding.blotters for holding in collector.ledger.holdings):
        check_warmed_up(collector.strategy)


class _SweepJob(NamedTuple):
    engine: CerebroEngine
    accounts: Sequence[Setup]
    grid: Grid


def _swept(sweep: _SweepJob, account: int, number: int) -> list[Rows]:
    numbers = np.array([number])
    try:
        with noted() as notes, prints_dropped():
            row = sweep.engine.row(sweep.accounts[account], sweep.grid.at(number))
    except SkippedError:
        return [Rows(account, numbers, np.empty(0), failure="")]
    except (PriceError, CannotRunError, MemoryError):  # no fault of this combination
        raise
    except (Exception, SystemExit) as error:
        return [Rows(account, numbers, np.empty(0), failure=described(error))]
    return [Rows(account, numbers, np.array([[row[name]] for name in ROW_METRICS], float), notes)]


def described(error: BaseException) -> str:
    """With the last line of the user's that it passed through."""
    frames = traceback.walk_tb(error.__traceback__)
    places = [
        f" ({frame.f_code.co_filename}, line {line})"
        for frame, line in frames
        if is_users_namespace(frame.f_globals)
    ]
    return f"{type(error).__name__}: {error}{''.join(places[-1:])}"
