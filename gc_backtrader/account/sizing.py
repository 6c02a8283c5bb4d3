"""How a run shared its money among its symbols, judged by the size of its entries."""

from typing import Literal, TypeAlias

import numpy as np

from gc_backtrader.account.history import Holding
from gc_backtrader.account.ledger import Ledger
from gc_backtrader.model.filters import Floats

Sizing: TypeAlias = Literal["all-in", "sized", "pooled"]

# As shares of a sleeve. An all-in sizer keeps about 2% back when it can't know the fill's price,
# and whole lots never leave more than half.
_ALL_IN_MEAN, _ALL_IN_LEAST = 0.97, 0.9
_SLEEVE_LEAST, _SLEEVE_MOST = 0.5, 1.02


def sizing_of(ledger: Ledger) -> Sizing:
    """See ``BacktestResult.sizing``."""
    shares = np.concatenate([_sleeve_shares(holding, ledger) for holding in ledger.holdings])
    if not len(shares):
        return "all-in"
    if not ((shares >= _SLEEVE_LEAST) & (shares <= _SLEEVE_MOST)).all():
        return "pooled" if len(ledger.holdings) > 1 else "sized"
    return "all-in" if shares.mean() >= _ALL_IN_MEAN and shares.min() >= _ALL_IN_LEAST else "sized"


def _sleeve_shares(holding: Holding, ledger: Ledger) -> Floats:
    """What each cycle put in, over what an equal sleeve would have held at the time."""
    steps = np.array([cycle.last_entry_step for cycle in holding.cycles], dtype=np.int64)
    profits = np.array([cycle.profit for cycle in holding.cycles])
    stakes = np.array([cycle.stake for cycle in holding.cycles])
    sleeves = ledger.paid_in[steps] / len(ledger.holdings) + holding.interest.at(steps)
    sleeves += profits.cumsum() - profits
    return np.divide(stakes, sleeves, out=np.full(len(steps), np.inf), where=sleeves > 0)
