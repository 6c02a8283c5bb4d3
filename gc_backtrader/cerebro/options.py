"""The keywords that ``backtest`` and the searches share, sorted into ours and the strategy's."""

from dataclasses import replace
from typing import Any, NamedTuple

from gc_backtrader.account.execution import Execution
from gc_backtrader.cerebro.feeds.roles import Traded
from gc_backtrader.cerebro.strategies.params import split_options
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile
from gc_backtrader.errors import SettingsError


class Asked(NamedTuple):
    execution: Execution
    engine: str
    together: bool
    traded: Traded
    params: dict[str, Any]  # the options that the strategy has params for


def asked_of(strategy: type | StrategyFile, execution: Execution, **options: Any) -> Asked:
    ours, theirs = split_options(strategy, **options)
    together, traded = bool(ours.pop("together", False)), ours.pop("traded", None)
    engine = engine_for(ours.pop("engine", "auto"), together)
    costs = execution.costs.with_instrument(ours.pop("instrument", None))
    return Asked(
        execution=replace(execution, costs=costs).with_options(**ours),
        engine=engine,
        together=together,
        traded=traded,
        params=theirs,
    )


def engine_for(engine: str, together: bool) -> str:
    if together and engine == "compiled":
        raise SettingsError("together puts the symbols in one Cerebro, so it can't be compiled")
    return "cerebro" if together and engine == "auto" else engine
