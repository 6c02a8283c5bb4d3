"""Backtests and sweeps on the lean loop. A run that it can't make goes to Cerebro."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

from gc_backtrader.cerebro.lean.aside import MissedNotifications, SteppedAside
from gc_backtrader.cerebro.lean.runner import LeanRunner
from gc_backtrader.common.garbage import seldom_collected
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.base import Rows, Run, Swept, gathered
from gc_backtrader.engines.cerebro.engine import CerebroEngine, Prepare
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import noted, warn

_SLOWER = "runs through Cerebro and not on the faster lean engine, because"


def warn_of_cerebro(setup: Setup, reason: str) -> None:
    warn(f"{setup.strategy_name} {_SLOWER} {reason}")


class LeanEngine(CerebroEngine):
    """For one search. ``runs`` is about how many it will make."""

    name = "lean"

    def __init__(self, runs: int = 1) -> None:
        self._runs, self._local = runs, threading.local()
        self._has_stepped_aside = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A worker fills its own caches."""
        return LeanEngine, (self._runs,)

    @property
    def _runner(self) -> LeanRunner:
        """Each thread has its own, as a Dask worker's threads share the engine."""
        if not hasattr(self._local, "runner"):
            self._local.runner = LeanRunner(self._runs)
        return self._local.runner

    def clear_caches(self) -> None:
        self._runner.clear_caches()

    def on_lean(self, setup: Setup, params: Params, prepare: Prepare) -> list[Any]:
        """``strategies`` with no way back to Cerebro: it may raise ``SteppedAside``."""
        try:
            return self._attempt(setup, params, prepare)
        except MissedNotifications:
            return self._attempt(setup, params, prepare)

    def _attempt(self, setup: Setup, params: Params, prepare: Prepare) -> list[Any]:
        """Only a run that ends raises its warnings."""
        with noted() as notes, seldom_collected(), setup.cerebro(params) as cerebro:
            prepare(cerebro)
            strategies = self._runner.run(cerebro)
        for note in notes:
            warn(*note)
        return strategies

    def strategies(self, setup: Setup, params: Params, prepare: Prepare) -> list[Any]:
        try:
            return self.on_lean(setup, params, prepare)
        except SteppedAside as aside:
            reason = aside.reason
        except Warning:  # the user's filters have made it an error
            raise
        except Exception as error:  # if Cerebro fails too, its error is the one to show
            reason = f"the lean engine failed on it ({type(error).__name__}: {error})"
        strategies = super().strategies(setup, params, prepare)
        self._has_stepped_aside = True
        warn_of_cerebro(setup, reason)
        return strategies

    def backtest(self, setup: Setup, params: Params, progress: Progress = silent) -> Run:
        self._has_stepped_aside = False
        run = super().backtest(setup, params, progress)
        return run._replace(engine=CerebroEngine.name) if self._has_stepped_aside else run

    def row(self, setup: Setup, params: Params) -> dict[str, float]:
        with seldom_collected():  # until the run is garbage, which is then freed in one go
            return super().row(setup, params)

    def sweep(
        self, accounts: Sequence[Setup], grid: Grid, workers: Workers, progress: Progress
    ) -> Swept:
        """It is named for Cerebro if no run at all was lean."""
        names = set()

        def noting_engines(results: Iterator[list[Rows]]) -> Iterator[list[Rows]]:
            for result in results:
                for rows in (rows for rows in result if rows.failure is None):
                    is_real = any(_SLOWER in message for message, _ in rows.notes)
                    names.add(CerebroEngine.name if is_real else self.name)
                yield result

        with closing(self.rows(accounts, grid, workers)) as results:
            shape = len(accounts), grid.size
            swept = gathered(noting_engines(results), shape, self.name, progress)
        return swept._replace(engine=names.pop()) if len(names) == 1 else swept
