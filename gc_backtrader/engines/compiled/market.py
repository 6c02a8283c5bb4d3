"""One symbol's prices and terms of trading, as the kernels read them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.years import YEAR
from gc_backtrader.model.filters import Floats

# The columns of ``legs``. Row t leads from close t to the next.
PRICE, COST, SHARES_PER_CASH, CLOSE, INTEREST, FEE = range(6)


@dataclass(frozen=True, eq=False)
class Market:
    dates: pd.DatetimeIndex
    close: Floats
    legs: Floats
    start: int  # the first bar that is traded and measured
    fills_at_close: bool
    has_rates: bool

    @classmethod
    def of(cls, frame: pd.DataFrame, execution: Execution) -> Self:
        dates, close = frame.index, np.array(frame["close"], dtype=float)
        at_close, costs = execution.fill == "close", execution.costs.rates(frame)
        legs = np.zeros((len(frame) - 1, FEE + 1))
        legs[:, PRICE] = execution.fill_prices(frame)
        legs[:, COST] = costs[:-1] if at_close else costs[1:]
        legs[:, SHARES_PER_CASH] = 1 / (legs[:, PRICE] * (1 + legs[:, COST]))
        legs[:, CLOSE] = close[1:]
        if execution.cash_rate is not None:
            levels = execution.cash_rate.growth(dates)
            legs[:, INTEREST] = levels[1:] / levels[:-1] - 1
        if execution.borrow_rate:
            years = np.asarray((dates[1:] - dates[:-1]) / YEAR)
            legs[:, FEE] = close[:-1] * execution.borrow_rate * years
        return cls(
            dates=dates,
            close=close,
            legs=legs,
            start=0 if execution.trade_from is None else dates.searchsorted(execution.trade_from),
            fills_at_close=at_close,
            has_rates=execution.cash_rate is not None or execution.borrow_rate > 0,
        )
