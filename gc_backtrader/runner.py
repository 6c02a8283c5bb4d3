"""``backtest``, a shortcut for ``Study.from_prices(...).backtest(...)``."""

from typing import Any

from gc_backtrader.account.costs import Rate
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.cerebro.strategies.strategy_file import StrategyLike
from gc_backtrader.common.options import FIRST_TERMS, SETUP_OPTIONS
from gc_backtrader.prices.read import Prices
from gc_backtrader.research.keywords import Keywords, default

BacktestResult.__module__ = __name__  # where it was first released

_KEYWORDS = Keywords((*SETUP_OPTIONS, "engine"), ours=(*FIRST_TERMS, "cash", "lot"), has_grid=False)
_FILL, _COSTS = default("close"), default(0.0)


@_KEYWORDS
def backtest(
    prices: Prices,
    benchmark: Prices | None = None,
    fill: str = _FILL,
    costs: Rate = _COSTS,
    *,
    strategy: StrategyLike = None,
    **settings: Any,
) -> BacktestResult:
    """Run RideMood, or another strategy, with an equal share of the cash for each symbol.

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
        The strategy's params, with one value for each. RideMood's are ``filter``,
        ``lam``, ``period``, ``smooth``, ``floor`` and ``band``. Where a param has the name of an
        option whose default shows as ``off`` or ``'auto'``, the strategy gets the value.

    Returns
    -------
    BacktestResult
        Print it, or use its tables, ``explore()``, ``plot()`` and ``save()``.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> result = gcb.backtest(prices, index, fill="next-open", costs="10bp", filter="gc3")
    >>> print(f"{result.total_return:.1%} against {result.buy_and_hold:.1%}")
    74.5% against 129.6%
    """
    keywords = {"fill": fill, "costs": costs, **settings}
    study, params, options = _KEYWORDS.sorted(prices, strategy, benchmark, keywords)
    return study.backtest(params, **options)
