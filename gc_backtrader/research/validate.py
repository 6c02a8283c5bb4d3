"""``validate``, a shortcut for ``Study.from_prices(...).validate(...)``."""

from typing import Any

from gc_backtrader.account.costs import Rate
from gc_backtrader.cerebro.strategies.strategy_file import StrategyLike
from gc_backtrader.common.options import FIRST_TERMS, SETUP_OPTIONS
from gc_backtrader.prices.read import Prices
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.terms import COSTS, FILL
from gc_backtrader.research.keywords import Keywords, default, plain
from gc_backtrader.research.study import VALIDATE_OPTIONS

ValidationResult.__module__ = __name__  # where it was first released

_KEYWORDS = Keywords(
    (*SETUP_OPTIONS, *VALIDATE_OPTIONS),
    ours=(*FIRST_TERMS, "train", "test", "anchored", "metric", "seed"),
)
_FILL, _COSTS = default(FILL), default(COSTS)


@_KEYWORDS
def validate(
    prices: Prices,
    benchmark: Prices | None = None,
    fill: str = _FILL,
    costs: Rate = _COSTS,
    *,
    strategy: StrategyLike = None,
    **settings: Any,
) -> ValidationResult:
    """Test a strategy against costs, later prices, chance and look-ahead, and give a verdict.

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
        The strategy's params. List all the values that you have tried. RideMood's are ``filter``,
        ``lam``, ``period``, ``smooth``, ``floor`` and ``band``. Where a param has the name of an
        option whose default shows as ``off`` or ``'auto'``, the strategy gets the value.

    Returns
    -------
    ValidationResult
        The verdict, and the figures behind it.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> gcb.validate(prices, filter="gc3", lam=[0.6, 0.7, 0.8], under_test="best").verdict.outcome
    'no_edge'
    """
    keywords = {"fill": fill, "costs": costs, **settings}
    study, params, options = _KEYWORDS.sorted(prices, strategy, benchmark, keywords)
    return study.validate(params, **options, **plain(fill=fill, costs=costs))
