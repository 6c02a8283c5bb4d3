"""How signals become trades: the fill, the costs, the cash, the lots and the interest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.interest import CashRate, check_yearly_rate
from gc_backtrader.common.formatting import date
from gc_backtrader.common.options import COST_OPTIONS, DEFAULT_CASH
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
    def of(cls, **options: Any) -> Self:
        return cls().changed(options)

    def changed(self, given: Mapping[str, Any]) -> Self:
        """With these options, as users give them, in place of its own."""
        readers: dict[str, Callable[[Any], Any]] = {
            "trade_from": _first_date,
            "cash_rate": CashRate.of,
            "borrow_rate": lambda rate: check_yearly_rate(
                "borrow_rate", 0 if rate is None else rate
            ),
        }
        costs = self.costs.changed({name: given[name] for name in COST_OPTIONS if name in given})
        others = {
            name: readers[name](value) if name in readers else value
            for name, value in given.items()
            if name not in COST_OPTIONS
        }
        return replace(self, costs=costs, **others)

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


def _first_date(given: DateLike) -> pd.Timestamp | None:
    try:
        return Span.of(given, None).start
    except SettingsError:
        problem = f"trade_from must be a date such as 2014-03-31, not {given!r}"
        raise SettingsError(problem) from None
