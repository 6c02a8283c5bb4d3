"""Figures about cycles, drawdowns and money, and returns by year and month."""

from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.account.benchmark import HOLIDAYS
from gc_backtrader.account.comparison import portfolio_name
from gc_backtrader.account.ledger import Ledger, Sleeve
from gc_backtrader.account.metrics import NOISE, drawdowns

_DAY = pd.Timedelta(days=1)


def statistics_of(ledger: Ledger) -> pd.DataFrame:
    """A row for each symbol, and last the portfolio's, whose profit includes any remainder."""
    rows = {own.holding.symbol: _row([own], own.growth) for own in ledger.sleeves}
    whole = _row(ledger.sleeves, ledger.growth)
    whole["profit"] += ledger.remainder.iloc[-1]
    rows[portfolio_name(ledger)] = whole
    return pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("symbol")


def _row(sleeves: list[Sleeve], growth: pd.Series) -> dict[str, float]:
    closed = [row for own in sleeves for row in own.holding.cycles if not row["is_open"]]
    return _cycle_figures(closed) | {
        "longest_drawdown_days": longest_drawdown(growth) / _DAY,
        "costs_paid": sum(sleeve.holding.costs_paid for sleeve in sleeves),
        "profit": sum(sleeve.profit for sleeve in sleeves),
    }


def _cycle_figures(closed: list[dict[str, Any]]) -> dict[str, float]:
    returns = np.array([cycle["net_return"] for cycle in closed] or [np.nan])
    days = [abs(cycle["sell_date"] - cycle["buy_date"]) / _DAY for cycle in closed] or [np.nan]
    won, lost = returns[returns > 0].sum(), -returns[returns < 0].sum()
    return {
        "profit_factor": won / lost if lost > NOISE else np.nan,
        "mean_cycle": returns.mean(),
        "best_cycle": returns.max(),
        "worst_cycle": returns.min(),
        "mean_holding_days": float(np.mean(days)),
    }


def longest_drawdown(growth: pd.Series) -> pd.Timedelta:
    """From a peak to the bar that regains it, or to the last bar."""
    is_down = drawdowns(growth.to_numpy()) < -NOISE
    edges = np.diff(is_down.astype(int), prepend=0, append=0)
    peaks = np.flatnonzero(edges == 1) - 1
    ends = np.minimum(np.flatnonzero(edges == -1), len(growth) - 1)
    return (growth.index[ends] - growth.index[peaks]).max() if len(peaks) else pd.Timedelta(0)


def yearly_returns(curves: pd.DataFrame) -> pd.DataFrame:
    return _returns_by(curves, pd.Index(curves.index.year, name="year", dtype=int))


def monthly_returns(curves: pd.DataFrame) -> pd.DataFrame:
    return _returns_by(curves, curves.index.to_period("M").rename("month"))


def _returns_by(curves: pd.DataFrame, periods: pd.Index) -> pd.DataFrame:
    """From one period's last close to the next one's. An index that misses either has none."""
    is_last = ~periods.duplicated(keep="last")
    levels = curves.apply(_over_holidays).to_numpy()
    ends = levels[is_last]
    starts = np.vstack([levels[:1], ends[:-1]])
    returns = ends / np.where(starts > 0, starts, np.nan) - 1
    return pd.DataFrame(returns, periods[is_last], curves.columns)


def _over_holidays(curve: pd.Series) -> pd.Series:
    known = curve.dropna()
    if known.empty:
        return curve
    is_near = (curve.index >= known.index[0] - HOLIDAYS) & (
        curve.index <= known.index[-1] + HOLIDAYS
    )
    return curve.ffill().bfill().where(is_near)
