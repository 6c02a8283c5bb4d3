"""Before a search, one short run on both engines, which must agree to the last bit."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import count
from typing import Any, NamedTuple

import backtrader as bt
import pandas as pd

from gc_backtrader.cerebro.insides import feed_name
from gc_backtrader.cerebro.lean.aside import SteppedAside
from gc_backtrader.cerebro.recording.collector import Collector
from gc_backtrader.cerebro.types import Declared
from gc_backtrader.engines.cerebro.engine import CerebroEngine, Prepare
from gc_backtrader.engines.lean.engine import LeanEngine
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.errors import GCError, noted

# The real run's bars: about so many in all, and within these limits for each feed.
_BARS_IN_ALL, _FEWEST_BARS, _MOST_BARS = 16_000, 125, 1_500
_Runner = Callable[[Setup, Params, Prepare], list[Any]]


class _Trace(NamedTuple):
    """Each part as text, in which NaN equals NaN."""

    fills: list[str]
    values: list[str]
    notifications: list[str]


class _Notifications(bt.Analyzer):
    def start(self) -> None:
        self.heard: list[str] = []
        self._numbers: dict[int, int] = {}  # an order's own goes on from run to run

    def notify_order(self, order: Any) -> None:
        number = self._numbers.setdefault(order.ref, len(self._numbers))
        created, executed = order.created, order.executed
        amounts = created.size, created.price, executed.size, executed.price, executed.comm
        self._hear(feed_name(order.data), number, order.status, order.exectype, *amounts)

    def notify_trade(self, trade: Any) -> None:
        self._hear(feed_name(trade.data), trade.status, trade.size, trade.price, trade.pnlcomm)

    def _hear(self, name: str, *numbers: Any) -> None:
        self.heard.append(f"{len(self.strategy)} {name} {_text(numbers)}")


class _FillsAndValues(Collector):
    """Leaves the fills and the values, without the cost of making a ledger of them."""

    def stop(self) -> None:
        recording = self.recording
        recording.mark_if_behind()
        self.values = _text(recording.values).split()
        self.fills = [
            f"{tape.bars.name} {step} {_text([bit.dt, bit.size, bit.price, bit.comm, bit.pnl])}"
            for tape in recording.positions.values()
            for bit, step, _ in tape.fills
        ]


class _Limit(bt.Analyzer):
    """Feeds that start at different times would make a run long, however few bars each has."""

    params: Declared = (("steps", 0),)

    def next(self) -> None:
        if len(self.strategy) >= self.p.steps:
            self.strategy.env.runstop()


class _ShortRun(NamedTuple):
    setup: Setup
    params: Params
    steps: int

    def outcome(self, run: _Runner, listens: bool) -> _Trace | None:
        """None if the strategy skips these params."""

        def prepare(cerebro: bt.Cerebro) -> None:
            params = self.setup.collector_params()
            cerebro.addanalyzer(_FillsAndValues, _name="gc_check", **params)
            cerebro.addanalyzer(_Limit, steps=self.steps)
            if listens:
                cerebro.addanalyzer(_Notifications, _name="gc_heard")

        strategies = run(self.setup, self.params, prepare)
        if not strategies:
            return None
        analyzers = strategies[0].analyzers
        heard = analyzers.gc_heard.heard if listens else []
        return _Trace(analyzers.gc_check.fills, analyzers.gc_check.values, heard)


def _text(numbers: Any) -> str:
    """A strategy may give a line as an order's price."""
    return " ".join(repr(float(number + 0.0)) for number in numbers)


def lean_obstacle(lean: LeanEngine, setup: Setup, candidates: Sequence[Params]) -> str | None:
    """Why the search must go to Cerebro, if it must. One of the ``candidates`` is tried."""
    with noted(), prints_dropped():
        try:
            found = _first_that_trades(lean, setup, candidates)
            return None if found is None else _difference(lean, *found)
        except SteppedAside as aside:
            return aside.reason


def _first_that_trades(
    lean: LeanEngine, setup: Setup, candidates: Sequence[Params]
) -> tuple[_ShortRun, _Trace] | None:
    """Or else one that ends idle, on the second length that is tried.

    A run that fails here would go to Cerebro in the search too.
    """
    idle = None
    for short, steps in _shortened(setup):
        was_idle = idle is not None
        for params in candidates:
            trial = _ShortRun(short, params, steps)
            try:
                outcome = trial.outcome(lean.on_lean, listens=False)
            except (Exception, SystemExit):  # perhaps for want of bars
                continue
            if outcome is not None and outcome.fills:
                return trial, outcome
            idle = idle if outcome is None else (trial, outcome)
        if was_idle:
            break
    return idle


def _shortened(setup: Setup) -> Iterator[tuple[Setup, int]]:
    """The set-up on ever more of its first bars, with the most steps that a run should take."""
    lengths = [len(frame) for frame in setup.frames.values()]
    first = min(max(_BARS_IN_ALL // len(lengths), _FEWEST_BARS), _MOST_BARS)
    for bars in (first * 4**turn for turn in count()):
        try:
            is_whole = bars >= max(lengths)
            cut = partial(_first_bars, bars, setup.execution.trade_from)
            yield setup if is_whole else setup.with_prices(cut), 3 * bars
        except GCError:  # its feeds can't be cut
            yield setup, bars
        if is_whole:
            return


def _first_bars(bars: int, start: pd.Timestamp | None, _: str, frame: pd.DataFrame) -> pd.DataFrame:
    """From ``start`` on, with as many again before it to warm up on."""
    first = 0 if start is None else int(frame.index.searchsorted(start))
    return frame.iloc[max(first - bars, 0) : first + bars]


def _difference(lean: LeanEngine, trial: _ShortRun, quiet: _Trace) -> str | None:
    """``quiet`` is from a lean run as the search makes them, with nobody listening in."""
    try:
        real = trial.outcome(CerebroEngine().strategies, listens=True)
        heard = trial.outcome(lean.on_lean, listens=True)
        if real is None or heard is None:
            return "it skips some params only at times"
        found = quiet._replace(notifications=heard.notifications)
        if found == real:
            return None
        if trial.outcome(CerebroEngine().strategies, listens=True) != real:
            return (
                "it trades differently from one run to the next, so that the two can't be "
                "compared (it may loop over a set of feeds, or draw random numbers without a seed)"
            )
    except (Exception, SystemExit) as error:
        return f"a trial run failed on one engine alone ({type(error).__name__}: {error})"
    part = next(name for name in _Trace._fields if getattr(found, name) != getattr(real, name))
    return f"the two gave different {part} in a trial run"
