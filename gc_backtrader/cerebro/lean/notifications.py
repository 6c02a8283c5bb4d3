"""Telling the strategy and its analyzers of a step, with no call that nobody hears."""

from typing import Any, NoReturn

import backtrader as bt

from gc_backtrader.cerebro.brokers.deposits import DepositWatch
from gc_backtrader.cerebro.lean.aside import MissedNotifications, step_aside
from gc_backtrader.cerebro.lean.obstacles import redefined
from gc_backtrader.cerebro.lean.recording import LeanRecording
from gc_backtrader.cerebro.recording.recorder import Recorder

_VALUE_HOOKS = ("notify_cashvalue", "notify_fund")
_ORDER_HOOKS = ("notify_order", "notify_trade")
_HISTORICAL = bt.Order.Historical


def _refuse_reading(*_: object) -> NoReturn:
    step_aside("the strategy reads its past orders or trades", MissedNotifications)


class _NotKept:
    """Stands in for a strategy's orders or trades, where it has no notifications to make them."""

    __iter__ = __len__ = __getitem__ = __contains__ = __getattr__ = __add__ = _refuse_reading
    __repr__ = __eq__ = _refuse_reading
    __hash__ = None  # type: ignore[assignment]


def _hears(analyzer: Any, hooks: tuple[str, ...]) -> bool:
    private = [f"_{hook}" for hook in hooks]
    return bool(analyzer._children or redefined(analyzer, bt.Analyzer, (*hooks, *private)))


class Teller:
    """``is_needed_each_step`` says whether somebody wants the value on the quiet steps too."""

    def __init__(self, strategy: Any, recording: LeanRecording | None, may_hush: bool) -> None:
        self._strategy, self._recording = strategy, recording
        self._book = strategy.broker.gc_book
        self._is_telling = False
        helpers = strategy._slave_analyzers
        # They need no news until there is a deposit, and the recording can then bring them up.
        self._deposit_watches = []
        if recording is not None:
            self._deposit_watches = [helper for helper in helpers if type(helper) is DepositWatch]
            helpers[:] = [helper for helper in helpers if type(helper) is not DepositWatch]
        helpers[:] = [
            helper
            for helper in helpers
            if all(helper is not watch for watch in self._deposit_watches)
        ]
        analyzers = [*strategy.analyzers, *helpers]
        self._listeners = [analyzer for analyzer in analyzers if _hears(analyzer, _ORDER_HOOKS)]
        self._value_listeners = [
            analyzer
            for analyzer in analyzers
            if _hears(analyzer, _VALUE_HOOKS) and not isinstance(analyzer, Recorder)
        ]
        has_own_notify = bool(redefined(strategy, bt.Strategy, ["_notify"]))
        self.is_needed_each_step = (
            bool(redefined(strategy, bt.Strategy, _VALUE_HOOKS))
            or (has_own_notify and type(strategy)._notify is not bt.SignalStrategy._notify)
            or bool(self._value_listeners)
        )
        self._is_plain = not (has_own_notify or strategy.env.p.quicknotify or recording is None)
        hears_orders = redefined(strategy, bt.Strategy, (*_ORDER_HOOKS, "_addnotification"))
        is_heard = (
            hears_orders or self._listeners or strategy.getobservers() or self.is_needed_each_step
        )
        if may_hush and self._is_plain and not (is_heard or self._book.has_deposits):
            self._hush()
        self._book.before_deposit = self._before_deposit
        if self._book.has_deposits:
            self._before_deposit()

    def _hush(self) -> None:
        self._book.is_heard = False
        for name in ("_orders", "_orderspending", "_trades", "_tradespending"):
            setattr(self._strategy, name, _NotKept())

    def _before_deposit(self) -> None:
        if self._deposit_watches and self._recording is not None:
            if not self._book.is_heard:
                _refuse_reading()
            for figures in self._recording.fund_figures(len(self._strategy) - self._is_telling):
                for watch in self._deposit_watches:
                    watch.notify_fund(0.0, *figures)
            self._strategy._slave_analyzers += self._deposit_watches
            self._value_listeners += self._deposit_watches
            self._deposit_watches, self.is_needed_each_step = [], True

    def tell(self, is_busy: bool) -> None:
        """What ``Strategy._notify`` does. ``is_busy`` says that the broker has made a pass."""
        book, recording = self._book, self._recording
        self._is_telling = True
        if recording is None or not self._is_plain:
            self._strategy._notify()
        else:
            if is_busy and book.is_heard:
                self._tell_of_orders()
            figures = self._tell_of_value() if self.is_needed_each_step else None
            if not book.is_resting or book.is_disturbed or book.has_reset:
                recording.mark(*(figures or self._figures()))
            elif is_busy:
                recording.mark_at_rest()
        self._is_telling = False

    def _tell_of_orders(self) -> None:
        strategy = self._strategy
        for order in strategy._orderspending:
            if order.exectype != _HISTORICAL or order.histnotify:
                strategy.notify_order(order)
            for listener in self._listeners:
                listener._notify_order(order)
        for trade in strategy._tradespending:
            strategy.notify_trade(trade)
            for listener in self._listeners:
                listener._notify_trade(trade)

    def _figures(self) -> tuple[float, float, float]:
        broker = self._book.broker
        return broker._value, broker._fundval, broker._fundshares

    def _tell_of_value(self) -> tuple[float, float, float]:
        strategy, cash, figures = self._strategy, self._book.broker.getcash(), self._figures()
        strategy.notify_cashvalue(cash, figures[0])
        strategy.notify_fund(cash, *figures)
        for listener in self._value_listeners:
            listener._notify_cashvalue(cash, figures[0])
            listener._notify_fund(cash, *figures)
        return figures
