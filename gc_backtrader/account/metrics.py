"""Performance measures, defined once for backtests and sweeps. NaN means undefined."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.metric_table import CURVE_METRICS, METRIC_TABLE
from gc_backtrader.account.years import years_of
from gc_backtrader.model.filters import Floats

# Smaller moves are rounding, and a ratio to them would be noise that looks like a result.
NOISE = 1e-12


class Totals(NamedTuple):
    """What the metrics need to know of an equity curve: floats, or arrays for many curves."""

    growth: Any
    gains: Any  # the sum of the bars' returns
    squares: Any
    loss_squares: Any
    lowest: Any  # the least ratio of equity to its earlier peak


class Performance:
    """What the formulas in the table of metrics are made of, for ``steps`` returns in ``years``."""

    growth: Any
    annual: Any
    scaled_mean: Any  # over a bar's deviation, it gives a yearly ratio
    deviation: Any
    downside_deviation: Any
    volatility: Any
    drawdown: Any

    def __init__(self, totals: Totals, steps: int, years: float) -> None:
        self.growth, count = np.asarray(totals.growth, dtype=float), np.float64(steps)
        mean, root_rate = totals.gains / count, np.sqrt(count / years)
        spread = totals.squares - totals.gains * mean
        spread = np.where(spread < NOISE * totals.squares, 0.0, spread)
        annual = self.growth ** (1 / np.float64(years)) - 1
        is_defined = np.isfinite(annual) & (self.growth > 0) & (steps > 0)
        self.annual = np.where(is_defined, annual, np.nan)
        self.scaled_mean = mean * root_rate
        self.deviation = np.sqrt(spread / (count - 1))
        self.downside_deviation = np.sqrt(totals.loss_squares / count)
        self.volatility = self.deviation * root_rate
        self.drawdown = totals.lowest - 1.0

    @staticmethod
    def ratio(reward: Any, risk: Any) -> Any:
        return np.where(risk > NOISE, reward / risk, np.nan)


def from_totals(
    totals: Totals, steps: int, years: float, over_cash: Totals | None = None
) -> dict[str, Any]:
    """CURVE_METRICS. ``over_cash`` has the totals of the returns less a risk-free rate, if any."""
    with np.errstate(all="ignore"):
        plain = Performance(totals, steps, years)
        excess = plain if over_cash is None else Performance(over_cash, steps, years)
        return {
            name: metric.formula(excess if metric.is_over_cash else plain)
            for name, metric in METRIC_TABLE.items()
            if metric.formula
        }


def is_ruin(max_drawdown: Any) -> Any:
    """Whether the account reached zero, whatever it did afterwards."""
    return max_drawdown <= NOISE - 1


def returns_of(equity: Floats) -> Floats:
    """Each bar's return; NaN once the account is wiped out."""
    return equity[1:] / np.where(equity[:-1] > 0, equity[:-1], np.nan) - 1


def drawdowns(equity: Any, opening: float = -np.inf) -> Any:
    """The fall from the highest earlier value. ``opening`` is the value before the first bar."""
    return equity / np.maximum(np.maximum.accumulate(equity), opening) - 1


def curve_metrics(
    equity: pd.Series, cash_rate: CashRate | None = None, opening: float | None = None
) -> dict[str, float]:
    """CURVE_METRICS. Where ``opening`` differs from the first value, the first bar has a return."""
    values, dates = equity.to_numpy(), equity.index
    cash = None if cash_rate is None else cash_rate.growth(dates)
    if opening is not None and abs(values[0] - opening) > NOISE * opening:
        values = np.append(opening, values)
        cash = None if cash is None else np.append(cash[0], cash)
    if not values[0] > 0:
        return dict.fromkeys(CURVE_METRICS, np.nan)
    growth, lowest = values[-1] / values[0], drawdowns(values).min() + 1

    def totals_of(gains: Floats) -> Totals:
        return Totals(
            growth, gains.sum(), (gains**2).sum(), (np.minimum(gains, 0) ** 2).sum(), lowest
        )

    gains = returns_of(values)
    over_cash = None if cash is None else totals_of(gains - returns_of(cash))
    metrics = from_totals(totals_of(gains), len(gains), years_of(dates), over_cash)
    return {name: float(value) for name, value in metrics.items()}


def _excess_returns(equity: pd.Series, cash_rate: CashRate | None) -> Floats:
    gains = returns_of(equity.to_numpy())
    return gains if cash_rate is None else gains - returns_of(cash_rate.growth(equity.index))


def alpha_and_beta(
    equity: pd.Series, index: pd.Series, cash_rate: CashRate | None = None
) -> dict[str, float]:
    """From a regression on the index's returns between shared dates; alpha is compounded."""
    equity, index = equity.align(index, join="inner")
    undefined = {"alpha": np.nan, "beta": np.nan}
    if len(equity) < 3:
        return undefined
    gains, market = _excess_returns(equity, cash_rate), _excess_returns(index, cash_rate)
    if not market.std() > NOISE:
        return undefined
    beta = np.mean((market - market.mean()) * gains) / market.var()
    with np.errstate(all="ignore"):
        alpha = (1 + np.mean(gains - beta * market)) ** (len(gains) / years_of(equity.index)) - 1
    return {"alpha": float(alpha) if np.isfinite(alpha) else np.nan, "beta": float(beta)}


def equal_sleeves(curves: list[pd.Series]) -> pd.Series:
    """The growth of equal sums put in each curve and never rebalanced. Late starters wait."""
    growth = pd.concat([curve / curve.iloc[0] for curve in curves], axis=1, sort=True)
    return growth.ffill().fillna(1.0).mean(axis=1)
