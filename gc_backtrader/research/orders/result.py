"""The list of orders."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gc_backtrader.common.display import Result
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.steadiness import Steadiness


@dataclass(frozen=True, eq=False, repr=False)
class OrdersResult(Result):
    """The orders to enter before the next bar. Nothing is sent to a broker.

    Print it for the list, or use ``explore()``, ``save(folder)`` and ``to_dict()``.

    Attributes
    ----------
    table : DataFrame
        A row for each order: market sales, market purchases, then resting orders. ``shares`` is
        negative for a sale. ``order`` is Backtrader's type, such as "Market" or "Stop", and
        ``price`` the stop or limit, or the last close for a market order. ``held`` and ``target``
        are the position before and after the market orders. ``is_steady`` is False if the
        symbol's orders change with a later start, or with prices moved within their rounding.
        ``limit_price``, ``trail_amount``, ``trail_percent``, ``valid_until`` and ``note`` have
        the rest of a resting order. In ``note``, "after entry" marks a bracket's exits, and "OCO"
        orders of which one cancels the other.
    positions : DataFrame
        A row for each symbol that is or will be held: ``symbol``, ``date``, ``close``, ``held``,
        ``target``, the target's ``weight`` in the account, and ``is_steady``.
    as_of : Timestamp
        The date of the latest prices.
    value : float
        The account's value at the last close: yours, or else the strategy's.
    cash_left : float or None
        Your cash after the market orders and their costs, if they fill at the last close.
    left_alone : dict
        Your shares in the symbols that the strategy doesn't trade.
    warnings : list of str
        Reasons to look again before you trade, such as old prices.
    is_complete : bool
        False if the strategy places orders at the open or on a timer, which can't be known yet.

    Examples
    --------
    >>> study = gcb.Study.from_prices(gcb.sample_prices()[0])
    >>> orders = study.orders({"filter": "gc3"}, holdings={"GOOG": 20}, cash=5000)
    >>> orders.table[["symbol", "shares", "order"]].values.tolist()
    [['GOOG', -20.0, 'Market']]
    """

    table: pd.DataFrame
    positions: pd.DataFrame
    as_of: pd.Timestamp
    value: float
    cash_left: float | None
    left_alone: dict[str, float]
    warnings: list[str]
    is_complete: bool
    notes: list[str]  # how the list differs from the strategy's own, and why
    steadiness: Steadiness
    strategy: str
    settings: dict[str, Any]
    prices: Frames
