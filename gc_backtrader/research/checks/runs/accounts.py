"""What runs did with a sum of money, in the one form that every check reads."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from gc_backtrader.account.metrics import NOISE
from gc_backtrader.engines.compiled.market import COST, PRICE, Market
from gc_backtrader.engines.compiled.trading import Sides, paths_of
from gc_backtrader.model.filters import Floats, Ints

Flags: TypeAlias = NDArray[np.bool_]

NO_SHARES = 5e-13  # of an account that starts with 1; less is what rounding leaves of a sale

_MOST_EXPOSURE = 10.0  # a short's grows without limit as its account nears ruin


def gains_of(equity: Floats) -> Floats:
    """Each step's return. An account can lose all that it has, and then earns nothing."""
    before, after = equity[:-1], np.maximum(equity[1:], 0)
    return np.divide(after, before, out=np.ones(before.shape), where=before > 0) - 1


@dataclass(frozen=True, eq=False)
class Account:
    """One symbol's sleeve, or the money that several symbols share. It starts with 1.

    The axes are symbol, then bar or step, then run. Step t leads from close t to the next.
    """

    symbols: list[str]
    dates: pd.DatetimeIndex
    symbol_steps: list[Ints]  # by symbol, those that end on a bar of its own
    close: Floats
    fills: Floats  # where each step's market orders trade
    rates: Floats  # and what they cost
    equity: Floats  # by bar and run
    growth: Floats  # by symbol and run: what became of an equal share of the money
    sides: Sides  # wanted at each close
    shares: Floats  # held into each close
    placed: Floats  # held from each step's fill, before any stop or limit is hit

    @classmethod
    def sleeve(
        cls,
        symbol: str,
        market: Market,
        *,
        equity: Floats,
        sides: Sides,
        shares: Floats,
        placed: Floats,
    ) -> Self:
        """From arrays by measured bar and run."""
        legs = market.legs[market.start :]
        return cls(
            symbols=[symbol],
            dates=market.dates[market.start :],
            symbol_steps=[np.arange(len(legs))],
            close=market.close[None, market.start :, None],
            fills=legs[None, :, PRICE, None],
            rates=legs[None, :, COST, None],
            equity=equity,
            growth=equity[-1:],
            sides=sides[None],
            shares=shares[None],
            placed=placed[None],
        )

    @classmethod
    def of_sides(cls, symbol: str, market: Market, sides: Sides) -> Self:
        """A sleeve that is all in on the side wanted. ``sides`` has the warm-up bars too."""
        paths = paths_of(sides, market)
        return cls.sleeve(
            symbol,
            market,
            equity=paths.equity,
            sides=sides[market.start :],
            shares=paths.shares,
            placed=paths.shares[1:],
        )

    def runs(self, numbers: list[int]) -> Self:
        names = ("equity", "growth", "sides", "shares", "placed")
        return replace(self, **{name: getattr(self, name)[..., numbers] for name in names})

    @cached_property
    def gains(self) -> Floats:
        return gains_of(self.equity)

    @cached_property
    def exposure(self) -> Floats:
        """Each position as a share of the account, just after each step's fill.

        Nothing later than the fill goes into it. A stop that is hit during a bar would otherwise
        seem to have foreseen that bar's fall.
        """
        change = np.zeros(self.equity[:-1].shape)
        # A symbol at a time, as the arrays of a large rotation are some 100 MB each.
        for place, fills in enumerate(self.fills):
            before = self.shares[place, :-1]
            change += before * (fills - self.close[place, :-1])
            change -= np.abs(self.placed[place] - before) * (fills * self.rates[place])
        return _share_of(self.placed * self.fills, self.equity[:-1] + change)

    def exposure_at_close(self, bar: int | slice) -> Floats:
        return _share_of(self.shares[:, bar] * self.close[:, bar], self.equity[bar])

    def gains_joined(self, step: int, held: Floats) -> Floats:
        """The runs' returns over a step, for one who comes to it with the exposures ``held``."""
        staying = self._to_fill(step, self.exposure_at_close(step))
        joining = self._to_fill(step, held)
        factor = np.divide(joining, staying, out=np.ones(staying.shape), where=staying > 0)
        return np.maximum((1 + self.gains[step]) * factor, 0) - 1

    def _to_fill(self, step: int, held: Floats) -> Floats:
        move = self.fills[:, step] / self.close[:, step]
        growth = 1 + (held * (move - 1)).sum(axis=0)
        drifted = _share_of(held * move, growth)
        return growth * kept_after_trade(drifted, self.exposure[:, step], self.rates[:, step])

    @cached_property
    def exposure_before_fills(self) -> Floats:
        before = self.shares[:, :-1]
        moved = (before * (self.fills - self.close[:, :-1])).sum(axis=0)
        return _share_of(before * self.fills, self.equity[:-1] + moved)


def kept_after_trade(before: Floats, after: Floats, rates: Floats | float) -> Floats:
    """What is left of 1 once the exposures, by symbol, are changed and the costs are paid."""
    signed = rates * np.sign(after - before)
    left, spread_over = 1 + (signed * before).sum(axis=0), 1 + (signed * after).sum(axis=0)
    return np.clip(left / np.maximum(spread_over, NOISE), 0, 1)


def _share_of(values: Floats, equity: Floats) -> Floats:
    """``values`` are overwritten."""
    values /= np.where(equity > 0, equity, np.inf)
    return np.clip(values, -_MOST_EXPOSURE, _MOST_EXPOSURE, out=values)
