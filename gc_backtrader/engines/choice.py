"""Which engine runs a backtest. It imports no compiler until one is wanted."""

from collections.abc import Mapping
from typing import Any

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.indicator_lines import Indicators
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.cerebro.feeds.roles import names_the_index
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, blamed_on
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.search import Search
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import ENGINES, check_choice
from gc_backtrader.prices.read import Frames

BIG_JOB = 50_000  # bars in all, which take Cerebro as long as loading the compiled code


def run_compiled(
    frames: Frames,
    execution: Execution,
    strategy: type | StrategyFile,
    params: Mapping[str, Any],
    engine: str,
) -> tuple[Ledger, Indicators] | None:
    """None where Cerebro is to run it: for a small job, or where the results could differ."""
    is_small = sum(map(len, frames.values())) < BIG_JOB
    if check_choice("engine", engine, ENGINES) == "cerebro" or (engine == "auto" and is_small):
        return None
    obstacle = _obstacle(frames, execution)
    if obstacle is None:
        search = Search.on(strategy, Grid.of_one(params), engine)
        if not search.is_compiled:
            return None
        from gc_backtrader.engines.compiled.backtests import compiled_indicators, compiled_ledger

        with blamed_on(strategy):
            if (ledger := compiled_ledger(frames, search, execution)) is not None:
                return ledger, compiled_indicators(frames, search)
        obstacle = "a short loses more than its sleeve"
    if engine == "compiled":
        raise SettingsError(f"this backtest needs Cerebro, since {obstacle}; leave the engine out")
    return None


def _obstacle(frames: Frames, execution: Execution) -> str | None:
    if execution.lot is not None:
        return "it trades whole lots"
    if execution.costs.hong_kong:
        return "Hong Kong's charges have fixed fees and rounding"
    if any(map(names_the_index, frames)):
        return "a symbol is the benchmark"
    return None
