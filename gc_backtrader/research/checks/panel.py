"""Several symbols on one calendar, as the validation's steps share them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.metrics import equal_sleeves
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.read import Frames, shared_calendar
from gc_backtrader.research.engine.compiled import Positions, growth_of


@dataclass(frozen=True, eq=False)
class Panel:
    frames: Frames
    execution: Execution

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return shared_calendar(self.frames)

    @cached_property
    def closes(self) -> dict[str, Floats]:
        return {symbol: frame["close"].to_numpy() for symbol, frame in self.frames.items()}

    @cached_property
    def legs(self) -> dict[str, Floats]:
        return {symbol: self.execution.legs(frame) for symbol, frame in self.frames.items()}

    @cached_property
    def buy_and_hold(self) -> pd.Series:
        return equal_sleeves([frame["close"] for frame in self.frames.values()])

    def sleeve(self, symbol: str, positions: Positions, first: int = 0) -> pd.Series:
        """The growth of trading one series of wanted positions, flat before bar ``first``."""
        growth = growth_of(positions[first:, None], self.legs[symbol][first:])
        return pd.Series(growth[:, 0], self.frames[symbol].index[first:])

    def portfolios(self, positions: dict[str, Positions]) -> Floats:
        """Equal sleeves' growth on the shared calendar, for each column of positions."""
        total: Floats = np.zeros(1)
        for symbol, frame in self.frames.items():
            latest = np.maximum(frame.index.searchsorted(self.dates, side="right") - 1, 0)
            total = total + growth_of(positions[symbol], self.legs[symbol])[latest]
        return total / len(self.frames)
