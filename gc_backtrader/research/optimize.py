"""``optimize``, a shortcut for ``Study.from_prices(...).optimize(...)``."""

from typing import Any

from gc_backtrader.account.costs import Rate
from gc_backtrader.cerebro.strategies.strategy_file import StrategyLike
from gc_backtrader.common.options import FIRST_TERMS, SETUP_OPTIONS
from gc_backtrader.prices.read import Prices
from gc_backtrader.research.keywords import Keywords, default
from gc_backtrader.research.search.optimizing import OptimizeResult
from gc_backtrader.research.study import OPTIMIZE_OPTIONS

OptimizeResult.__module__ = __name__  # where it was first released

_KEYWORDS = Keywords(
    (*SETUP_OPTIONS, *OPTIMIZE_OPTIONS),
    ours=(*FIRST_TERMS, "metric", "cash", "lot", "jobs", "scheduler"),
)
_FILL, _COSTS = default("close"), default(0.0)


@_KEYWORDS
def optimize(
    prices: Prices,
    benchmark: Prices | None = None,
    fill: str = _FILL,
    costs: Rate = _COSTS,
    *,
    strategy: StrategyLike = None,
    **settings: Any,
) -> OptimizeResult:
    """Sweep, rank by the mean ``metric`` over the symbols, and backtest the winner.

    With nothing to choose between, RideMood's ``lam`` runs from 0.5 to 0.99 and ``period`` from 2
    to 10. The winner is in-sample; ``validate`` tells whether picking one in this way holds up.

    Parameters
    ----------
    prices : Series, DataFrame or dict
        A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
    benchmark : Series or DataFrame, optional
        An index to compare with. It is not traded.
    strategy : class or path, optional
        Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). RideMood by default.
    {options}
    **settings
        The strategy's params, with one value or several for each. RideMood's are ``filter``,
        ``lam``, ``period``, ``smooth``, ``floor`` and ``band``. Where a param has the name of an
        option whose default shows as ``off`` or ``'auto'``, the strategy gets the value.

    Returns
    -------
    OptimizeResult
        The ranking, the best params and their backtest.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> gcb.optimize(prices, index, filter="gc3", smooth=range(1, 11)).best["smooth"]
    8
    """
    keywords = {"fill": fill, "costs": costs, **settings}
    study, params, options = _KEYWORDS.sorted(prices, strategy, benchmark, keywords)
    return study.optimize(params, **options)
