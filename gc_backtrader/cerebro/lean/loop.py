"""The run itself: Cerebro's order of events, with all that can't matter on a step left out."""

from itertools import repeat
from typing import Any

import backtrader as bt

from gc_backtrader.cerebro.lean.aside import step_aside
from gc_backtrader.cerebro.lean.market import LoadedFeeds
from gc_backtrader.cerebro.lean.notifications import Teller
from gc_backtrader.cerebro.lean.obstacles import redefined
from gc_backtrader.cerebro.lean.timers import Timers

_OPENINGS = ("next_open", "nextstart_open", "prenext_open")
_BAR_HOOKS = ("next", "prenext", "nextstart", "_next", "_prenext", "_nextstart")


class Loop:
    def __init__(
        self, strategy: Any, market: LoadedFeeds, teller: Teller, in_advance: bool
    ) -> None:
        self._in_advance = in_advance
        self._strategy, self._market, self._teller = strategy, market, teller

    def _phases(self) -> list[int]:
        """For each step, 1 for ``prenext``, 0 for ``nextstart`` and -1 for ``next``."""
        market, needs = self._market, self._strategy._minperiods
        pairs = list(zip(self._strategy.datas, needs, strict=False))
        ready = max(market.step_of_bar(feed, bars) for feed, bars in pairs)
        past = max(market.step_of_bar(feed, bars + 1) for feed, bars in pairs)
        return [1] * ready + [0] * (past - ready) + [-1] * (len(market.timeline) - past)

    def run(self) -> None:
        strategy, market = self._strategy, self._market
        cerebro, broker, strategies = strategy.env, strategy.broker, [strategy]
        cursors, clock, stragglers = market.cursors, market.clock, market.stragglers
        feeds, needs = list(strategy.datas), list(strategy._minperiods)
        book, teller = broker.gc_book, self._teller

        is_alone = len(cursors) == 1
        cursor, indicator_cursor = cursors[0], cursors[0].for_indicators
        movers = repeat(()) if is_alone else market.timeline.movers(cursors)
        dates = strategy.lines.datetime
        add_date = dates.array.append
        other_lines = [line for line in strategy.lines.lines if line is not dates]
        early, late = Timers(cerebro._timerscheat, market), Timers(cerebro._timers, market)
        has_timers, pending = bool(cerebro._timers), broker.pending
        calls_open = cerebro.p.cheat_on_open and redefined(strategy, bt.Strategy, _OPENINGS)
        opens_early = bool(calls_open or cerebro._timerscheat or cerebro._event_stop)
        is_watched = "next" in vars(broker)
        has_watchers = bool(strategy.getobservers()) or any(
            analyzer._children or redefined(analyzer, bt.Analyzer, _BAR_HOOKS)
            for analyzer in strategy.analyzers
        )
        in_advance, last_phase = self._in_advance, None

        steps = zip(market.timeline.numbers, movers, market.gaps(), self._phases(), strict=False)
        for step, (number, moving, has_gap, phase) in enumerate(steps):
            if is_alone:
                cursor.place = step
            else:
                for mover in moving:
                    mover.place += 1
            book.number = number

            if opens_early:
                book.is_behind = True
                if step in early.steps:
                    early.step = step
                    cerebro._check_timers(strategies, number, cheat=True)
                if cerebro.p.cheat_on_open:
                    strategy._oncepost_open()
                    if cerebro._event_stop:
                        break
                book.is_behind = False

            is_busy = (
                book.is_awake
                or has_gap
                or broker.cash is not book.cash
                or (pending and book.has_work(number))
            )
            if is_busy or is_watched:
                book.is_awake, book.has_gap = is_busy, has_gap
                book.take_step(step)
                is_busy = True
                if cerebro._event_stop:
                    break
            else:
                book.step = step
                if opens_early and cerebro._event_stop:
                    break

            if has_timers and step in late.steps:
                late.step = step
                cerebro._check_timers(strategies, number, cheat=False)

            if is_alone:
                indicator_cursor.place = step
            else:
                for mover in moving:
                    mover.for_indicators.place += 1
            if stragglers:
                for indicator in stragglers:
                    if len(indicator._clock) > len(indicator):
                        indicator.advance()
            clock.place = step
            add_date(number)
            if other_lines:
                for line in other_lines:
                    line.forward()
            if not in_advance:
                for indicator in strategy.getindicators():
                    indicator._next()

            is_told = is_busy or book.is_awake or teller.is_needed_each_step
            if is_told:
                teller.tell(is_busy)
            if phase is not last_phase:
                strategy._minperstatus = last_phase = phase
            if phase < 0:
                strategy.next()
            elif phase:
                strategy.prenext()
            else:
                strategy.nextstart()
            if has_watchers:
                strategy._next_analyzers(phase, in_advance)
                strategy._next_observers(phase, in_advance)
            if is_told and book.is_heard:
                strategy.clear()
            if cerebro._event_stop:
                break
        for timers in (early, late):
            timers.end(is_whole=not cerebro._event_stop)
        self._check_end(feeds, needs, pending)

    def _check_end(self, feeds: list[Any], needs: list[int], pending: object) -> None:
        strategy, broker = self._strategy, self._strategy.broker
        if list(map(id, strategy.datas)) != list(map(id, feeds)) or strategy._minperiods != needs:
            step_aside("the strategy changes its feeds or their warm-up during the run")
        if not broker.gc_book.listings.keys() >= broker.positions.keys():
            step_aside("the strategy asks for a position in something that is not a feed")
        if broker is not strategy.env.broker or broker.pending is not pending:
            step_aside("the strategy replaces its broker, or the broker's orders")
        if broker.gc_book.is_resting:
            broker.gc_book.check()
        self._market.check_unchanged()
