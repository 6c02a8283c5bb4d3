"""One set-up, and all that can be asked of it."""

import difflib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Self

import backtrader as bt
import pandas as pd

from gc_backtrader.account.execution import Lots
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.cerebro.feeds.roles import names_the_index
from gc_backtrader.cerebro.strategies.strategy_file import StrategyLike
from gc_backtrader.common.formatting import count
from gc_backtrader.common.options import (
    CHECK_OPTIONS,
    OPTIONS,
    RANKING_OPTIONS,
    SEARCH_OPTIONS,
    SETUP_OPTIONS,
    TERMS,
    with_options,
)
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.choice import run_backtest
from gc_backtrader.engines.combinations import count_of, values_to_try
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.engines.setups.from_cerebro import CerebroSetup
from gc_backtrader.engines.setups.from_prices import PriceSetup, as_strategy
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.engines.shipping.state import state_restored
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import PriceError, SettingsError, noted
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.read import Prices, as_frames, benchmark_closes
from gc_backtrader.research.orders.listing import Holdings, list_orders
from gc_backtrader.research.orders.result import OrdersResult
from gc_backtrader.research.search.optimizing import OptimizeResult, ranked
from gc_backtrader.research.search.ranking import Ranking
from gc_backtrader.research.search.sweeping import Sweep, accounts_of, run_sweep
from gc_backtrader.strategy import RideMood

if TYPE_CHECKING:
    from gc_backtrader.research.checks.result import ValidationResult

# What optimize tries for RideMood when it is given nothing to choose between.
DEFAULT_AXES = {"lam": [round(0.5 + 0.01 * i, 2) for i in range(50)], "period": range(2, 11)}
SWEEP_OPTIONS = (*SEARCH_OPTIONS, "together")
OPTIMIZE_OPTIONS = (*RANKING_OPTIONS, *SWEEP_OPTIONS)
VALIDATE_OPTIONS = (*CHECK_OPTIONS, *RANKING_OPTIONS, *SEARCH_OPTIONS)


