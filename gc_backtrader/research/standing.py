"""Running a set-up to its last bar, for the positions and orders that it has there."""

from typing import Any, NamedTuple

from gc_backtrader.cerebro.recording.open_orders import OpenOrders, Standing
from gc_backtrader.cerebro.strategies.strategy_file import blamed_on
from gc_backtrader.engines.cerebro.engine import CerebroEngine
from gc_backtrader.engines.choice import BIG_JOB
from gc_backtrader.engines.lean.engine import LeanEngine
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.errors import SettingsError
from gc_backtrader.indicators import MoodFilter
from gc_backtrader.model.settings import Settings

_ANALYZER = "gc_open_orders"


class LastBar(NamedTuple):
    standing: Standing
    filters: list[Settings]  # of the mood filters that the strategy has made


def run_to_last_bar(setup: Setup, params: Params, is_trial: bool = False) -> LastBar:
    """As for a backtest, a real Cerebro makes the run that counts, unless that run is large."""
    is_large = sum(map(len, setup.frames.values())) >= BIG_JOB
    is_lean = (is_trial or is_large) and not setup.needs_observers
    engine = LeanEngine() if is_lean else CerebroEngine()
    with blamed_on(setup.strategy), prints_dropped():
        strategies = engine.strategies(
            setup, params, lambda cerebro: cerebro.addanalyzer(OpenOrders, _name=_ANALYZER)
        )
    if not strategies:
        raise SettingsError(f"{setup.strategy_name} raised StrategySkipError for these params")
    filters = [settings for strategy in strategies for settings in _filters_in(strategy)]
    return LastBar(strategies[0].analyzers.getbyname(_ANALYZER).standing, filters)


def _filters_in(owner: Any) -> list[Settings]:
    if isinstance(owner, MoodFilter):
        return [owner.settings]
    indicators = owner.getindicators() if hasattr(type(owner), "getindicators") else ()
    return [settings for indicator in indicators for settings in _filters_in(indicator)]
