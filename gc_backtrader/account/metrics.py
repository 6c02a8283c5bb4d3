"""Performance measures, defined once for backtests and sweeps. NaN means undefined."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.years import years_of
from gc_backtrader.model.filters import Floats

CURVE_METRICS = (
    "total_return",
    "annual_return",
    "volatility",
    "sharpe",
    "sortino",
    "max_drawdown",
    "calmar",
)
METRICS = (*CURVE_METRICS, "exposure", "cycles", "win_rate", "alpha", "beta")

# Smaller moves are rounding, and a ratio to them would be noise that looks like a result.
NOISE = 1e-12


class Totals(NamedTuple):
    """What the metrics need to know of an equity curve: floats, or arrays for many curves."""

    growth: Any
    gains: Any  # the sum of the bars' returns
    squares: Any
    loss_squares: Any
    lowest: Any  # the least ratio of equity to its earlier peak


def from_totals(totals: Totals, steps: int, years: float) -> dict[str, Any]:
    """CURVE_METRICS of ``steps`` returns over ``years``, with no risk-free rate."""
    with np.errstate(all="ignore"):
        growth, count = np.asarray(totals.growth, dtype=float), np.float64(steps)
        mean, root_rate = totals.gains / count, np.sqrt(count / years)
        spread = totals.squares - totals.gains * mean
        deviation = np.sqrt(np.where(spread < NOISE * totals.squares, 0.0, spread) / (count - 1))
        annual = growth ** (1 / np.float64(years)) - 1
        annual = np.where(np.isfinite(annual) & (growth > 0) & (steps > 0), annual, np.nan)
        drawdown = totals.lowest - 1.0
        return {
            "total_return": growth - 1,
            "annual_return": annual,
            "volatility": deviation * root_rate,
            "sharpe": _ratio(mean * root_rate, deviation),
            "sortino": _ratio(mean * root_rate, np.sqrt(totals.loss_squares / count)),
            "max_drawdown": drawdown,
            "calmar": _ratio(annual, -drawdown),
        }


def _ratio(reward: Any, risk: Any) -> Any:
    return np.where(risk > NOISE, reward / risk, np.nan)


def returns_of(equity: Floats) -> Floats:
    """Each bar's return; NaN once the account is wiped out."""
    return equity[1:] / np.where(equity[:-1] > 0, equity[:-1], np.nan) - 1


def drawdowns(equity: Any) -> Any:
    return equity / np.maximum.accumulate(equity) - 1


def curve_metrics(equity: pd.Series, cash_rate: CashRate | None = None) -> dict[str, float]:
    """CURVE_METRICS. The Sharpe and Sortino ratios are of the returns over ``cash_rate``."""
    values, years = equity.to_numpy(), years_of(equity.index)

    def measured(gains: Floats) -> dict[str, float]:
        totals = Totals(
            growth=values[-1] / values[0],
            gains=gains.sum(),
            squares=(gains**2).sum(),
            loss_squares=(np.minimum(gains, 0) ** 2).sum(),
            lowest=drawdowns(values).min() + 1,
        )
        return {name: float(own) for name, own in from_totals(totals, len(gains), years).items()}

    if not values[0] > 0:
        return dict.fromkeys(CURVE_METRICS, np.nan)
    metrics = measured(returns_of(values))
    if cash_rate is not None:
        over_cash = measured(_excess_returns(equity, cash_rate))
        metrics |= {name: over_cash[name] for name in ("sharpe", "sortino")}
    return metrics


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
    own, market = _excess_returns(equity, cash_rate), _excess_returns(index, cash_rate)
    if not market.std() > NOISE:
        return undefined
    beta = np.mean((market - market.mean()) * own) / market.var()
    with np.errstate(all="ignore"):
        alpha = (1 + np.mean(own - beta * market)) ** (len(own) / years_of(equity.index)) - 1
    return {"alpha": float(alpha) if np.isfinite(alpha) else np.nan, "beta": float(beta)}


def equal_sleeves(curves: list[pd.Series]) -> pd.Series:
    """The growth of equal sums put in each curve and never rebalanced. Late starters wait."""
    growth = pd.concat([curve / curve.iloc[0] for curve in curves], axis=1, sort=True)
    return growth.ffill().fillna(1.0).mean(axis=1)
