"""A history's dividends and capital gains, beside what its closes and adjusted closes did."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.faults.moves import evidence, log_moves, usual_move

_LEAST = 1e-4  # no step that is off by less matters
_WAIT = 5  # bars that a quiet stock may take to show a dividend


@dataclass(frozen=True)
class Payouts:
    """Amounts are shares of the close before, and arrays have a value for each bar."""

    bars: pd.DataFrame

    @cached_property
    def close(self) -> Floats:
        return self.bars["close"].to_numpy()

    @cached_property
    def moves(self) -> Floats:
        return log_moves(self.close)

    @cached_property
    def dividends(self) -> Floats:
        return self._shares("dividends")

    @cached_property
    def gains(self) -> Floats:
        return self._shares("capital_gains")

    @cached_property
    def listed(self) -> Floats:
        return self.dividends + self.gains

    @cached_property
    def days(self) -> list[int]:
        return np.flatnonzero(self.listed > 0).tolist()

    @cached_property
    def steps(self) -> Floats:
        """What the adjusted close takes to have been paid."""
        factors = self.bars["adj_close"].to_numpy() / self.close
        return np.append(0.0, 1 - factors[:-1] / factors[1:])

    @cached_property
    def noise(self) -> Floats:
        """How large a step can be from rounding alone."""
        adjusted = np.abs(self.bars["adj_close"].to_numpy())
        ticks = (10.0**-n for n in range(7) if np.array_equal(adjusted, adjusted.round(n)))
        rounding = 2 * next(ticks, 0.0) / np.minimum(adjusted, np.roll(adjusted, 1))
        idle = pd.Series(np.where(self.listed > 0, 0.0, np.abs(self.steps)))
        jitter = idle.rolling(41, center=True, min_periods=1).quantile(0.75, interpolation="lower")
        return _LEAST + rounding + 4 * jitter.to_numpy()

    def _shares(self, name: str) -> Floats:
        if name not in self.bars:
            return np.zeros(len(self.bars))
        return np.append(0.0, self.bars[name].to_numpy()[1:] / self.close[:-1])

    def is_step(self, bar: int, share: float) -> bool:
        """Whether the step is this payout, set against the close before it or the one after."""
        later = share / (share + math.exp(self.moves[bar]))
        error = min(abs(self.steps[bar] - share), abs(self.steps[bar] - later))
        return bool(error <= self.noise[bar] + 0.03 * share)

    def odds(self, bar: int, share: float, rival: float) -> float:
        """The log-odds from the plain close that ``share`` was paid, and not ``rival``."""
        near = slice(bar, bar + _WAIT)
        is_live = self.moves[near] != 0
        if "volume" in self.bars:
            is_live |= self.bars["volume"].to_numpy()[near] > 0
        if not is_live.any():
            return 0.0
        move = self.moves[bar + is_live.argmax()]
        return evidence(move, fall(share), fall(rival), usual_move(self.moves, bar))

    def repeats(self) -> list[tuple[int, int]]:
        """Pairs of like dividends that are far closer together than the others."""
        if len(self.days) < 2:
            return []
        gaps = np.diff(self.bars.index[self.days].to_numpy()) / np.timedelta64(1, "D")
        usual = np.quantile(gaps, 0.75) if len(gaps) > 3 else 90
        amounts = self.listed[self.days] * self.close[np.array(self.days) - 1]
        is_alike = np.abs(np.diff(np.log(amounts))) < 0.1
        pairs = np.flatnonzero(is_alike & (gaps <= min(17, usual / 3)))
        return [(self.days[i], self.days[i + 1]) for i in pairs]


def fall(share: float) -> float:
    """The log move of a price that pays out this share of itself."""
    return math.log(max(1 - share, 1e-6))
