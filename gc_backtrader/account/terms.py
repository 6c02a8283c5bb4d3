"""The terms on which a run really traded, and the sentences that state them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from gc_backtrader.account.execution import FILLS, Execution, Lots
from gc_backtrader.account.interest import CashRate
from gc_backtrader.account.sizing import Sizing
from gc_backtrader.common.formatting import assignments, date, rate


class SizerUsed(NamedTuple):
    name: str  # with its params, as in "FixedSize(stake=1)"
    is_all_in: bool = False  # whether it is SleeveSizer
    lot: Lots = None


@dataclass(frozen=True)
class Terms:
    """What the broker and the strategy were set to when the run ended."""

    cash: float
    fill: str  # of market orders
    commission: str | None  # in words; None where it is the execution's costs
    sizer: SizerUsed | None  # None if the strategy never asked its sizer
    slippage: str = ""  # the broker's, in words
    checks_submitted: bool = False  # whether the broker checks the cash as an order is placed
    execution: Execution | None = None  # what was asked for, where we built the Cerebro
    is_proportional: bool = False  # whether only the proportional part of its costs was charged

    @classmethod
    def of(cls, execution: Execution) -> Self:
        """For a strategy that changes none of what was asked for."""
        sizer = SizerUsed("SleeveSizer", is_all_in=True, lot=execution.lot)
        return cls(execution.cash, execution.fill, None, sizer, execution=execution)

    @classmethod
    def compiled(cls, execution: Execution) -> Self:
        """For a compiled sweep, which knows neither lots nor fixed fees."""
        return replace(cls.of(replace(execution, lot=None)), is_proportional=True)

    @property
    def cash_rate(self) -> CashRate | None:
        return None if self.execution is None else self.execution.cash_rate

    def as_dict(self) -> dict[str, Any]:
        """The settings that repeat the run."""
        if self.execution is not None:
            return self.execution.as_dict()
        return {"fill": self.fill, "costs": self.commission, "cash": self.cash}

    def describe(self, symbols: int = 1, sizing: Sizing = "all-in") -> list[str]:
        """The fill, the costs and the sizes, and then what matters less."""
        sentences = [self._fills(), self._costs(), self._sizes(symbols, sizing), self._cash()]
        if self.execution is None:
            return sentences
        if differences := self._differences():
            sentences.append(f"Backtrader's own defaults differ: {'; '.join(differences)}.")
        if self.execution.trade_from is not None:
            start = date(self.execution.trade_from)
            sentences.append(f"Trading and all figures start on {start}; earlier bars warm up.")
        return sentences

    def _fills(self) -> str:
        is_changed = self.execution is not None and self.fill != self.execution.fill
        return (
            f"Market orders fill at {FILLS[self.fill]}."
            + (" The strategy set this itself." if is_changed else "")
            + (f" Slippage is {self.slippage}." if self.slippage else "")
        )

    def _costs(self) -> str:
        if self.execution is None:
            return f"Commission: {self.commission}."
        if self.commission is None:
            return self.execution.costs.describe(self.is_proportional)
        return f"Commission, which the strategy set itself: {self.commission}."

    def _sizes(self, symbols: int, sizing: Sizing) -> str:
        sizer = self.sizer
        if sizer is None or not sizer.is_all_in:
            has_lots = self.execution is not None and self.execution.lot is not None
            return (
                "The strategy sizes its own orders."
                if sizer is None
                else f"Orders without a size are sized by {sizer.name}."
            ) + (" The lot option therefore has no effect." if has_lots else "")
        shares = "fractional shares"
        if isinstance(sizer.lot, Mapping):
            shares = f"whole lots ({assignments(sizer.lot)})"
        elif sizer.lot is not None:
            shares = f"whole lots ({sizer.lot:g})"
        investor = "each entry"
        if sizing != "all-in":  # for its lots, or because the strategy gave some sizes itself
            investor = "an order without a size" if sizer.lot is None else "the sizer"
        if symbols == 1:
            return f"{investor.capitalize()} invests the whole account, in {shares}."
        if sizing == "pooled":
            return f"An order without a size takes an equal share of the cash, in {shares}."
        return (
            f"The cash is split equally among the symbols and never rebalanced; {investor} "
            f"invests a symbol's whole share, in {shares}."
        )

    def _cash(self) -> str:
        parts = [f"The account starts with {self.cash:,.12g}"]
        if self.execution is not None:
            if self.cash_rate is None:
                parts.append("idle cash earns no interest")
            else:
                parts.append(f"idle cash earns {self.cash_rate}, which is also the risk-free rate")
            if self.execution.borrow_rate:
                parts.append(f"shorts pay {rate(self.execution.borrow_rate)} a year")
        return f"{'; '.join(parts)}. Buy-and-hold and the index pay no costs."

    def _differences(self) -> list[str]:
        """Why a plain Cerebro would give this strategy another result."""
        differences = []
        if self.sizer is not None and self.sizer.is_all_in:
            differences.append("it trades 1 share at a time")
        if self.fill != "next-open":
            differences.append("it fills at the next open")
        if not self.checks_submitted:
            differences.append("it checks the cash when an order is submitted, as well as filled")
        return differences
