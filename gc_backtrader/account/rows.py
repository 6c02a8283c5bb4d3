"""A whole account's metrics as one row of a sweep, without the tables of a backtest."""

import numpy as np

from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.account.metrics import curve_metrics, is_ruin


def account_row(ledger: Ledger, cash_rate: CashRate | None = None) -> dict[str, float]:
    """SWEEP_METRICS and ``buy_and_hold``, as in the last row of a backtest's ``metrics``."""
    closes = [holding.close.to_numpy() for holding in ledger.holdings]
    held = [close[-1] / close[0] if close[0] > 0 else np.nan for close in closes]
    return portfolio_metrics(ledger, cash_rate) | {"buy_and_hold": sum(held) / len(held) - 1}


def portfolio_metrics(ledger: Ledger, cash_rate: CashRate | None) -> dict[str, float]:
    """SWEEP_METRICS. A symbol's exposure counts only while it is listed."""
    metrics = curve_metrics(ledger.growth, cash_rate, opening=1.0)
    return metrics | {
        "exposure": float(np.mean(ledger.exposures * ledger.listed)),
        "cycles": sum(len(holding.cycles) for holding in ledger.holdings),
        "invested": ledger.invested,
        "is_ruined": is_ruin(metrics["max_drawdown"]),
    }
