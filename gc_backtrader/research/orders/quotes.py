"""Each symbol's last price as it is traded today, and what a trade in it costs."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from gc_backtrader.cerebro.recording.open_orders import LastPosition
from gc_backtrader.cerebro.types import CommissionScheme
from gc_backtrader.prices.attrs import last_traded_close


@dataclass(frozen=True)
class Quote:
    price: float
    adjustment: float  # the strategy's price over the traded one: 1 unless later dividends count
    scheme: CommissionScheme
    slippage: float

    @classmethod
    def of(cls, frame: pd.DataFrame, position: LastPosition) -> Self:
        bars = frame[["close"]].dropna().tail(1)
        bars.attrs = {**position.facts, **frame.attrs}
        close = float(bars["close"].iloc[-1])
        traded = last_traded_close(bars) or close
        return cls(traded, close / traded if traded else 1.0, position.scheme, position.slippage)

    def value(self, shares: float) -> float:
        """What a position adds to the account's value. For futures, that is their margin."""
        return float(self.scheme.getvaluesize(shares, self.price))

    def cash_tied(self, shares: float, price: float | None = None) -> float:
        """The cash that a position takes. A short sale of stock brings cash in."""
        value = self.scheme.getvaluesize(shares, self.price if price is None else price)
        return float(value / self.scheme.get_leverage() if value > 0 else value)

    def cost(self, shares: float, price: float | None = None) -> float:
        """The commission and slippage of a trade."""
        if not shares:
            return 0.0
        price = self.price if price is None else price
        slipped = abs(shares * price) * self.slippage * self.scheme.p.mult
        return float(self.scheme.getcommission(shares, price) + slipped)
