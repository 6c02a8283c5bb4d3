"""A history's dividends and capital gains, beside what its closes and adjusted closes did."""

import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.faults.moves import evidence, log_moves, usual_move

_LEAST = 1e-4  # a step that is off by less than this is taken as right
_WAIT = 5  # bars that a quiet stock may take to show a dividend
LARGE = 0.2  # a payout beyond this share of the price is believed only where the price shows it
TINY = 0.0015  # a payout below this share may be a hundredth of the true one


@dataclass(frozen=True)
class Payouts:
    """Each array has a value for each bar. Payouts are shares of the close before."""

    bars: pd.DataFrame

    @cached_property
    def close(self) -> Floats:
        return self.bars["close"].to_numpy()

    @cached_property
    def moves(self) -> Floats:
        return log_moves(self.close)

    @cached_property
    def gaps(self) -> Floats:
        """The log move from the close before to the open. NaN where the open says nothing."""
        if "open" not in self.bars:
            return np.full(len(self.bars), np.nan)
        open_, before = self.bars["open"].to_numpy(), np.append(np.nan, self.close[:-1])
        with np.errstate(all="ignore"):
            gaps = np.log(open_ / before)
        # An open that is adjusted unlike its close would show a gap on every day.
        known = np.isfinite(gaps)
        if not known.any() or np.median(np.abs(gaps[known])) > 2 * np.mean(np.abs(self.moves)):
            return np.full(len(self.bars), np.nan)
        return np.where(known, gaps, np.nan)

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
    def amounts(self) -> Floats:
        """The listed payouts in money."""
        return self.listed * np.roll(self.close, 1)

    @cached_property
    def days(self) -> list[int]:
        return np.flatnonzero(self.listed > 0).tolist()

    @cached_property
    def steps(self) -> Floats:
        """The payout that each change in the ratio of adjusted to plain close implies."""
        factors = self.bars["adj_close"].to_numpy() / self.close
        return np.append(0.0, 1 - factors[:-1] / factors[1:])

    @cached_property
    def rounding(self) -> Floats:
        """How large a step can be from rounding alone."""
        adjusted = np.abs(self.bars["adj_close"].to_numpy())
        ticks = (10.0**-n for n in range(7) if np.array_equal(adjusted, adjusted.round(n)))
        rounding = 2 * next(ticks, 0.0) / np.minimum(adjusted, np.roll(adjusted, 1))
        idle = pd.Series(np.where(self.listed > 0, 0.0, np.abs(self.steps)))
        jitter = idle.rolling(41, center=True, min_periods=1).quantile(0.75, interpolation="lower")
        return rounding + 4 * jitter.to_numpy()

    @cached_property
    def noise(self) -> Floats:
        return _LEAST + self.rounding

    def _shares(self, name: str) -> Floats:
        if name not in self.bars:
            return np.zeros(len(self.bars))
        return np.append(0.0, self.bars[name].to_numpy()[1:] / self.close[:-1])

    def is_step(self, bar: int, share: float) -> bool:
        """Whether the step equals this payout. A vendor may divide by either day's close."""
        later = share / (share + math.exp(self.moves[bar]))
        error = min(abs(self.steps[bar] - share), abs(self.steps[bar] - later))
        return bool(error <= self.noise[bar] + 0.03 * share)

    def takes_a_hundredth(self, bar: int, share: float) -> bool:
        """Whether the step is a hundredth of this payout, as nearly as rounding shows."""
        step, hundredth = self.steps[bar], share / 100
        slack = min(self.rounding[bar], 0.6 * hundredth)
        return bool(abs(step - hundredth) < 0.1 * hundredth + slack)

    def first_trade(self, bar: int) -> int | None:
        """The first bar from an ex-day on whose close could show the dividend."""
        near = slice(bar, bar + _WAIT)
        is_live = self.moves[near] != 0
        if "volume" in self.bars:
            is_live |= self.bars["volume"].to_numpy()[near] > 0
        return bar + int(is_live.argmax()) if is_live.any() else None

    def odds(self, bar: int, share: float, rival: float) -> float:
        """The log-odds from the plain close that ``share`` was paid, and not ``rival``."""
        if (traded := self.first_trade(bar)) is None:
            return 0.0
        return evidence(self.moves[traded], fall(share), fall(rival), usual_move(self.moves, bar))

    def gap_odds(self, bar: int, share: float, rival: float) -> float:
        """The same from the open, which has less of the day's other news in it."""
        traded = self.first_trade(bar)
        if traded is None or not abs(self.gaps[traded]) > 0:
            return 0.0
        return evidence(self.gaps[traded], fall(share), fall(rival), usual_move(self.gaps, bar))

    def neighbours(self, bar: int, among: list[int]) -> list[int]:
        """The two ex-days before a bar and the two after it."""
        place = bisect_left(among, bar)
        return [day for day in among[max(place - 2, 0) : place + 3] if day != bar][:4]

    def distances(self, bar: int, factor: float, others: list[int]) -> Floats:
        """The log distance from ``factor`` times a payout to each of the others."""
        return np.abs(np.log(factor * self.amounts[bar] / self.amounts[others]))

    @cached_property
    def _intervals(self) -> Floats:
        return np.diff(self.bars.index[self.days].to_numpy()) / np.timedelta64(1, "D")

    @cached_property
    def _usual_interval(self) -> float:
        return float(np.quantile(self._intervals, 0.75)) if len(self.days) > 4 else 90.0

    def repeats(self) -> list[tuple[int, int]]:
        """Pairs of like dividends that are far closer together than the others."""
        return self._pairs([1], min(17, self._usual_interval / 3))

    def repeats_in_another_unit(self) -> list[tuple[int, int]]:
        """Close pairs in which one dividend is 100 or 10,000 times the other."""
        usual = self._usual_interval
        reach = min(31, usual / 3) if len(self.days) > 4 else 17
        return self._pairs([100, 10_000], max(reach, min(10, 0.6 * usual)))

    def _pairs(self, ratios: list[int], most_days: float) -> list[tuple[int, int]]:
        apart = np.abs(np.diff(np.log(self.amounts[self.days])))
        is_alike = (np.abs(apart[:, None] - np.log(ratios)) < 0.1).any(axis=1)
        pairs = np.flatnonzero(is_alike & (self._intervals <= most_days))
        return [(self.days[i], self.days[i + 1]) for i in pairs]


def fall(share: float) -> float:
    """The log move of a price that pays out this share of itself."""
    return math.log(max(1 - share, 1e-6))
