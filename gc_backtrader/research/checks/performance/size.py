"""How much of the account a strategy puts to work."""

from dataclasses import dataclass

import numpy as np

from gc_backtrader.research.checks.runs.accounts import Account, gains_of
from gc_backtrader.research.checks.runs.book import Book, compounded

# Below this share, the idle cash decides the comparison with buy-and-hold, and not the signals.
SMALL = 0.5

_NEAR_PEAK = 90  # a percentile; a fixed number of shares is a large position only now and then


@dataclass(frozen=True)
class PositionSize:
    invested: float  # the share of the account, near its peak
    full_size_return: float  # roughly, had the positions been scaled up to the whole account

    @property
    def is_small(self) -> bool:
        return 0 < self.invested < SMALL

    def describe(self) -> str:
        return f"{self.invested * 100:.2g}%" if self.invested >= 1e-6 else "a trace"


def position_size(tested: Book) -> PositionSize:
    invested = float(np.mean([_near_peak(account) for account in tested]))
    interest = gains_of(tested.panel.cash(tested.panel.dates))[:, None]
    scale = 1 / invested if 0 < invested < 1 else 1.0
    growth = compounded(interest + scale * (tested.gains - interest))[-1, 0]
    return PositionSize(invested, float(growth - 1))


def _near_peak(account: Account) -> float:
    invested = np.abs(account.exposure[..., 0]).sum(axis=0)
    return float(np.percentile(invested[invested > 0], _NEAR_PEAK)) if invested.any() else 0.0
