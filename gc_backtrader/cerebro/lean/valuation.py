"""The value of cash and plain stock, rounded at each step as Backtrader's broker rounds it."""

import math
from typing import Any, TypeAlias

import backtrader as bt
import numpy as np

from gc_backtrader.model.filters import Floats

_NUMBERS = (float, int)
_CALLED_ON_EACH_STEP = (
    "getvalue",
    "getvaluesize",
    "get_leverage",
    "get_margin",
    "profitandloss",
    "cashadjust",
    "get_credit_interest",
    "_get_credit_interest",
    "stocklike",
)


# The account's value; the positions' value, and the same less what is borrowed; their gain.
Figures: TypeAlias = tuple[float, float, float, float]


def has_standard_values(scheme: Any) -> bool:
    """Whether a commission scheme values positions, and charges interest, as Backtrader's does."""
    return all(
        getattr(type(scheme), name) is getattr(bt.CommInfoBase, name) and name not in vars(scheme)
        for name in _CALLED_ON_EACH_STEP
    )


def plain_sides(scheme: Any, shortcash: bool) -> tuple[bool, bool]:
    """Whether a short, and a long, is valued as shares are and leaves the cash alone each day."""
    is_stock = bool(scheme.stocklike and scheme.p.mult == 1 and scheme.p.leverage and shortcash)
    is_free = not scheme._creditrate
    return is_stock and is_free, is_stock and (is_free or not scheme.p.interest_long)


def is_exact(amount: Any) -> bool:
    """Whether an array of floats would hold it, and compute with it, just as Python does."""
    return isinstance(amount, _NUMBERS) and math.isfinite(amount)


def figures_of(cash: float, stocks: list[Any], is_behind: bool) -> Figures:
    gross = unlevered = unrealised = 0.0
    for size, price, listing, _ in stocks:
        cursor = listing.cursor
        close = listing.closes[(cursor.for_indicators if is_behind else cursor).place]
        worth, gain = size * close, size * (close - price)
        gross += worth
        unrealised += gain
        if worth > 0:
            unlevered = unlevered + (worth - gain) / listing.leverage + gain
        else:
            unlevered += worth
    return cash + unlevered, gross, unlevered, unrealised


def with_stock(
    total: Floats, size: Floats, price: Floats, close: Floats, leverage: float
) -> Floats:
    """``figures_of``'s unlevered value with one more position, for many steps at once."""
    worth, gain = size * close, size * (close - price)
    return np.where(worth > 0, total + (worth - gain) / leverage + gain, total + worth)
