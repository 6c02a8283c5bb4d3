"""Reading the terms of a run from its strategy and broker, once it has ended."""

from collections.abc import Collection
from typing import Any

import backtrader as bt

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import Execution
from gc_backtrader.account.terms import SizerUsed, Terms
from gc_backtrader.cerebro.brokers.queries import fills_at_close
from gc_backtrader.cerebro.feeds.roles import Roles
from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.types import Broker, CommissionScheme, Strategy
from gc_backtrader.common.formatting import assignments, label, rate, some

_PLAIN_SCHEME = {"mult": 1, "margin": None, "automargin": False, "leverage": 1, "interest": 0}


class _SizerWatch:
    """Stands in for a strategy's ``getsizing``, since a sizer keeps no trace of being asked."""

    def __init__(self, strategy: Any) -> None:
        self._strategy, self.was_asked = strategy, False

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        self.was_asked = True
        return type(self._strategy).getsizing(self._strategy, *args, **kwargs)


def watch_sizer(strategy: Strategy) -> None:
    vars(strategy).setdefault("getsizing", _SizerWatch(strategy))


def terms_of(
    strategy: Strategy, symbols: Collection[str], execution: Execution | None = None
) -> Terms:
    """``execution`` is what we built the Cerebro from, if we did. The strategy may overrule it."""
    broker = strategy.broker
    schemes = {
        name: broker.getcommissioninfo(feed)
        for feed, name in Roles(strategy).names.items()
        if name in symbols
    }
    is_as_asked = execution is not None and all(
        _charges(scheme, execution.costs) for scheme in schemes.values()
    )
    return Terms(
        cash=float(broker.startingcash),
        fill=_fill(broker),
        commission=None if is_as_asked else _commissions(schemes),
        sizer=_sizer(strategy),
        slippage=_slippage(broker),
        checks_submitted=bool(getattr(broker.p, "checksubmit", False)),
        execution=execution,
    )


def _fill(broker: Broker) -> str:
    if fills_at_close(broker):
        return "close"
    return "next-close" if getattr(broker, "at_next_close", False) else "next-open"


def _slippage(broker: Broker) -> str:
    share, fixed = (getattr(broker.p, name, 0) for name in ("slip_perc", "slip_fixed"))
    if not (share or fixed):
        return ""
    size = rate(share) if share else f"{fixed:g} a unit"
    return size if getattr(broker.p, "slip_open", True) else f"{size}, but not on market orders"


def _sizer(strategy: Strategy) -> SizerUsed | None:
    """Of the first of the run's strategies that asked its sizer."""
    for running in strategy.env.runningstrats:
        if getattr(vars(running).get("getsizing"), "was_asked", True):
            sizer = running.getsizer()  # type: ignore[attr-defined]
            is_ours = _is_our(sizer, "SleeveSizer")
            return SizerUsed(_with_params(sizer), is_ours, sizer.p.lot if is_ours else None)
    return None


def _with_params(sizer: Any) -> str:
    """Its class, with its first param and any other that was given."""
    shown = {
        name: label(getattr(sizer.p, name))
        for place, (name, default) in enumerate(declared_params(sizer).items())
        if place == 0 or getattr(sizer.p, name) is not default
    }
    return f"{type(sizer).__name__}({assignments(shown)})"


def _is_our(instance: object, name: str) -> bool:
    """By name, as the public classes are in a layer above this one."""
    return type(instance).__name__ == name and type(instance).__module__.startswith("gc_backtrader")


def _charges(scheme: CommissionScheme, costs: Costs) -> bool:
    """Whether the scheme charges just these costs."""
    if not costs.hong_kong:
        return _commission(scheme) == _proportional(costs.steady_rate)
    if not _is_our(scheme, "HongKongCommission"):
        return False
    return all(getattr(scheme.p, name) == rate for name, rate in costs.extras.items())


def _commissions(schemes: dict[str, CommissionScheme]) -> str:
    words = {name: _commission(scheme) for name, scheme in schemes.items()}
    if len(set(words.values())) == 1:
        return next(iter(words.values()))
    return some(f"{name} ({commission})" for name, commission in words.items())


def _proportional(share: float) -> str:
    return f"{rate(share)} a side" if share else "none"


def _commission(scheme: CommissionScheme) -> str:
    # How the commission is counted is decided in private, from several params.
    hooks = ("getcommission", "_getcommission", "confirmexec")
    if any(getattr(type(scheme), hook) is not getattr(bt.CommInfoBase, hook) for hook in hooks):
        commission = type(scheme).__name__
    elif scheme._commtype == bt.CommInfoBase.COMM_PERC or not scheme.p.commission:  # type: ignore[attr-defined]
        commission = _proportional(scheme.p.commission)
    else:
        commission = f"{scheme.p.commission:g} a unit on each side"
    params = {name: getattr(scheme.p, name) for name in _PLAIN_SCHEME}
    unusual = (f"{name}={value}" for name, value in params.items() if value != _PLAIN_SCHEME[name])
    return ", ".join([commission, *unusual])
