"""What a trade costs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gc_backtrader.account import tariffs
from gc_backtrader.account.tariffs import Instruments
from gc_backtrader.common.formatting import rate
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import check_rate
from gc_backtrader.prices.attrs import SYMBOL

Rate = float | str
HONG_KONG = "hk"


@dataclass(frozen=True)
class Costs:
    """Fractions of a trade's value, on each side, and perhaps Hong Kong's dated charges."""

    flat: float = 0.0
    hong_kong: bool = False
    brokerage: float = 0.0
    slippage: float = 0.0
    instrument: Instruments = None

    @classmethod
    def of(
        cls,
        costs: Rate,
        brokerage: Rate = 0.0,
        slippage: Rate = 0.0,
        instrument: Instruments = None,
    ) -> Self:
        is_hong_kong = isinstance(costs, str) and costs.strip().lower() == HONG_KONG
        if instrument is not None and not is_hong_kong:
            raise SettingsError("instrument decides Hong Kong's stamp duty, so it needs costs hk")
        return cls(
            flat=0.0 if is_hong_kong else check_rate("costs", costs, other=HONG_KONG),
            hong_kong=is_hong_kong,
            brokerage=check_rate("brokerage", brokerage),
            slippage=check_rate("slippage", slippage),
            instrument=tariffs.check_instruments(instrument),
        )

    def changed(self, given: Mapping[str, Any]) -> Self:
        """With these options, as users give them, in place of its own."""
        changed = self.of(**{**self.as_dict(), "instrument": None, **given})
        if changed.hong_kong and "instrument" not in given:
            return replace(changed, instrument=self.instrument)
        return changed

    @property
    def extras(self) -> dict[str, float]:
        """The rates that are added to the costs, by name."""
        return {"brokerage": self.brokerage, "slippage": self.slippage}

    @property
    def steady_rate(self) -> float:
        return self.flat + self.brokerage + self.slippage

    def instrument_of(self, frame: pd.DataFrame) -> str:
        return tariffs.instrument_of(self.instrument, frame.attrs.get(SYMBOL, ""), frame.attrs)

    def rates(self, frame: pd.DataFrame) -> Floats:
        """The proportional part on each of a symbol's dates."""
        dates = frame.index
        if not self.hong_kong:
            return np.full(len(dates), self.steady_rate)
        tariffs.warn_if_early(dates[0].date())
        tariffs.warn_if_foreign(frame.attrs.get(SYMBOL, ""), frame.attrs)
        instrument = self.instrument_of(frame)
        starts = [tariffs.SCHEDULE_START, *tariffs.CHANGES]
        rates = np.array([tariffs.proportional_rate(day, instrument) for day in starts])
        changes = np.array(tariffs.CHANGES, dtype="datetime64[us]")
        return rates[np.searchsorted(changes, dates.to_numpy(), side="right")] + self.steady_rate

    def describe(self, proportional_only: bool = False) -> str:
        parts = [rate(self.flat)] if self.flat else []
        if self.hong_kong:
            charges = "Hong Kong's charges of each trade's date"
            if proportional_only:
                charges = f"the proportional part (no fixed fees, limits or rounding) of {charges}"
            parts.append(charges)
        parts += [f"{rate(value)} {name}" for name, value in self.extras.items() if value]
        return f"Costs on each side: {' plus '.join(parts)}." if parts else "No trading costs."

    def as_dict(self) -> dict[str, Any]:
        costs = HONG_KONG if self.hong_kong else self.flat
        found: dict[str, Any] = {"costs": costs, **self.extras}
        return found if self.instrument is None else found | {"instrument": self.instrument}
