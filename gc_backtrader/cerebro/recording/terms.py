"""The terms of trading in a user's own Cerebro, in words."""

import backtrader as bt

from gc_backtrader.account.execution import FILLS, BrokerTerms
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.cerebro.brokers.queries import fills_at_close
from gc_backtrader.cerebro.recording.recording import Recording
from gc_backtrader.cerebro.types import Broker, CommissionScheme
from gc_backtrader.common.formatting import money, rate, some

_SHOWN = {"mult": 1, "margin": None, "automargin": False, "leverage": 1, "interest": 0}


def terms_of(recording: Recording, ledger: Ledger) -> BrokerTerms:
    broker, cash = recording.broker, float(ledger.equity.iloc[0])
    fill = "close" if fills_at_close(broker) else "next-open"
    symbols = {holding.symbol for holding in ledger.holdings}
    schemes = {
        name: _scheme(broker.getcommissioninfo(feed))
        for feed, name in recording.roles.names.items()
        if name in symbols
    }
    costs = next(iter(schemes.values()))
    if len(set(schemes.values())) > 1:
        costs = some(f"{name} ({own})" for name, own in schemes.items())
    sentences = [
        f"The fills are the Cerebro's. Market orders fill at {FILLS[fill]}{_slippage(broker)}.",
        f"Commission: {costs}. Buy-and-hold and the index pay no costs.",
        f"The portfolio is the broker's account, which starts with {money(cash)}.",
    ]
    if ledger.deposits.any():
        sentences[-1] += (
            f" Deposits less withdrawals come to {money(ledger.deposits.iloc[-1])}, and returns "
            "are weighted by time."
        )
    if len(symbols) > 1:
        sentences.append("A symbol's return is its profit on an equal share of the cash.")
    return BrokerTerms(cash, sentences, {"fill": fill, "costs": costs})


def _slippage(broker: Broker) -> str:
    if share := getattr(broker.p, "slip_perc", 0):
        return f", with slippage of {rate(share)}"
    fixed = getattr(broker.p, "slip_fixed", 0)
    return f", with slippage of {fixed:g}" if fixed else ""


def _scheme(scheme: CommissionScheme) -> str:
    # How the commission is counted is decided in private, from several params.
    charge = getattr(type(scheme), "_getcommission", None)
    if charge is not bt.CommInfoBase._getcommission:
        commission = type(scheme).__name__
    elif not scheme.p.commission:
        commission = "none"
    elif scheme._commtype == bt.CommInfoBase.COMM_PERC:  # type: ignore[attr-defined]
        commission = f"{rate(scheme.p.commission)} a side"
    else:
        commission = f"{scheme.p.commission:g} a unit on each side"
    params = {name: getattr(scheme.p, name) for name in _SHOWN}
    return ", ".join([commission, *(f"{k}={v}" for k, v in params.items() if v != _SHOWN[k])])
