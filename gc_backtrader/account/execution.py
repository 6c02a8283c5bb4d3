"""How signals become trades: the fill, the costs, the cash and the lots."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from gc_backtrader.account.costs import Costs
from gc_backtrader.common.formatting import assignments
from gc_backtrader.errors import PriceError, SettingsError
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import check_choice, check_number
from gc_backtrader.prices.symbols import same_symbol

FILLS = {
    "close": "the close that gave the signal, as in the paper; a real order can't know that price",
    "next-open": "the next bar's open",
    "next-close": "the next bar's close",
}
DEFAULT_CASH = 1_000_000.0

Lots = float | Mapping[str, float] | None


def has_opens(frame: pd.DataFrame) -> bool:
    return bool(frame["open"].notna().all())


def lot_of(lots: Lots, symbol: str) -> float | None:
    """The symbol's board lot, or None for fractional shares."""
    if isinstance(lots, Mapping):
        found = [size for name, size in lots.items() if same_symbol(str(name), symbol)]
        if not found:
            raise SettingsError(f"no lot is given for {symbol}; give one for every symbol")
        lots = found[0]
    if lots is not None:
        check_number("lot", lots, "a number of shares above 0", lambda x: x > 0)
    return lots


@dataclass(frozen=True)
class Execution:
    fill: str = "close"
    costs: Costs = Costs()  # noqa: RUF009 (frozen)
    cash: float = DEFAULT_CASH
    lot: Lots = None

    def __post_init__(self) -> None:
        check_choice("fill", self.fill, FILLS)
        check_number("cash", self.cash, "above 0 and at most 1e15", lambda x: 0 < x <= 1e15)

    def check(self, symbol: str, frame: pd.DataFrame) -> None:
        lot_of(self.lot, symbol)
        if self.fill == "next-open" and not has_opens(frame):
            raise PriceError(
                f"{symbol}: has no open column, which next-open fills need; "
                "use --fill next-close or --fill close"
            )

    def fill_prices(self, frame: pd.DataFrame) -> Floats:
        """For each bar but the last, the price at which its signal trades."""
        prices = frame["open" if self.fill == "next-open" else "close"].to_numpy()
        return prices[:-1] if self.fill == "close" else prices[1:]

    def legs(self, frame: pd.DataFrame) -> Floats:
        """What holding, entering and leaving multiply a sleeve by, from each close to the next."""
        close, fills = frame["close"].to_numpy(), self.fill_prices(frame)
        rates = self.costs.rates(frame.index)
        rates = rates[:-1] if self.fill == "close" else rates[1:]
        hold = close[1:] / close[:-1]
        enter = close[1:] / (fills * (1 + rates))
        leave = fills * (1 - rates) / close[:-1]
        return np.column_stack([hold, enter, leave])

    def describe(self, proportional_only: bool = False) -> list[str]:
        shares = "fractional shares"
        if self.lot is not None and not proportional_only:
            sizes = assignments(self.lot) if isinstance(self.lot, Mapping) else f"{self.lot:g}"
            shares = f"whole lots ({sizes})"
        cash = "Cash" if proportional_only else f"Cash of {self.cash:,.12g}"
        return [
            f"Orders fill at {FILLS[self.fill]}.",
            self.costs.describe(proportional_only),
            f"{cash} is split equally among the symbols and never rebalanced; {shares}; "
            "no interest. Buy-and-hold and the index pay no costs.",
        ]

    def as_dict(self) -> dict[str, Any]:
        lot = dict(self.lot) if isinstance(self.lot, Mapping) else self.lot
        return {"fill": self.fill, **self.costs.as_dict(), "cash": self.cash, "lot": lot}
