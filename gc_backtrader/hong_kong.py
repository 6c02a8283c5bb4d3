"""Hong Kong's charges on a share trade, by date, as a Backtrader commission scheme."""

import datetime as dt

import backtrader as bt

from gc_backtrader.account.tariffs import contract_note, warn_if_early
from gc_backtrader.cerebro.callers import trade_date
from gc_backtrader.model.settings import check_names, check_rate


class HongKongCommission(bt.CommInfoBase):
    """Stamp duty, levies and fees at the rates of each trade's date, for prices in HK$.

    Add it with ``cerebro.broker.addcommissioninfo``. Each side pays about 0.11% before brokerage.

    Parameters
    ----------
    brokerage, slippage : float or str, default 0
        Further charges on each side, as a share of the trade's value: 0.0003, "0.03%" or "3bp".

    Examples
    --------
    >>> note = gcb.HongKongCommission(brokerage="3bp").charges(123_400, "2024-01-02")
    >>> note["stamp_duty"], note["brokerage"]
    (124.0, 37.02)
    """

    params = (
        ("brokerage", 0.0),
        ("slippage", 0.0),
        ("stocklike", True),
        ("commtype", bt.CommInfoBase.COMM_PERC),
        ("percabs", True),
    )

    def __init__(self, **unknown: object) -> None:
        check_names(unknown, ("brokerage", "slippage"))
        super().__init__()
        self.p.brokerage = check_rate("brokerage", self.p.brokerage) + self.p.commission
        self.p.slippage = check_rate("slippage", self.p.slippage)

    def charges(self, value: float, date: dt.date | str) -> dict[str, float]:
        """The contract note of a trade worth ``value``, line by line."""
        day = dt.date.fromisoformat(str(date)[:10])
        return contract_note(value, day, self.p.brokerage, self.p.slippage)

    def _getcommission(self, size: float, price: float, pseudoexec: bool) -> float:
        """The hook behind both quotes and real charges."""
        day = trade_date()
        if not pseudoexec:
            warn_if_early(day)
        return round(sum(self.charges(size * price, day).values()), 2)
