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
        has_own_notify = bool(redefined(strategy, bt.Strategy, ["_notify"]))
        self.is_needed_each_step = (
            bool(redefined(strategy, bt.Strategy, _VALUE_HOOKS))
            or (has_own_notify and type(strategy)._notify is not bt.SignalStrategy._notify)
            or any(_hears(a, _VALUE_HOOKS) for a in analyzers if not isinstance(a, Recorder))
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
            self._deposit_watches, self.is_needed_each_step = [], True

    def tell(self) -> None:
        """What ``Strategy._notify`` does."""
        strategy, book = self._strategy, self._book
        self._is_telling = True
        if self.is_needed_each_step or not self._is_plain:
            strategy._notify()
        else:
            if book.is_heard:
                self._tell_of_orders()
            if book.is_resting and not book.is_disturbed and not book.has_reset:
                self._recording.mark_at_rest()  # type: ignore[union-attr]
            else:
                self._tell_of_value()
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

    def _tell_of_value(self) -> None:
        broker = self._strategy.broker
        figures = broker.getvalue(), broker.fundvalue, broker.fundshares
        self._recording.mark(*figures)  # type: ignore[union-attr]
        if self.is_needed_each_step:  # since a deposit that was made just now
            for helper in self._strategy._slave_analyzers:
                helper._notify_fund(broker.getcash(), *figures)
