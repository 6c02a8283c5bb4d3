"""Simpler things to do with the same money, on the same fills and costs."""

from contextlib import suppress

import numpy as np
import pandas as pd

from gc_backtrader.account.metrics import curve_metrics
from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.plan import ValidationPlan
from gc_backtrader.research.checks.runs.accounts import Account, gains_of, kept_after_trade
from gc_backtrader.research.checks.runs.book import Book, Curve, combined, compounded, steady
from gc_backtrader.research.checks.runs.panel import Panel
from gc_backtrader.research.checks.runs.trader import RunFailedError, Trader

FAST, SLOW = 10, 30  # bars, as in Backtrader's MA_CrossOver


def rival_curves(trader: Trader, plan: ValidationPlan, tested: Book) -> pd.DataFrame:
    """The growth of the strategy and of each rival. Only buy-and-hold pays no costs."""
    panel = tested.panel
    steadies = (_same_exposure(panel, account) for account in tested)
    curves = {
        "strategy": tested.equity[:, 0],
        "buy_and_hold": panel.buy_and_hold.to_numpy(),
        "same_exposure": combined(panel, panel.dates, steadies)[:, 0],
        "cash": panel.cash(panel.dates),
        "average_cross": _average_cross(panel),
    }
    if plan.has_filter and plan.tested["filter"] != "ls":
        with suppress(RunFailedError):  # a subclass may need its own filter; no check reads this
            curves["least_squares"] = trader.run(plan.tested | {"filter": "ls"}).equity[:, 0]
    return pd.DataFrame(curves, panel.dates)


def rival_table(curves: pd.DataFrame, panel: Panel) -> pd.DataFrame:
    rate = panel.execution.cash_rate
    rows = {name: curve_metrics(curve, rate) for name, curve in curves.items()}
    return pd.DataFrame(rows).T.rename_axis("series")


def _same_exposure(panel: Panel, account: Account) -> Curve:
    """Bought at the first fill, and brought back to the mean exposure at each later one."""
    wanted = account.exposure.mean(axis=1, keepdims=True)
    close, fills = account.close, account.fills
    to_fill, to_close = fills / close[:, :-1], close[:, 1:] / fills
    after = 1 + (wanted * (to_close - 1)).sum(axis=0)
    held = np.zeros(fills.shape)
    held[:, 1:] = (wanted * to_close / np.maximum(after, 1e-9))[:, :-1]
    before = 1 + (held * (to_fill - 1)).sum(axis=0)
    drifted = held * to_fill / np.maximum(before, 1e-9)
    kept = kept_after_trade(drifted, np.broadcast_to(wanted, held.shape), account.rates)
    # What a steady exposure earns beyond its symbols' moves is its interest, less its fees.
    moves = (wanted * (close[:, 1:] / close[:, :-1] - 1)).sum(axis=0)
    interest = gains_of(steady(panel, account, wanted[:, 0]).equity) - moves
    return Curve(account.dates, compounded(before * kept * after - 1 + interest))


def _average_cross(panel: Panel) -> Floats:
    sides = {}
    for symbol, frame in panel.frames.items():
        close = frame["close"]
        is_above = close.rolling(FAST).mean() > close.rolling(SLOW).mean() * (1 + 1e-12)
        sides[symbol] = is_above.to_numpy(dtype=np.int8)[:, None]
    return Book.of_sides(panel, sides).equity[:, 0]
