"""The sizer of a Cerebro that we build."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import backtrader as bt

from gc_backtrader.account.execution import Lots
from gc_backtrader.cerebro.copying.blueprint import Blueprint
from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.strategies.user_code import mentions
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import check_names
from gc_backtrader.sizer import SleeveSizer

SizerMaker = Callable[[], bt.Sizer]


def sizer_maker(given: object) -> SizerMaker | None:
    """From the option ``sizer``: an instance, a class, or a class with its params."""
    match given:
        case None:
            return None
        case bt.Sizer():
            in_use = (given.strategy, given.broker)
            return Blueprint.of(given, dict.fromkeys(map(id, in_use))).build
        case type() if issubclass(given, bt.Sizer):
            return given
        case (type() as kind, Mapping() as params) if issubclass(kind, bt.Sizer):
            check_names(params, declared_params(kind) or params)
            return partial(kind, **params)
    raise SettingsError(
        "sizer must be a Backtrader sizer, such as bt.sizers.PercentSizer(percents=10), or its "
        f"class, not {given!r}"
    )


def default_sizer(cerebro: Any, lot: Lots) -> bt.Sizer:
    """Cerebro calls this once the strategy is built, and would replace a sizer that it has set."""
    strategy = cerebro.runningstrats[0]
    return strategy.getsizer() if _has_set_a_sizer(strategy) else SleeveSizer(lot=lot)


def _has_set_a_sizer(strategy: Any) -> bool:
    sizer = strategy.getsizer()
    if sizer is vars(strategy).get("default_sizer"):  # RideMood's
        return False
    if type(sizer) is not bt.sizers.FixedSize or (sizer.p.stake, sizer.p.tranches) != (1, 1):
        return True
    # It looks like Backtrader's default, but a stake may be 1, or be set later in start().
    kind = type(strategy)
    return mentions(kind, {"setsizer", "setsizing", "setstake"}) or (
        mentions(kind, {"sizer", "getsizer"}) and mentions(kind, {"stake"})
    )
