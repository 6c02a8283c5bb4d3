"""How signals become trades: the fill, the costs, the cash, the lots and the interest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gc_backtrader.account.costs import Costs, Rate
from gc_backtrader.account.interest import CashRate, YearlyRates, check_yearly_rate
from gc_backtrader.account.tariffs import Instruments
from gc_backtrader.common.formatting import assignments, date, rate
from gc_backtrader.common.options import DEFAULT_CASH
from gc_backtrader.errors import PriceError, SettingsError, option, warn
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import check_choice, check_number
from gc_backtrader.prices.options import DateLike, Span
from gc_backtrader.prices.symbols import same_symbol

FILLS = {
    "close": "the close that gave the signal, as in the paper; a real order can't know that price",
    "next-open": "the next bar's open",
    "next-close": "the next bar's close",
}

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
    trade_from: pd.Timestamp | None = None
    cash_rate: CashRate | None = None
    borrow_rate: float = 0.0

    @classmethod
    def of(
        cls,
        fill: str = "close",
        costs: Rate = 0.0,
        brokerage: Rate = 0.0,
        slippage: Rate = 0.0,
        instrument: Instruments = None,
        cash: float = DEFAULT_CASH,
        lot: Lots = None,
        **options: Any,
    ) -> Self:
        """From the options as users give them. The other ``options`` are ``with_options``'s."""
        checked = Costs.of(costs, brokerage, slippage, instrument)
        return cls(fill, checked, cash, lot).with_options(**options)

    @property
    def is_proportional(self) -> bool:
        """Whether results scale with the cash: there are no whole lots and no fixed fees."""
        return self.lot is None and not self.costs.hong_kong

    def __post_init__(self) -> None:
        check_choice("fill", self.fill, FILLS)
        check_number("cash", self.cash, "above 0 and at most 1e15", lambda x: 0 < x <= 1e15)

    def check(self, symbol: str, frame: pd.DataFrame) -> None:
        lot_of(self.lot, symbol)
        if self.fill == "next-open" and not has_opens(frame):
            raise PriceError(
                f"{symbol}: has no open column, which next-open fills need; "
                f"use {option('fill', 'next-close')} or {option('fill', 'close')}"
            )
        if problem := self.ends_too_soon(frame):
            raise PriceError(f"{symbol}: {problem}")

    def ends_too_soon(self, frame: pd.DataFrame) -> str | None:
        if self.trade_from is None or len(self.measured(frame)) >= 2:
            return None
        return (
            f"its prices end on {date(frame.index[-1])}, which leaves nothing to trade from "
            f"{date(self.trade_from)}"
        )

    def with_options(
        self,
        trade_from: DateLike = None,
        cash_rate: YearlyRates = None,
        borrow_rate: Rate | None = None,
    ) -> Self:
        """With these options as users give them."""
        try:
            start = Span.of(trade_from, None).start
        except SettingsError:
            problem = f"trade_from must be a date such as 2014-03-31, not {trade_from!r}"
            raise SettingsError(problem) from None
        return replace(
            self,
            trade_from=start,
            cash_rate=CashRate.of(cash_rate),
            borrow_rate=check_yearly_rate("borrow_rate", 0 if borrow_rate is None else borrow_rate),
        )

    def warn_if_doubtful(self, measured: Mapping[str, pd.DataFrame]) -> None:
        """Of options that don't fit these symbols or their dates."""
        if self.cash_rate is not None:
            first = min(frame.index[0] for frame in measured.values())
            self.cash_rate.warn_if_short(first, max(frame.index[-1] for frame in measured.values()))
        if isinstance(self.costs.instrument, Mapping):
            for name in self.costs.instrument:
                if not any(same_symbol(name, symbol) for symbol in measured):
                    warn(f"instrument names {name}, which is not among the symbols")

    def measured(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Without the bars that only warm up."""
        return frame if self.trade_from is None else frame.loc[self.trade_from :]

    def fill_prices(self, frame: pd.DataFrame) -> Floats:
        """For each bar but the last, the price at which its signal trades."""
        prices = frame["open" if self.fill == "next-open" else "close"].to_numpy()
        return prices[:-1] if self.fill == "close" else prices[1:]

    def legs(self, frame: pd.DataFrame) -> Floats:
        """What holding, entering and leaving multiply a sleeve by, from each close to the next."""
        close, fills = frame["close"].to_numpy(), self.fill_prices(frame)
        rates = self.costs.rates(frame)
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
        sentences = [
            f"Orders fill at {FILLS[self.fill]}.",
            self.costs.describe(proportional_only),
            f"{cash} is split equally among the symbols and never rebalanced; {shares}; "
            f"{self._interest()}. Buy-and-hold and the index pay no costs.",
        ]
        if self.trade_from is not None:
            start = date(self.trade_from)
            sentences.append(f"Trading and all figures start on {start}; earlier bars warm up.")
        return sentences

    def _interest(self) -> str:
        parts = []
        if self.cash_rate is not None:
            parts.append(f"idle cash earns {self.cash_rate}, which is also the risk-free rate")
        if self.borrow_rate:
            parts.append(f"shorts pay {rate(self.borrow_rate)} a year")
        return "; ".join(parts) or "no interest"

    def as_dict(self) -> dict[str, Any]:
        lot = dict(self.lot) if isinstance(self.lot, Mapping) else self.lot
        return {
            "fill": self.fill,
            **self.costs.as_dict(),
            "cash": self.cash,
            "lot": lot,
        } | self.options()

    def options(self) -> dict[str, Any]:
        """Those that are on. One that is off must not hide a strategy's param of its name."""
        options = {
            "trade_from": self.trade_from,
            "cash_rate": self.cash_rate and self.cash_rate.plain(),
            "borrow_rate": self.borrow_rate or None,
        }
        return {name: value for name, value in options.items() if value is not None}
