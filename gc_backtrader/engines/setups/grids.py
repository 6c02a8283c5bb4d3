"""The grid of a strategy's params."""

from collections.abc import Mapping
from typing import Any

from gc_backtrader.account.metric_table import RANKING_METRICS
from gc_backtrader.cerebro.strategies.params import (
    all_params,
    is_ours,
    known_params,
)
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile
from gc_backtrader.engines.combinations import make_grid
from gc_backtrader.engines.grid import Grid
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.settings import (
    SETTING_NAMES,
    check_names,
    check_setting,
)

# A param with the name of any other column takes that column's place.
_COLUMNS = {"buy_and_hold", *RANKING_METRICS, "cycles"}


def grid_for(
    strategy: type | StrategyFile,
    settings: Mapping[str, Any],
    symbols: int,
    added: Mapping[str, Any] | None = None,
    **sampling: Any,
) -> Grid:
    """RideMood's six settings are always axes. ``sampling`` has ``make_grid``'s keywords.

    ``added`` are the params with which the strategy was added to a user's Cerebro.
    """
    defaults = all_params(strategy, {}, added)
    check_names(settings, dict.fromkeys([*known_params(strategy, settings), *(added or ())]))
    # The rows of a user's Cerebro are all for the whole account, so they can spare the symbol.
    if taken := set(settings) & (_COLUMNS | ({"symbol"} if added is None else set())):
        raise SettingsError(f"the param {taken.pop()!r} has a result column's name; rename it")
    ours = SETTING_NAMES if is_ours(strategy) else ()
    return make_grid(
        {name: defaults[name] for name in ours} | dict(settings),
        defaults,
        check=lambda name, value: check_setting(name, value) if name in ours else value,
        symbols=symbols,
        **sampling,
    )
