"""Several symbols on one calendar, as the validation's steps share them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution, has_opens
from gc_backtrader.account.metrics import equal_sleeves
from gc_backtrader.account.years import years_of
from gc_backtrader.common.formatting import count
from gc_backtrader.engines.compiled.market import Market
from gc_backtrader.engines.grid import check_memory
from gc_backtrader.engines.search import Search
from gc_backtrader.engines.setups.from_prices import check_prices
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
        return np.array([own.close[-1] / own.close[own.start] for own in self.markets.values()])

    def cash(self, dates: pd.DatetimeIndex) -> Floats:
        """The growth of idle cash."""
        rate = self.execution.cash_rate
        return np.ones(len(dates)) if rate is None else rate.growth(dates)


def checked_panel(frames: Frames, execution: Execution, search: Search) -> tuple[Panel, list[str]]:
    """Also the symbols without opens, for which the next close stands in."""
    lacking = []
    if execution.fill == "next-open":
        lacking = [symbol for symbol, frame in frames.items() if not has_opens(frame)]
    if len(lacking) == len(frames):
        execution = replace(execution, fill="next-close")
    else:
        frames = frames | {own: frames[own].assign(open=frames[own]["close"]) for own in lacking}
    if search.is_compiled:
        execution = replace(execution, lot=None)
    panel = Panel(frames, execution)
    for symbol, frame in frames.items():
        execution.check(symbol, frame)
    bars = len(panel.dates)
    if bars < LEAST_BARS:
        raise PriceError(f"a validation takes at least {LEAST_BARS} bars, not {count(bars, 'bar')}")
    for symbol, frame in frames.items():
        check_prices(symbol, frame, execution, search.warm_up + 1)
    bytes_each = (1 if search.is_compiled else 100) * len(frames) + 150
    check_memory(search.grid.size, bars * bytes_each, count(bars, "bar"))
    execution.warn_if_doubtful(panel.measured)
    return panel, lacking
