"""From the sides that a rule wants to a sleeve's money, as ``backtest``'s broker keeps it."""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gc_backtrader.account.metrics import CURVE_METRICS, Totals, from_totals
from gc_backtrader.account.years import years_of
from gc_backtrader.model.filters import Floats
from gc_backtrader.research.engine.jit import LANES, inlined, kernel
from gc_backtrader.research.engine.market import (
    CLOSE,
    COST,
    FEE,
    INTEREST,
    PRICE,
    SHARES_PER_CASH,
    Market,
)

SWEEP_METRICS = (*CURVE_METRICS, "exposure", "cycles")
Sides: TypeAlias = NDArray[np.int8]  # wanted at each close (a row): 1 long, 0 flat, -1 short

# A lane's state, by its offset. The first rows are the totals; the gains are over the cash rate.
_WIDTH = LANES
_EQUITY, _GAINS, _SQUARES, _LOSSES, _LOWEST, _HELD, _ENTRIES, _RAW_SQUARES = range(
    0, 8 * _WIDTH, _WIDTH
)
_CASH, _SHARES, _PROCEEDS, _LEVEL, _FEES, _INTEREST = range(8 * _WIDTH, 14 * _WIDTH, _WIDTH)
_TOTALS = 8


class Paths(NamedTuple):
    """By bar and column, for a sleeve that starts with 1. The last two are sums so far."""

    equity: Floats
    shares: Floats  # held into each close
    fees: Floats
    interest: Floats


def _accrue(state: Floats, lanes: int, rate: float, fee_per_share: float) -> None:
    for i in range(lanes):
        shares = state[_SHARES + i]
        is_short = shares < 0.0
        earned = (state[_CASH + i] - (state[_PROCEEDS + i] if is_short else 0.0)) * rate
        fee = -shares * fee_per_share if is_short else 0.0
        state[_CASH + i] += earned - fee
        state[_INTEREST + i] += earned
        state[_FEES + i] += fee


inlined(_accrue)


@cache
def _kernel() -> Any:
    def trade(
        sides: Sides, legs: Floats, at_close: bool, has_rates: bool, totals: Floats, paths: Floats
    ) -> None:
        for first in range(0, sides.shape[1], _WIDTH):
            lanes = min(sides.shape[1] - first, _WIDTH)
            state = np.zeros(14 * _WIDTH)
            for i in range(_WIDTH):
                state[_EQUITY + i] = state[_CASH + i] = state[_LOWEST + i] = state[_LEVEL + i] = 1.0
            for t in range(len(legs)):
                price, per_cash, close = legs[t, PRICE], legs[t, SHARES_PER_CASH], legs[t, CLOSE]
                cost, rate = price * legs[t, COST], legs[t, INTEREST]
                # A night's interest goes to what was held through it.
                if has_rates and not at_close:
                    _accrue(state, lanes, rate, legs[t, FEE])
                for i in range(lanes):
                    wanted = float(sides[t, np.uint64(first + i)])
                    cash, shares = state[_CASH + i], state[_SHARES + i]
                    trades = not (wanted * shares > 0.0)
                    free = cash + shares * price - abs(shares) * cost
                    new = wanted * (free if free > 0.0 else 0.0) * per_cash
                    state[_CASH + i] = free - new * price - abs(new) * cost if trades else cash
                    state[_SHARES + i] = new if trades else shares
                    if has_rates:
                        state[_PROCEEDS + i] = -new * price if trades else state[_PROCEEDS + i]
                    state[_ENTRIES + i] += 1.0 if trades & (new != 0.0) else 0.0
                if has_rates and at_close:
                    _accrue(state, lanes, rate, legs[t, FEE])
                for i in range(lanes):
                    before, shares = state[_EQUITY + i], state[_SHARES + i]
                    equity = state[_CASH + i] + shares * close
                    growth = equity / before
                    raw = growth - 1.0 if before > 0.0 else np.nan
                    gain = raw - rate
                    loss = gain if gain < 0.0 else 0.0
                    level = state[_LEVEL + i] * growth
                    level = level if level < 1.0 else 1.0
                    state[_EQUITY + i], state[_LEVEL + i] = equity, level
                    state[_GAINS + i] += gain
                    state[_SQUARES + i] += gain * gain
                    state[_LOSSES + i] += loss * loss
                    if has_rates:
                        state[_RAW_SQUARES + i] += raw * raw
                    state[_LOWEST + i] = level if level < state[_LOWEST + i] else state[_LOWEST + i]
                    state[_HELD + i] += 1.0 if shares != 0.0 else 0.0
                for plane in range(len(paths)):
                    offset = (_EQUITY, _SHARES, _FEES, _INTEREST)[plane]
                    for i in range(lanes):
                        paths[plane, t + 1, np.uint64(first + i)] = state[np.uint64(offset + i)]
            for row in range(_TOTALS):
                for i in range(lanes):
                    totals[row, first + i] = state[row * _WIDTH + i]

    return kernel(trade, "(i1[:, ::1], f8[:, ::1], b1, b1, f8[:, ::1], f8[:, :, ::1])")


def _traded(
    sides: Sides, market: Market, first: int, last: int, planes: int
) -> tuple[Floats, Floats]:
    sides = np.require(sides[first:last], np.int8, ["C", "W"])
    legs = np.require(market.legs[first:last], float, ["C", "W"])
    if len(sides) != len(legs):
        raise ValueError(f"{len(sides)} rows of sides can't be traded over {len(legs)} bars")
    totals = np.empty((_TOTALS, sides.shape[1]))
    paths = np.empty((planes, last - first + 1, sides.shape[1]))
    paths[:, 0] = 0.0
    paths[:1, 0] = 1.0
    _kernel()(sides, legs, market.fills_at_close, market.has_rates, totals, paths)
    return totals, paths


def equity_of(sides: Sides, market: Market, first: int | None = None) -> Floats:
    """The equity from 1 of trading each column, flat before bar ``first`` or the market's start."""
    first = market.start if first is None else first
    return _traded(sides, market, first, len(market.legs), planes=1)[1][0]


def paths_of(sides: Sides, market: Market, first: int | None = None) -> Paths:
    first = market.start if first is None else first
    return Paths(*_traded(sides, market, first, len(market.legs), planes=4)[1])


def totals_of(sides: Sides, market: Market, first: int, last: int) -> Floats:
    """What ``metrics_from`` needs, with a column for each column of sides."""
    return _traded(sides, market, first, last, planes=0)[0]


def metrics_from(totals: Floats, market: Market, first: int, last: int) -> Floats:
    equity, gains, squares, losses, lowest, held, entries, raw_squares = totals
    steps, years = last - first, years_of(market.dates[first : last + 1])
    metrics = from_totals(Totals(equity, gains, squares, losses, lowest), steps, years)
    if market.has_rates:
        raw = gains + market.legs[first:last, INTEREST].sum()
        plain = from_totals(Totals(equity, raw, raw_squares, losses, lowest), steps, years)
        metrics["volatility"] = plain["volatility"]
    return np.array([*metrics.values(), held / steps, entries])


def metrics_of(
    sides: Sides, market: Market, first: int | None = None, last: int | None = None
) -> Floats:
    """SWEEP_METRICS by column, of trading from flat at bar ``first`` to bar ``last``."""
    first = market.start if first is None else first
    last = len(market.legs) if last is None else last
    return metrics_from(totals_of(sides, market, first, last), market, first, last)