class Study:
    """Backtest, sweep, optimise and validate the Cerebro that you already have.

    Every run is that of a fresh copy of your Cerebro, with its feeds, broker, commission, sizer,
    timers and signals. Its files are read once, and the Cerebro itself is left as it was. To start
    from prices instead, use ``Study.from_prices``.

    Parameters
    ----------
    cerebro : bt.Cerebro
        With its feeds and its strategy, whether it has run or not. If the strategy was added with
        ``optstrategy``, those values are the default grid.
    benchmark : feed, str, Series or DataFrame, optional
        An index to compare with: a feed, a feed's name, or prices. It is not traded.
    traded : feed, str or list of them, optional
        The feeds that are traded, where the others only give signals.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(bt.feeds.PandasData(dataname=prices["GOOG"]), name="GOOG")
    >>> _ = cerebro.addstrategy(bt.strategies.MA_CrossOver)
    >>> study = gcb.Study(cerebro, benchmark=index)
    >>> print(f"{study.backtest().equity.iloc[-1]:.2f}")
    10497.63
    >>> grid = {"fast": [5, 10, 20], "slow": [10, 20, 40]}
    >>> len(study.optimize(grid, constraint="fast < slow", jobs=1).ranking)
    6
    """

    setup: Setup
    progress: Progress | None = None  # the command line's display

    def __init__(self, cerebro: bt.Cerebro, benchmark: Any = None, traded: Any = None) -> None:
        self.setup = CerebroSetup.of(cerebro, benchmark, traded)

    @classmethod
    @with_options(SETUP_OPTIONS)
    def from_prices(
        cls,
        prices: Prices,
        strategy: StrategyLike = None,
        benchmark: Prices | None = None,
        **options: Any,
    ) -> Self:
        """A study for which we build the Cerebro, with an equal share of the cash for each symbol.

        Parameters
        ----------
        prices : Series, DataFrame or dict
            A Series of closes, a frame of one or many symbols, or a dict of either by symbol.
            Further numeric columns, such as ``pe``, become lines of the feeds.
        strategy : class or path, optional
            Any ``bt.Strategy``, or a file that has one ("FILE" or "FILE:Class"). By default,
            RideMood.
        benchmark : Series or DataFrame, optional
            An index to compare with. It is not traded.
        {options}

        Examples
        --------
        >>> study = gcb.Study.from_prices(gcb.sample_prices()[0], fill="next-open", costs="10bp")
        >>> print(f"{study.backtest({'filter': 'gc3'}).total_return:.1%}")
        74.5%
        """
        check_names(options, SETUP_OPTIONS)
        chosen = as_strategy(strategy)
        frames = as_frames(prices, keep_extra=chosen is not RideMood)
        return cls.of(PriceSetup.of(frames, chosen, benchmark_closes(benchmark), **options))

    @classmethod
    def of(cls, setup: Setup, progress: Progress | None = None) -> Self:
        """For this package's own use: a study of a set-up that is ready."""
        study = cls.__new__(cls)
        study.setup, study.progress = setup, progress
        return study

    def __repr__(self) -> str:
        return f"<Study of {self.setup.strategy_name} on {count(len(self.setup.frames), 'feed')}>"

    @with_options()
    def backtest(self, params: Params | None = None, *, engine: str = "auto") -> BacktestResult:
        """Run the strategy once.

        Parameters
        ----------
        params : dict, optional
            Values for the strategy's params, in place of those that it has.
        {options}

        Returns
        -------
        BacktestResult
            Print it, or use its tables, ``explore()``, ``plot()`` and ``save()``.
        """
        params = _by_name("params", params)
        if isinstance(self.setup, CerebroSetup):
            self.setup.warn_of_held_params(params)
        return run_backtest(self.setup, params, engine, self.progress or silent)

    @with_options(SWEEP_OPTIONS)
    def sweep(self, grid: Params | None = None, **options: Any) -> pd.DataFrame:
        """Backtest every combination of params.

        A combination that raises is named in a warning and left out, and so, silently, is one
        that raises ``StrategySkipError``. What the strategy prints is dropped.

        Parameters
        ----------
        grid : dict, optional
            The values to try for each param, as in ``{"fast": [5, 10], "slow": range(20, 60)}``.
        {options}

        Returns
        -------
        DataFrame
            The params, the metrics and ``buy_and_hold``. A study of a Cerebro has one row for each
            combination, and a study of prices one for each symbol and combination.
            ``attrs["engine"]`` tells which engine ran.
        """
        options = _filled(options, SWEEP_OPTIONS)
        sweep = self._sweep(_by_name("grid", grid), options, is_ranked=False)
        if sweep.is_apart and sweep.engine != "compiled" and len(sweep.symbols) > 1:
            self._compare_with_backtest(sweep)
        return sweep.rows

    @with_options(OPTIMIZE_OPTIONS)
    def optimize(self, grid: Params | None = None, **options: Any) -> OptimizeResult:
        """Sweep, rank the combinations, and backtest the winner.

        Where symbols run one at a time, a combination's score is its mean over them. One that
        ruins an account ranks last. The winner is in-sample; ``validate`` tells whether picking
        one in this way holds up on later prices.

        Parameters
        ----------
        grid : dict, optional
            The values to try for each param. With nothing to choose between, RideMood's ``lam``
            runs from 0.5 to 0.99, and its ``period`` from 2 to 10.
        {options}

        Returns
        -------
        OptimizeResult
            The ranking, the best params and their backtest.
        """
        options = _filled(options, OPTIMIZE_OPTIONS)
        ranking = Ranking(options["metric"], options["min_cycles"])
        values = with_default_axes(
            self.setup.strategy, self.setup.grid_values(_by_name("grid", grid))
        )
        sweep = self._sweep(values, options, is_ranked=True)
        return ranked(self.setup, sweep, ranking, options["engine"], self.progress or silent)

    @with_options([*VALIDATE_OPTIONS, *TERMS], dict.fromkeys(TERMS))
    def validate(self, grid: Params | None = None, **options: Any) -> "ValidationResult":
        """Test the strategy against costs, later prices, chance and look-ahead.

        Unless ``costs`` or ``fill`` is given, a set-up with no costs is charged 0.1% a side, and a
        fill at the signal's close is moved to the next open. The result says when it did either.

        Parameters
        ----------
        grid : dict, optional
            All the values that you have tried for each param, so that the search is allowed for.
        {options}

        Returns
        -------
        ValidationResult
            The verdict, and the figures behind it.
        """
        from gc_backtrader.research.checks.request import validate_grid

        # A validation always has the symbols in one account, so together changes nothing.
        check_names(options, [*VALIDATE_OPTIONS, *TERMS, "together"])
        given = {n: v for n, v in options.items() if v is not None or n not in TERMS}
        return validate_grid(self.setup, _by_name("grid", grid), given, self.progress)

    def orders(
        self,
        params: Params | None = None,
        *,
        holdings: Holdings = None,
        cash: float | None = None,
        lot: Lots = None,
    ) -> OrdersResult:
        """List what to buy and sell before the next bar. Nothing is sent to a broker.

        With ``holdings`` and ``cash``, the strategy's positions are scaled to your account, and the
        difference is listed. Without them, you get the strategy's own pending and resting orders.

        Parameters
        ----------
        params : dict, optional
            Values for the strategy's params, in place of those that it has.
        holdings : dict, Series or path, optional
            Your shares by symbol, negative for a short, or a file of them such as a broker exports.
        cash : float, optional
            Your account's cash. Given alone, it starts an account with no holdings.
        lot : float or dict, optional
            Shares in a board lot, or that number by symbol. By default, the study's lot or 1 share.

        Returns
        -------
        OrdersResult
            Print it, or use its ``table`` and ``warnings``.
        """
        params = _by_name("params", params)
        if isinstance(self.setup, CerebroSetup):
            self.setup.warn_of_held_params(params)
        return list_orders(self.setup, params, holdings, cash, lot, self.progress or silent)

    def _sweep(self, values: Params, options: dict[str, Any], is_ranked: bool) -> Sweep:
        workers = Workers(options["jobs"], options["scheduler"])
        accounts = accounts_of(self.setup, bool(options["together"]))
        if is_ranked:
            accounts = {s: setup for s, setup in accounts.items() if not names_the_index(s)}
            if not accounts:
                raise SettingsError("the only symbol is the benchmark; add one to trade")
        sampling = {name: options[name] for name in ("constraint", "tries", "seed")}
        grid = self.setup.grid(values, len(accounts), in_order=is_ranked, **sampling)
        progress = self.progress or silent
        return run_sweep(self.setup, accounts, grid, options["engine"], workers, progress)

    def _compare_with_backtest(self, sweep: Sweep) -> None:
        """A strategy that looks across feeds gives rows that look right and aren't."""
        params = sweep.grid.at(0)
        try:
            # The sweep has raised the same warnings.
            with noted(), prints_dropped(), state_restored(self.setup.strategy, params=params):
                first = run_backtest(self.setup, params)
        except PriceError:  # as where its indicators are on the first feed, and that is short
            return
        sweep.warn_if_apart(first, 0, "the first combination")


def with_default_axes(strategy: object, values: Params) -> Params:
    is_single = all(count_of(values_to_try(choices)) == 1 for choices in values.values())
    return DEFAULT_AXES | dict(values) if strategy is RideMood and is_single else values


def _by_name(title: str, values: object) -> dict[str, Any]:
    if values is None:
        return {}
    if not isinstance(values, Mapping):
        example = '{"fast": [5, 10]}' if title == "grid" else '{"fast": 10}'
        raise SettingsError(f"{title} must be a dict, such as {example}, not {values!r}")
    if title == "params":
        return dict(values)
    return {name: values_to_try(choices) for name, choices in values.items()}


def _filled(given: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """The options with their defaults."""
    for name in given:
        if name not in names:
            close = difflib.get_close_matches(name, names, n=1)
            hint = f"did you mean {close[0]!r}? " if close else ""
            raise SettingsError(
                f"unknown option {name!r}; {hint}the options are {', '.join(names)}. The "
                f'strategy\'s params go in the grid, as in {{"{name}": [...]}}'
            )
    return {name: given.get(name, OPTIONS[name].default) for name in names}
