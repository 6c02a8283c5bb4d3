"""``sweep``, a shortcut for ``Study.from_prices(...).sweep(...)``."""

from typing import Any

import pandas as pd

from gc_backtrader.account.costs import Rate
from gc_backtrader.cerebro.strategies.strategy_file import StrategyLike
from gc_backtrader.common.options import FIRST_TERMS, SETUP_OPTIONS
from gc_backtrader.prices.read import Prices
from gc_backtrader.research.keywords import Keywords, default
from gc_backtrader.research.study import SWEEP_OPTIONS

_KEYWORDS = Keywords((*SETUP_OPTIONS, *SWEEP_OPTIONS), ours=(*FIRST_TERMS, "jobs", "scheduler"))
_FILL, _COSTS = default("close"), default(0.0)


@_KEYWORDS
def sweep(
    prices: Prices,
    fill: str = _FILL,
    costs: Rate = _COSTS,
    *,
    strategy: StrategyLike = None,
    **settings: Any,
) -> pd.DataFrame:
    """Backtest every combination of params on every symbol.

    RideMood and a ``RuleStrategy`` run compiled, in fractional shares; of "hk" costs they pay the
    proportional part.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    strategy : class or path, optional
        Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). RideMood by default.
    {options}
    **settings
        The strategy's params, with one value or several for each. RideMood's are ``filter``,
        ``lam``, ``period``, ``smooth``, ``floor`` and ``band``. Where a param has the name of an
        option whose default shows as ``off`` or ``'auto'``, the strategy gets the value.

    Returns
    -------
    DataFrame
        A row for each symbol and combination: the params, the metrics and ``buy_and_hold``.
        ``attrs["engine"]`` tells which engine ran.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> rows = gcb.sweep(prices, costs="10bp", lam=[0.6, 0.7, 0.8], period=range(2, 6))
    >>> len(rows)
    24
    """
    keywords = {"fill": fill, "costs": costs, **settings}
    study, params, options = _KEYWORDS.sorted(prices, strategy, None, keywords)
    return study.sweep(params, **options)
