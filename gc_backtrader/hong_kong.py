"""Hong Kong's charges on a share trade, by date, as a Backtrader commission scheme."""

import datetime as dt

import backtrader as bt

from gc_backtrader.account.tariffs import (
    CHANGES,
    check_instruments,
    contract_note,
    instrument_of,
    warn_if_early,
    warn_if_foreign,
)
from gc_backtrader.cerebro.brokers.callers import occasion
from gc_backtrader.cerebro.feeds.sources import facts_of
from gc_backtrader.cerebro.insides import feed_name
from gc_backtrader.model.settings import check_names, check_rate


class HongKongCommission(bt.CommInfoBase):
    """Stamp duty, levies and fees at the rates of each trade's date, for prices in HK$.

    Add it with ``cerebro.broker.addcommissioninfo``. Each side pays about 0.11% before brokerage.
    A quote from ``getcommission`` is for the strategy's date, and outside a run the latest.

    Parameters
    ----------
    brokerage, slippage : float or str, default 0
        Further charges on each side, as a share of the trade's value: 0.0003, "0.03%" or "3bp".
    instrument : str or dict, optional
        "stock", "etf" or "reit", or that by feed name; the last two are now free of stamp duty.
        By default a feed is an ETF if Yahoo said so, and otherwise a stock.

    Examples
    --------
    >>> note = gcb.HongKongCommission(brokerage="3bp").charges(123_400, "2024-01-02")
    >>> note["stamp_duty"], note["brokerage"]
    (124.0, 37.02)
    """

    params = (
        ("brokerage", 0.0),
        ("slippage", 0.0),
        ("instrument", None),
        ("stocklike", True),
        ("commtype", bt.CommInfoBase.COMM_PERC),
        ("percabs", True),
    )

    def __init__(self, **unknown: object) -> None:
        check_names(unknown, ("brokerage", "slippage", "instrument"))
        super().__init__()
        self.p.brokerage = check_rate("brokerage", self.p.brokerage) + self.p.commission
        self.p.slippage = check_rate("slippage", self.p.slippage)
        self.p.instrument = check_instruments(self.p.instrument)

    def charges(self, value: float, date: dt.date | str, symbol: str = "") -> dict[str, float]:
        """The contract note of a trade worth ``value`` in HK$, line by line."""
        day = dt.date.fromisoformat(str(date)[:10])
        return self._note(value, day, instrument_of(self.p.instrument, symbol, {}))

    def _note(self, value: float, day: dt.date, instrument: str) -> dict[str, float]:
        return contract_note(value, day, instrument, self.p.brokerage, self.p.slippage)

    def _getcommission(self, size: float, price: float, pseudoexec: bool) -> float:
        """The hook behind both quotes and real charges."""
        day, feeds = occasion(self)
        day = day or CHANGES[-1]
        facts = [(feed_name(feed), facts_of(feed)) for feed in feeds] or [("", {})]
        if not pseudoexec:
            warn_if_early(day)
            warn_if_foreign(*facts[0])
        # Backtrader doesn't tell getcommission which feed it is asked about. If stocks and ETFs
        # share this object, it quotes the stock rate. Fills are charged the right rate.
        instruments = {instrument_of(self.p.instrument, *source) for source in facts}
        notes = (self._note(size * price, day, instrument) for instrument in instruments)
        return max(round(sum(note.values()), 2) for note in notes)
