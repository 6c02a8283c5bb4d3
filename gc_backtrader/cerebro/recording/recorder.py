"""The base of our analyzers: it records the run, and never loses one that has finished."""

from dataclasses import dataclass, field

import backtrader as bt
import pandas as pd

from gc_backtrader.account.ledger import Ledger
from gc_backtrader.cerebro.feeds.roles import OurParams, names_a_feed
from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.recording.audit import Closes, audited, never_traded
from gc_backtrader.cerebro.recording.recording import Recording
from gc_backtrader.cerebro.types import Declared
from gc_backtrader.common.formatting import count, some
from gc_backtrader.errors import GCError, PriceWarning, warn
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.read import benchmark_closes

_SHARED = "gc_recording"  # an attribute of the run's first strategy, while the run lasts


@dataclass
class _Shared:
    recording: Recording
    readers: list["Recorder"] = field(default_factory=list)
    ledger: Ledger | None = None


class Recorder(OurParams, bt.Analyzer):
    """Hands ``finish`` the ledger when the run stops. It keeps no feed, so it can be pickled."""

    params: Declared = (("traded", None),)
    needs_whole_bars = False
    measures_from: pd.Timestamp | None = None
    whole_closes: Closes | None = None  # for a run that is stopped early

    def __init__(self, **unknown: object) -> None:
        check_names(unknown, declared_params(self))

    def start(self) -> None:
        strategy = self.strategy
        notes = vars(strategy.env.runningstrats[0])
        if _SHARED not in notes:
            kinds = [kind for kind, _, _ in strategy.env.analyzers] + [type(self)]
            keeps_details = any(getattr(kind, "needs_whole_bars", False) for kind in kinds)
            record = getattr(strategy.env, "gc_recording_maker", Recording)  # lean has its own
            notes[_SHARED] = _Shared(record(strategy, keeps_details))
        self._shared: _Shared = notes[_SHARED]
        self._shared.readers.append(self)
        self._is_first = len(self._shared.readers) == 1
        roles = self.recording.roles
        if self.p.traded is not None:
            self.p.traded = [roles.names[feed] for feed in roles.listed(self.p.traded)]

    @property
    def recording(self) -> Recording:
        return self._shared.recording

    def notify_fund(self, cash: float, value: float, fundvalue: float, shares: float) -> None:
        # The broker has finished its step, and the strategy has not begun.
        if self._is_first:
            self._shared.recording.mark(value, fundvalue, shares)

    def stop(self) -> None:
        shared = self._shared
        try:
            if self._is_first:
                del vars(self.strategy.env.runningstrats[0])[_SHARED]
                shared.recording.mark_if_behind()
                shared.ledger = audited(shared.recording, self.measures_from, self.whole_closes)
                self.warn_of_idle_feeds(never_traded(shared.recording, shared.ledger))
            if shared.ledger is not None:
                self.finish(shared.ledger)
        except Warning:  # the user's filters have made it an error
            raise
        except Exception as error:
            self.fail(error)
        finally:
            del self._shared

    def warn_of_idle_feeds(self, names: list[str]) -> None:
        if names:
            warn(
                f"never traded, but counted in buy-and-hold and the portfolio: {some(names)}; "
                "if a feed only gives signals, name the others with traded="
            )

    def fail(self, error: Exception) -> None:
        cause = error if isinstance(error, GCError) else f"{type(error).__name__}: {error}"
        warn(f"{type(self).__name__} has no results: {cause}")

    def finish(self, ledger: Ledger) -> None:
        raise NotImplementedError


class Comparer(Recorder):
    """A recorder with an index to compare with."""

    params: Declared = (("benchmark", None),)

    def start(self) -> None:
        super().start()
        roles, given = self.recording.roles, self.p.benchmark
        self._closes = None if names_a_feed(given) else benchmark_closes(given)
        feed = roles.find(given, "the benchmark") if names_a_feed(given) else None
        if given is None and roles.benchmarks:
            feed = roles.benchmarks[0]
        # A feed, or prices, would bloat a result.
        self.p.benchmark = None if feed is None else roles.names[feed]
        if self._closes is not None:
            self.p.benchmark = str(self._closes.name)

    def index_closes(self) -> pd.Series | None:
        """Once, at the end of the run."""
        closes, self._closes = self._closes, None
        if closes is not None or self.p.benchmark is None:
            return closes
        tape = self.recording.positions[self.recording.roles.find(self.p.benchmark, "")].bars
        if not tape.has_prices:
            return None
        closes = tape.bars["close"].rename(tape.name)
        if (unusable := closes <= 0).any():
            warn(
                f"{tape.name}: left out {count(unusable.sum(), 'close')} at or below 0",
                PriceWarning,
            )
        return None if unusable.all() else closes[~unusable]
