"""Several symbols on one calendar, as the validation's steps share them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.metrics import equal_sleeves
from gc_backtrader.account.years import years_of
from gc_backtrader.cerebro.strategies.params import bars_needed
from gc_backtrader.common.formatting import count
from gc_backtrader.engines.compiled.market import Market
from gc_backtrader.engines.grid import Grid, check_memory
from gc_backtrader.engines.setups.base import Setup
from gc_backtrader.errors import PriceError
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.read import Frames, shared_calendar

LEAST_BARS = 120


@dataclass(frozen=True, eq=False)
class Panel:
    frames: Frames  # with the bars that only warm up
    execution: Execution

    @cached_property
    def markets(self) -> dict[str, Market]:
        return {symbol: Market.of(frame, self.execution) for symbol, frame in self.frames.items()}

    @cached_property
    def measured(self) -> Frames:
        return {symbol: self.execution.measured(frame) for symbol, frame in self.frames.items()}

    @cached_property
    def dates(self) -> pd.DatetimeIndex:
        return shared_calendar(self.measured)

    @cached_property
    def years(self) -> float:
        return years_of(self.dates)

    @cached_property
    def buy_and_hold(self) -> pd.Series:
        return equal_sleeves([frame["close"] for frame in self.measured.values()])

    @cached_property
    def held(self) -> Floats:
        """The growth of buy-and-hold in each symbol."""
        return np.array([m.close[-1] / m.close[m.start] for m in self.markets.values()])

    def dates_of(self, symbol: str) -> pd.DatetimeIndex:
        market = self.markets[symbol]
        return market.dates[market.start :]

    def holding(self, symbols: tuple[str, ...]) -> Self:
        """With these symbols alone."""
        if symbols == tuple(self.frames):
            return self
        return replace(self, frames={symbol: self.frames[symbol] for symbol in symbols})

    def filled_at(self, fill: str) -> Self:
        return replace(self, execution=replace(self.execution, fill=fill))

    def cash(self, dates: pd.DatetimeIndex) -> Floats:
        """The growth of idle cash."""
        rate = self.execution.cash_rate
        return np.ones(len(dates)) if rate is None else rate.growth(dates)


def checked_panel(setup: Setup, grid: Grid, is_compiled: bool) -> Panel:
    """Of all the feeds. Raises if they are too short, or the grid too large, to validate."""
    frames = {symbol: _with_usable_opens(frame) for symbol, frame in setup.frames.items()}
    panel = Panel(frames, replace(setup.execution, lot=None) if is_compiled else setup.execution)
    for symbol, frame in frames.items():
        panel.execution.check(symbol, frame)
    check_length(panel)
    setup.check(bars_needed(setup.strategy, grid.axes) + 1)
    bars, bytes_each = len(panel.dates), (1 if is_compiled else 100) * len(frames) + 150
    check_memory(grid.size, bars * bytes_each, count(bars, "bar"))
    return panel


def check_length(panel: Panel) -> None:
    if (bars := len(panel.dates)) < LEAST_BARS:
        raise PriceError(f"a validation takes at least {LEAST_BARS} bars, not {count(bars, 'bar')}")


def _with_usable_opens(frame: pd.DataFrame) -> pd.DataFrame:
    """A user's feeds are not cleaned, so an open may be missing here and there, or 0."""
    is_unusable = ~(frame["open"] > 0)
    if not is_unusable.any() or frame["open"].isna().all():
        return frame
    return frame.assign(open=frame["open"].mask(is_unusable, frame["close"]))
