"""Figures about cycles, drawdowns and money, and returns by year and month."""

import numpy as np
import pandas as pd

from gc_backtrader.account.benchmark import HOLIDAYS
from gc_backtrader.account.comparison import portfolio_name
from gc_backtrader.account.cycles import win_rate
from gc_backtrader.account.history import Holding
from gc_backtrader.account.ledger import Ledger, Sleeve
from gc_backtrader.account.metrics import NOISE, drawdowns
from gc_backtrader.account.years import years_of
from gc_backtrader.model.filters import Floats

_DAY = np.timedelta64(1, "D")


def statistics_of(ledger: Ledger) -> pd.DataFrame:
    """A row for each symbol, and last the portfolio's, whose profit includes any remainder."""
    rows = {
        sleeve.holding.symbol: _row([sleeve], sleeve.growth, sleeve.equity)
        for sleeve in ledger.sleeves
    }
    whole = _row(ledger.sleeves, ledger.growth, ledger.equity)
    whole["profit"] += ledger.remainder.iloc[-1]
    rows[portfolio_name(ledger)] = whole
    return pd.DataFrame.from_dict(rows, orient="index", dtype=float).rename_axis("symbol")


def contributions_of(ledger: Ledger) -> pd.DataFrame:
    holdings = ledger.holdings
    columns = {
        "profit": ledger.gains[:, -1],
        "contribution": ledger.contributions,
        "weight": np.nansum(np.abs(ledger.weights), axis=1) / len(ledger.dates),
        "cycles": [len(holding.cycles) for holding in holdings],
        "win_rate": [win_rate(holding.cycles) for holding in holdings],
        "costs_paid": [float(holding.costs_paid) for holding in holdings],
    }
    return pd.DataFrame(columns, pd.Index([holding.symbol for holding in holdings], name="symbol"))


def _row(sleeves: list[Sleeve], growth: pd.Series, equity: pd.Series) -> dict[str, float]:
    holdings = [sleeve.holding for sleeve in sleeves]
    closed = [cycle for holding in holdings for cycle in holding.cycles if not cycle.is_open]
    returns = np.array([cycle.net_return for cycle in closed] or [np.nan])
    profits = np.array([cycle.profit for cycle in closed])
    days = [(cycle.left - cycle.entered) / _DAY for cycle in closed] or [np.nan]
    return {
        "profit_factor": _profit_factor(returns, NOISE),
        "mean_cycle": returns.mean(),
        "best_cycle": returns.max(),
        "worst_cycle": returns.min(),
        "mean_holding_days": float(np.abs(days).mean()),
        "longest_drawdown_days": longest_drawdown(growth) / _DAY,
        "costs_paid": sum(holding.costs_paid for holding in holdings),
        "profit": sum(sleeve.profit for sleeve in sleeves),
        "cash_profit_factor": _profit_factor(profits, NOISE * abs(equity.iloc[0])),
        "turnover": _turnover(holdings, equity),
    }


def _profit_factor(gains: Floats, least_loss: float) -> float:
    won, lost = gains[gains > 0].sum(), -gains[gains < 0].sum()
    return won / lost if lost > least_loss else np.nan


def _turnover(holdings: list[Holding], equity: pd.Series) -> float:
    """How often a year the account is bought and sold: half of each fill's share of its value."""
    values, years = equity.to_numpy(), years_of(equity.index)
    dealt = [
        (fill.date, abs(fill.size * fill.price) * blotter.multiplier)
        for holding in holdings
        for blotter in holding.blotters
        for fill in blotter.fills
    ]
    if not (years > 0 and (values > 0).all()):
        return np.nan
    bars = equity.index.searchsorted(pd.DatetimeIndex([date for date, _ in dealt]), side="right")
    shares = np.array([value for _, value in dealt]) / values[np.maximum(bars - 1, 0)]
    return float(shares.sum()) / 2 / years


def longest_drawdown(growth: pd.Series) -> pd.Timedelta:
    """From a peak to the bar that regains it, or to the last bar."""
    is_down = drawdowns(growth.to_numpy(), opening=1.0) < -NOISE
    edges = np.diff(is_down.astype(int), prepend=0, append=0)
    peaks = np.maximum(np.flatnonzero(edges == 1) - 1, 0)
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
    starts = np.vstack([np.where(np.isnan(levels[0]), np.nan, 1.0), ends[:-1]])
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
