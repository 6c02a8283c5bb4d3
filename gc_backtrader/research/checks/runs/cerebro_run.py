"""One run of any strategy, as a worker makes it and sends it back."""

import random
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import backtrader as bt
import numpy as np

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.fills import TOO_EARLY
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.account.sizing import sizing_of
from gc_backtrader.cerebro.brokers.overruling import Overruling
from gc_backtrader.cerebro.recording.collector import Collector
from gc_backtrader.cerebro.recording.line_guard import LineGuard, StrayReads
from gc_backtrader.cerebro.recording.order_log import Decision, OrderLog, SignalLog
from gc_backtrader.cerebro.strategies.params import is_ours
from gc_backtrader.cerebro.types import Declared
from gc_backtrader.common.formatting import date
from gc_backtrader.engines.base import CannotRunError
from gc_backtrader.engines.cerebro.engine import CerebroEngine, SkippedError, described
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.errors import Note, PriceError, noted
from gc_backtrader.research.checks.look_ahead.variables import series_among
from gc_backtrader.research.checks.runs.panel import Panel
from gc_backtrader.research.checks.runs.paths import (
    AccountPath,
    overspends,
    pooled_path,
    sleeve_paths,
)
from gc_backtrader.research.checks.runs.trader import Conduct, OrderRecord, Rerun

_Analyzers = list[tuple[type, dict[str, Any]]]


@dataclass(frozen=True, eq=False)
class RunContext:
    """What all the runs of a batch share."""

    setup: Setup
    panel: Panel  # with the fill that was asked for, until a run has shown the real one
    engine: CerebroEngine
    seed: int
    is_pooled: bool | None  # None where each run shows whether its symbols share their cash
    is_overruled: bool = False  # whether the strategy is kept from setting its own fill and costs
    is_free: bool = False


class FinishedRun(NamedTuple):
    symbols: list[str]
    paths: list[AccountPath]
    conduct: Conduct
    notes: Sequence[Note]


class FailedRun(NamedTuple):
    error: str  # "" where the strategy skipped these params


class _VariableWatch(bt.Analyzer):
    """Notes the time series among the strategy's attributes, once it has started."""

    params: Declared = (("found", None),)

    def start(self) -> None:
        strategy, start = self.strategy, self.strategy.start

        def watched_start() -> None:
            start()
            found = series_among(vars(strategy))
            # A list with an item for each feed is bookkeeping, as Backtrader's own are.
            self.p.found.update({n: v for n, v in found.items() if len(v) != len(strategy.datas)})

        strategy.start = watched_start


