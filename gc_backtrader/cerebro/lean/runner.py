"""Runs an ordinary Cerebro on the lean loop, or steps aside.

``Cerebro.run`` still starts and stops the feeds, the broker and the strategy. Only its loop over
the bars is replaced, and only on the instance.
"""

from functools import partial
from typing import Any

from gc_backtrader.cerebro.arrays.store import IndicatorStore
from gc_backtrader.cerebro.lean.aside import MissedNotifications, never_swallowed, step_aside
from gc_backtrader.cerebro.lean.broker import LEAN_BROKERS
from gc_backtrader.cerebro.lean.loop import Loop
from gc_backtrader.cerebro.lean.market import LoadedFeeds, Remembered
from gc_backtrader.cerebro.lean.notifications import Teller
from gc_backtrader.cerebro.lean.obstacles import check_bar_by_bar, check_cerebro, check_strategy
from gc_backtrader.cerebro.lean.recording import LeanRecording
from gc_backtrader.cerebro.types import Strategy

_INDICATOR_BYTES = 2**25  # in each worker; a thousand lines of 4,000 bars


class LeanRunner:
    """For the runs of one search, in one thread. ``runs`` is about how many there will be."""

    def __init__(self, runs: int = 1) -> None:
        self._runs = runs
        self._may_hush = runs > 1  # a single run must not have to start again
        self.clear_caches()

    def clear_caches(self) -> None:
        self._indicators = IndicatorStore(self._runs, _INDICATOR_BYTES)
        self._remembered = Remembered()

    def run(self, cerebro: Any) -> list[Any]:
        """What ``cerebro.run()`` returns, or ``SteppedAside``. The Cerebro is used up."""
        try:
            with never_swallowed():
                check_cerebro(cerebro)
                run = _LeanRun(cerebro, self._indicators, self._remembered, self._may_hush)
                return run.strategies()
        except MissedNotifications:
            self._may_hush = False
            raise


class _LeanRun:
    def __init__(
        self, cerebro: Any, indicators: IndicatorStore, remembered: Remembered, may_hush: bool
    ) -> None:
        self._cerebro, self._indicators, self._remembered = cerebro, indicators, remembered
        self._may_hush = may_hush
        self._market: LoadedFeeds | None = None
        self._recording: LeanRecording | None = None

    def strategies(self) -> list[Any]:
        cerebro = self._cerebro
        cerebro.broker.__class__ = LEAN_BROKERS[type(cerebro.broker)]
        cerebro.broker.__dict__ = dict(vars(cerebro.broker))  # Python reads this form faster
        vars(cerebro).update(
            gc_recording_maker=self._record,
            _runonce=partial(self._loop, in_advance=True),
            _runnext=partial(self._loop, in_advance=False),
            stop_writers=lambda strategies: None,  # it gathers their input even if there are none
        )
        return cerebro.run()

    def _the_market(self) -> LoadedFeeds:
        self._market = self._market or LoadedFeeds(self._cerebro.datas, self._remembered)
        return self._market

    def _record(self, strategy: Strategy, keeps_details: bool) -> LeanRecording:
        self._recording = LeanRecording(strategy, keeps_details, self._the_market())
        return self._recording

    def _loop(self, strategies: list[Any], in_advance: bool) -> None:
        """Without ``runonce``, or with an indicator like HeikinAshi, indicators go bar by bar."""
        if len(strategies) > 1:
            step_aside("the Cerebro has several strategies")
        [strategy], market = strategies, self._the_market()
        check_strategy(strategy)
        if in_advance:
            self._indicators.fill(strategy)
            strategy.reset()
        else:
            check_bar_by_bar(strategy)
        market.follow(strategy, in_advance)
        strategy.broker.gc_book.begin(market.feeds)
        teller = Teller(strategy, self._recording, self._may_hush)
        Loop(strategy, market, teller, in_advance).run()
