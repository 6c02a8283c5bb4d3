"""One run through Cerebro, as a worker makes it and sends it back."""

import io
import random
import threading
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, redirect_stdout
from dataclasses import dataclass
from typing import Any, NamedTuple

import backtrader as bt
import numpy as np

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.ledger import Sleeve
from gc_backtrader.cerebro.feeds.clock import date_numbers
from gc_backtrader.cerebro.feeds.roles import Traded
from gc_backtrader.cerebro.recording.collector import Collector
from gc_backtrader.cerebro.recording.order_log import Decision, LateFill, OrderLog
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, blamed_on
from gc_backtrader.engines.setups.from_prices import PriceSetup
from gc_backtrader.errors import GCError, Note, noted
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.read import Frames


@dataclass(frozen=True, eq=False)
class Job:
    frames: Frames
    execution: Execution
    strategy: type | StrategyFile
    params: Mapping[str, Any]
    traded: Traded
    seed: int
    keeps_decisions: bool = False


class Path(NamedTuple):
    """A sleeve that starts with 1, on its symbol's measured bars. See ``Account``."""

    equity: Floats
    shares: Floats
    placed: Floats


class Outcome(NamedTuple):
    paths: dict[str, Path]
    growth: float  # of the whole account
    decisions: list[Decision]
    notes: list[Note]


def run_job(number: int, job: Job) -> tuple[int, Outcome]:
    frames, execution = job.frames, job.execution
    setup = PriceSetup(job.strategy, execution, frames)
    with (
        noted() as notes,
        _seeded(job.seed),
        _quiet(),
        blamed_on(job.strategy),
        setup.cerebro(job.params) as cerebro,
    ):
        cerebro.addanalyzer(Collector, trade_from=execution.trade_from, traded=job.traded)
        cerebro.addanalyzer(OrderLog)
        collector, log = _finished(cerebro).analyzers[:2]
    ledger = collector.ledger
    paths = {own.holding.symbol: _path(own, log.late_fills) for own in ledger.sleeves}
    decisions = log.decisions if job.keeps_decisions else []
    return number, Outcome(paths, float(ledger.growth.iloc[-1]), decisions, notes)


def _finished(cerebro: bt.Cerebro) -> bt.Strategy:
    try:
        return cerebro.run()[0]
    except IndexError as error:
        if "array assignment index" in str(error):
            raise GCError(
                "an indicator of the strategy needs more bars than a symbol has"
            ) from error
        is_late = any(2 * len(feed) > feed.buflen() for feed in cerebro.datas)
        if not (is_late and "array index" in str(error)):
            raise
        # Such a strategy never reaches the look-ahead check, so it is told here.
        raise GCError(
            "the strategy read past the last bar, so it seems to look ahead: in Backtrader "
            "close[1] is the next bar's close, and close[-1] the one before"
        ) from error


def _quiet() -> AbstractContextManager[object]:
    """What a strategy prints would come dozens of times over. Threads share one stdout, though."""
    is_alone = threading.current_thread() is threading.main_thread()
    return redirect_stdout(io.StringIO()) if is_alone else nullcontext()


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """A strategy that draws from the global generators then repeats itself."""
    plain, numeric = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(plain)
        np.random.set_state(numeric)


def _path(sleeve: Sleeve, late_fills: list[LateFill]) -> Path:
    equity, growth = sleeve.equity.to_numpy(), sleeve.growth.to_numpy()
    scale = np.divide(growth, equity, out=np.zeros(len(equity)), where=equity != 0)
    shares = sleeve.position.to_numpy(dtype=float)
    placed, numbers = shares.copy(), date_numbers(sleeve.equity.index)
    for fill in late_fills:
        if fill.symbol == sleeve.holding.symbol:
            placed[np.abs(numbers - fill.when).argmin()] -= fill.size
    return Path(growth, shares * scale, (placed * scale)[1:])
