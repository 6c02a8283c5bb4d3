"""What a trade costs."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from gc_backtrader.account import tariffs
from gc_backtrader.common.formatting import rate
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import check_rate

Rate = float | str
HONG_KONG = "hk"


@dataclass(frozen=True)
class Costs:
    """Fractions of a trade's value, on each side, and perhaps Hong Kong's dated charges."""

    flat: float = 0.0
    hong_kong: bool = False
    brokerage: float = 0.0
    slippage: float = 0.0

    @classmethod
    def of(cls, costs: Rate, brokerage: Rate = 0.0, slippage: Rate = 0.0) -> Self:
        is_hong_kong = isinstance(costs, str) and costs.strip().lower() == HONG_KONG
        return cls(
            0.0 if is_hong_kong else check_rate("costs", costs, other=HONG_KONG),
            is_hong_kong,
            check_rate("brokerage", brokerage),
            check_rate("slippage", slippage),
        )

    @property
    def steady_rate(self) -> float:
        return self.flat + self.brokerage + self.slippage

    def rates(self, dates: pd.DatetimeIndex) -> Floats:
        """The proportional part on each date."""
        if not self.hong_kong:
            return np.full(len(dates), self.steady_rate)
        tariffs.warn_if_early(dates[0].date())
        starts = [tariffs.SCHEDULE_START, *tariffs.CHANGES]
        rates = np.array([tariffs.proportional_rate(day) for day in starts])
        changes = np.array(tariffs.CHANGES, dtype="datetime64[us]")
        return rates[np.searchsorted(changes, dates.to_numpy(), side="right")] + self.steady_rate

    def describe(self, proportional_only: bool = False) -> str:
        parts = [rate(self.flat)] if self.flat else []
        if self.hong_kong:
            charges = "Hong Kong's charges of each trade's date"
            if proportional_only:
                charges = f"the proportional part (no fixed fees, limits or rounding) of {charges}"
            parts.append(charges)
        extras = {"brokerage": self.brokerage, "slippage": self.slippage}
        parts += [f"{rate(value)} {name}" for name, value in extras.items() if value]
        return f"Costs on each side: {' plus '.join(parts)}." if parts else "No trading costs."

    def as_dict(self) -> dict[str, Any]:
        costs = HONG_KONG if self.hong_kong else self.flat
        return {"costs": costs, "brokerage": self.brokerage, "slippage": self.slippage}
