"""Risk over time, and the distribution of returns with its value at risk."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.typing import Rolling

from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.metrics import NOISE, returns_of
from gc_backtrader.account.years import years_of
from gc_backtrader.model.filters import Floats, Ints

_HALF_YEAR_OF_DAYS = 126  # the usual window, and quantstats'
_SHORTEST_WINDOW = 12
_ENOUGH_DAYS = 60  # for an intraday run to be measured from one day's close to the next
_BINS = 60  # at most
_OUTLIERS = 0.002  # the share of returns at each end that mustn't stretch a histogram


class TailRisk(NamedTuple):
    """Returns, so a loss is below 0."""

    value_at_risk: float
    expected_shortfall: float


@dataclass(frozen=True, eq=False)
class Returns:
    """The returns of a curve of growth from 1: by day for a long intraday run, or else by bar."""

    curve: pd.Series
    cash_rate: CashRate | None = None

    @cached_property
    def levels(self) -> pd.Series:
        """The curve at the start, and at the end of each period."""
        days = self.curve.index.normalize()
        if days.is_unique or days.nunique() < _ENOUGH_DAYS:
            return self.curve
        is_kept = ~days.duplicated(keep="last")
        is_kept[0] = True
        return self.curve[is_kept]

    @cached_property
    def by_period(self) -> pd.Series:
        """NaN once the account is wiped out."""
        return _returns(self.levels)

    @cached_property
    def known(self) -> Floats:
        """Every return that is defined, with the first bar's if it had one."""
        returns, first = self.by_period.to_numpy(), self.curve.iloc[0] - 1
        if abs(first) > NOISE:
            returns = np.append(first, returns)
        return returns[np.isfinite(returns)]

    @cached_property
    def periods_a_year(self) -> float:
        years = years_of(self.curve.index)
        return len(self.by_period) / years if years > 0 else np.nan

    @property
    def period(self) -> str:
        """The word for one period."""
        if len(self.levels) < 2:
            return "bar"
        usual = pd.Timedelta(np.median(np.diff(self.levels.index.to_numpy())))
        for name, least, most in (("day", 0.9, 1.5), ("week", 6, 8), ("month", 28, 32)):
            if least <= usual / pd.Timedelta(days=1) <= most:
                return name
        return "bar"

    @property
    def window(self) -> int | None:
        """Half a year's periods, or a third of a shorter run's. None if the run is too short."""
        third = len(self.by_period) // 3
        if third < _SHORTEST_WINDOW or not self.periods_a_year > 0:
            return None
        is_trading_days = 200 < self.periods_a_year < 300
        half_year = _HALF_YEAR_OF_DAYS if is_trading_days else round(self.periods_a_year / 2)
        return min(max(half_year, _SHORTEST_WINDOW), third)

    def rolling_volatility(self, window: int) -> pd.Series:
        return _deviation(self.by_period.rolling(window)) * np.sqrt(self.periods_a_year)

    def rolling_sharpe(self, window: int) -> pd.Series:
        """NaN for a window spent in cash."""
        windows = self._excess(self.levels).rolling(window)
        return (
            windows.mean() / _deviation(windows).replace(0, np.nan) * np.sqrt(self.periods_a_year)
        )

    def rolling_beta(self, market: pd.Series, window: int) -> pd.Series:
        """From the returns between the dates that both have, for the windows that it covers."""
        market = market.reindex(self.levels.index)
        gains, market_gains = (
            self._excess(curve[market.notna()]).reindex(self.by_period.index)
            for curve in (self.levels, market)
        )
        windows = market_gains.rolling(window, min_periods=_SHORTEST_WINDOW)
        beta = windows.cov(gains) / _deviation(windows).replace(0, np.nan) ** 2
        is_covered = market.bfill().notna() & market.ffill().shift(window).notna()
        return beta.where(is_covered.iloc[1:] & self.by_period.notna())

    def tail_risk(self, confidence: float) -> TailRisk:
        """From the returns as they were, assuming no distribution.

        The value at risk is their ``1 - confidence`` quantile, and the expected shortfall is the
        mean of that share of the worst. Both are NaN if that share is less than one return.
        """
        returns = np.sort(self.known)
        if len(returns) * (1 - confidence) < 1 - NOISE:
            return TailRisk(np.nan, np.nan)
        # By rank, since flat days can tie with the quantile and would dilute the mean.
        worst = returns[: int((len(returns) - 1) * (1 - confidence) + NOISE) + 1]
        return TailRisk(float(np.quantile(returns, 1 - confidence)), float(worst.mean()))

    @property
    def moves(self) -> Floats:
        """The returns other than 0."""
        return self.known[np.abs(self.known) > NOISE]

    def summary(self) -> dict[str, float]:
        returns = pd.Series(self.known)
        return {
            "best": returns.max(),
            "worst": returns.min(),
            "share_up": (returns > NOISE).mean(),
            "share_down": (returns < -NOISE).mean(),
        }

    def _excess(self, levels: pd.Series) -> pd.Series:
        returns = _returns(levels)
        if self.cash_rate is not None and len(levels):
            returns -= returns_of(self.cash_rate.growth(levels.index))
        return returns


def _deviation(windows: Rolling) -> pd.Series:
    """Exactly 0 for equal returns, where pandas' running sums can leave a rounding error."""
    return windows.std().mask(windows.max() - windows.min() < NOISE, 0.0)


def _returns(levels: pd.Series) -> pd.Series:
    """They end with the loss that ruins an account, even if Backtrader lets it recover."""
    solvent = levels.mask((levels <= 0).cummax().shift(fill_value=False))
    return pd.Series(returns_of(solvent.to_numpy(dtype=float)), levels.index[1:])


def histogram(samples: list[Floats]) -> tuple[Floats, list[Ints]]:
    """Round bin edges around 0, and each sample's counts. The outer bins take the outliers too."""
    reach = np.abs(np.quantile(np.concatenate(samples), [_OUTLIERS, 1 - _OUTLIERS])).max()
    bins = min(_BINS, max(10, 2 * int(np.sqrt(max(map(len, samples))))))
    least = 2 * reach / bins
    steps = np.array([1, 2, 2.5, 5, 10]) * 10 ** np.floor(np.log10(least))
    width = steps[steps >= least * (1 - NOISE)][0]
    side = int(np.ceil(reach / width))
    edges = width * np.arange(-side, side + 1)
    clipped = (np.clip(sample, edges[0], edges[-1]) for sample in samples)
    return edges, [np.histogram(sample, edges)[0] for sample in clipped]