def outcome_of(context: RunContext, params: Params, rerun: Rerun) -> FinishedRun | FailedRun:
    reads = StrayReads()
    try:
        with noted() as notes:
            collector = finished(context, params, rerun, reads, [])
        _check_value(collector.ledger, notes)
    except SkippedError:
        return FailedRun("")
    except (CannotRunError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        if isinstance(error, PriceError) and rerun.change is None:  # no fault of these params
            raise
        return FailedRun(described(error))
    ledger = collector.ledger
    panel = context.panel.holding(_tradable(ledger))
    paths = [] if context.is_pooled else sleeve_paths(ledger, panel)
    is_pooled = context.is_pooled
    if is_pooled is None:
        is_pooled = len(paths) > 1 and any(map(overspends, paths, panel.markets.values()))
    paths = [pooled_path(ledger, panel)] if is_pooled else paths
    return FinishedRun(list(panel.frames), paths, _conduct(context, collector, reads), notes)


def orders_of(context: RunContext, params: Params, rerun: Rerun) -> OrderRecord:
    reads, decisions, variables = StrayReads(), list[Decision](), dict[str, Any]()
    log = SignalLog if is_ours(context.setup.strategy) else OrderLog
    analyzers: _Analyzers = [(log, {"decisions": decisions, "until": rerun.until})]
    if rerun.keeps_variables:
        analyzers.append((_VariableWatch, {"found": variables}))
    try:
        with noted():
            finished(context, params, rerun, reads, analyzers, is_recorded=False)
    except (CannotRunError, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        return OrderRecord(decisions, reads, described(error), variables)
    return OrderRecord(decisions, reads, None, variables)


def finished(
    context: RunContext,
    params: Params,
    rerun: Rerun,
    reads: StrayReads,
    analyzers: _Analyzers,
    is_recorded: bool = True,
) -> Any:
    """Every run is made here, and gives its Collector if it ``is_recorded``.

    One that reads past its last bar is made again, with a guard that lets it end.
    """
    setup = context.setup if rerun.change is None else context.setup.with_prices(rerun.change)
    if context.is_overruled:
        terms = {"fills_at_close": setup.execution.fill == "close", "is_free": context.is_free}
        analyzers = [*analyzers, (Overruling, terms)]

    def run(guards_end: bool) -> Any:
        engine, added = context.engine, analyzers
        if guards_end or rerun.unwrapped:
            guard = {"reads": reads, "guards_start": rerun.unwrapped, "guards_end": guards_end}
            added = [*analyzers, (LineGuard, guard)]
        if guards_end or rerun.unwrapped or context.is_overruled:  # they reach into Backtrader
            engine = CerebroEngine()
        with _seeded(context.seed + rerun.reseeded), prints_dropped():
            # The Collector also holds the strategy back until trade_from.
            if is_recorded or setup.execution.trade_from is not None:
                return engine.collected(setup, params, added, keeps_indicators=False)
            return engine.strategies(setup, params, partial(_add, added))

    try:
        return run(guards_end=False)
    except IndexError as error:
        try:
            guarded = run(guards_end=True)
        except Exception:
            raise error from None
        if not reads.past_end:
            raise
        return guarded


def _add(analyzers: _Analyzers, cerebro: bt.Cerebro) -> None:
    for analyzer, params in analyzers:
        cerebro.addanalyzer(analyzer, **params)


def _check_value(ledger: Ledger, notes: Sequence[Note]) -> None:
    if len(missing := ledger.dates[~np.isfinite(ledger.growth.to_numpy())]):
        why = f" ({notes[0][0]})" if notes else ""
        raise PriceError(
            f"the account has no value on {date(missing[0])}, so none of a validation's checks "
            f"can be made; drop the bars that have missing prices{why}"
        )


def _tradable(ledger: Ledger) -> tuple[str, ...]:
    """The holdings, without any untraded feed whose values can't be prices."""
    symbols = []
    for holding in ledger.holdings:
        if (holding.close.to_numpy() > 0).all():
            symbols.append(holding.symbol)
        elif holding.blotters or len(ledger.holdings) == 1:
            raise PriceError(
                f"{holding.symbol} has prices at or below 0, so it has no returns, and none of a "
                "validation's checks can be made; use prices that are adjusted by ratio"
            )
    return tuple(symbols)


def _conduct(context: RunContext, collector: Collector, reads: StrayReads) -> Conduct:
    ledger, terms, asked = collector.ledger, collector.terms, context.setup.execution
    if "close" not in (terms.fill, asked.fill):  # a user's broker calls any later fill the open
        terms = replace(terms, fill=asked.fill)
    blotters = [blotter for holding in ledger.holdings for blotter in holding.blotters]
    fills = [(fill, blotter.multiplier) for blotter in blotters for fill in blotter.fills]
    paid = sum(fill.closing_cost + fill.opening_cost for fill, _ in fills)
    traded = sum(abs(fill.size * fill.price * multiplier) for fill, multiplier in fills)
    return Conduct(
        terms=terms,
        sizing=sizing_of(ledger),
        stopped=ledger.history.stopped,
        has_costs=bool(paid or terms.slippage) if fills else asked.costs != Costs(),
        commission_rate=paid / traded if traded else None,
        fills=len(fills),
        refusals=sum(refusal.reason != TOO_EARLY for refusal in ledger.history.refusals),
        reads_past_end=bool(reads.past_end),
    )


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
