"""From the sides that a rule wants to a sleeve's money, as ``backtest``'s broker keeps it."""

from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from gc_backtrader.account.metric_table import SWEEP_METRICS
from gc_backtrader.account.metrics import Totals, from_totals, is_ruin
from gc_backtrader.account.years import years_of
from gc_backtrader.common.jit import LANES, inlined, kernel, pick
from gc_backtrader.engines.compiled.market import (
    CLOSE,
    COST,
    FEE,
    INTEREST,
    PRICE,
    SHARES_PER_CASH,
    Market,
)
from gc_backtrader.model.filters import Floats

Sides: TypeAlias = NDArray[np.int8]  # wanted at each close (a row): 1 long, 0 flat, -1 short

# A lane's state, by its offset. The first rows are the totals; the gains are over the cash rate.
_WIDTH = LANES
_EQUITY, _GAINS, _SQUARES, _LOSSES, _LOWEST, _HELD, _ENTRIES, _RAW_SQUARES, _INVESTED = range(
    0, 9 * _WIDTH, _WIDTH
)
_CASH, _SHARES, _PROCEEDS, _LEVEL, _FEES, _INTEREST = range(9 * _WIDTH, 15 * _WIDTH, _WIDTH)
_TOTALS = 9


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


def _opening_state() -> Floats:
    state = np.zeros(15 * _WIDTH)
    for i in range(_WIDTH):
        state[_EQUITY + i] = state[_CASH + i] = state[_LOWEST + i] = state[_LEVEL + i] = 1.0
    return state


def _tally(state: Floats, i: int, growth: float, gain: float) -> None:
    loss = gain if gain < 0.0 else 0.0
    level, lowest = state[_LEVEL + i] * growth, state[_LOWEST + i]
    state[_LEVEL + i] = level if level < 1.0 else 1.0
    state[_LOWEST + i] = pick(level < lowest, level, lowest)
    state[_GAINS + i] += gain
    state[_SQUARES + i] += gain * gain
    state[_LOSSES + i] += loss * loss


def _store_totals(state: Floats, totals: Floats, first: int, lanes: int) -> None:
    for row in range(_TOTALS):
        for i in range(lanes):
            totals[row, first + i] = state[row * _WIDTH + i]


inlined(_accrue, _opening_state, _tally, _store_totals)


@cache
def _kernel() -> Any:
    def trade(
        sides: Sides, legs: Floats, at_close: bool, has_rates: bool, totals: Floats, paths: Floats
    ) -> None:
        for first in range(0, sides.shape[1], _WIDTH):
            lanes = min(sides.shape[1] - first, _WIDTH)
            state = _opening_state()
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
                    state[_CASH + i] = pick(trades, free - new * price - abs(new) * cost, cash)
                    state[_SHARES + i] = pick(trades, new, shares)
                    if has_rates:
                        state[_PROCEEDS + i] = pick(trades, -new * price, state[_PROCEEDS + i])
                    state[_ENTRIES + i] += 1.0 if trades & (new != 0.0) else 0.0
                if has_rates and at_close:
                    _accrue(state, lanes, rate, legs[t, FEE])
                for i in range(lanes):
                    before, shares = state[_EQUITY + i], state[_SHARES + i]
                    equity = state[_CASH + i] + shares * close
                    growth = equity / before
                    raw = growth - 1.0 if before > 0.0 else np.nan
                    state[_EQUITY + i] = equity
                    _tally(state, i, growth, raw - rate)
                    if has_rates:
                        state[_RAW_SQUARES + i] += raw * raw
                    state[_HELD + i] += 1.0 if shares != 0.0 else 0.0
                    weight = abs(shares) * close / equity
                    state[_INVESTED + i] += weight if equity > 0.0 else 0.0
                for plane in range(len(paths)):
                    offset = (_EQUITY, _SHARES, _FEES, _INTEREST)[plane]
                    for i in range(lanes):
                        paths[plane, t + 1, np.uint64(first + i)] = state[np.uint64(offset + i)]
            _store_totals(state, totals, first, lanes)

    return kernel(trade, "(i1[:, ::1], f8[:, ::1], b1, b1, f8[:, ::1], f8[:, :, ::1])")


@cache
def _long_kernel() -> Any:
    def trade_long(sides: Sides, legs: Floats, first_close: float, totals: Floats) -> None:
        """Long or flat, with no interest, a bar's growth is one of four that all lanes share."""
        for first in range(0, sides.shape[1], _WIDTH):
            lanes = min(sides.shape[1] - first, _WIDTH)
            state, before = _opening_state(), first_close
            for t in range(len(legs)):
                close, leaving = legs[t, CLOSE], legs[t, PRICE] * (1.0 - legs[t, COST]) / before
                entering, holding, before = legs[t, SHARES_PER_CASH] * close, close / before, close
                for i in range(lanes):
                    wanted, held = float(sides[t, np.uint64(first + i)]), state[_SHARES + i]
                    if held > 0.0:
                        growth = holding if wanted > 0.0 else leaving
                    else:
                        growth = entering if wanted > 0.0 else 1.0
                    state[_SHARES + i] = wanted
                    state[_EQUITY + i] *= growth
                    state[_ENTRIES + i] += wanted - wanted * held
                    state[_HELD + i] += wanted
                    _tally(state, i, growth, growth - 1.0)
            for i in range(lanes):  # a long position is the whole sleeve
                state[_INVESTED + i] = state[_HELD + i]
            _store_totals(state, totals, first, lanes)

    return kernel(trade_long, "(i1[:, ::1], f8[:, ::1], f8, f8[:, ::1])")


def _from_start(sides: Sides, market: Market) -> tuple[Sides, Floats]:
    sides = np.require(sides[market.start : len(market.legs)], np.int8, ["C", "W"])
    legs = np.require(market.legs[market.start :], float, ["C", "W"])
    if len(sides) != len(legs):
        raise ValueError(f"{len(sides)} rows of sides can't be traded over {len(legs)} bars")
    return sides, legs


def _traded(sides: Sides, market: Market, planes: int) -> tuple[Floats, Floats]:
    sides, legs = _from_start(sides, market)
    totals = np.empty((_TOTALS, sides.shape[1]))
    paths = np.empty((planes, len(legs) + 1, sides.shape[1]))
    paths[:, 0] = 0.0
    paths[:1, 0] = 1.0
    _kernel()(sides, legs, market.fills_at_close, market.has_rates, totals, paths)
    return totals, paths


def paths_of(sides: Sides, market: Market) -> Paths:
    """Of trading each column, flat before the market's start."""
    return Paths(*_traded(sides, market, planes=4)[1])


def totals_of(sides: Sides, market: Market) -> Floats:
    """What ``metrics_from`` needs, with a column for each column of sides."""
    # Chosen by column, so that a combination's last bits don't depend on its neighbours.
    needs_cash = np.full(sides.shape[1], market.has_rates)
    if sides.min() < 0:  # much quicker to ask than by column
        needs_cash |= sides.min(axis=0) < 0
    if needs_cash.all():
        return _traded(sides, market, planes=0)[0]
    totals = np.empty((_TOTALS, sides.shape[1]))
    _long_kernel()(*_from_start(sides, market), market.close[market.start], totals)
    if needs_cash.any():
        totals[:, needs_cash] = _traded(sides[:, needs_cash], market, planes=0)[0]
    return totals


def metrics_from(totals: Floats, market: Market) -> Floats:
    """SWEEP_METRICS, by column."""
    equity, gains, squares, losses, lowest, held, entries, raw_squares, invested = totals
    steps, years = len(market.legs) - market.start, years_of(market.dates[market.start :])
    plain, over_cash = Totals(equity, gains, squares, losses, lowest), None
    if market.has_rates:
        raw = gains + market.legs[market.start :, INTEREST].sum()
        plain, over_cash = Totals(equity, raw, raw_squares, losses, lowest), plain
    metrics = from_totals(plain, steps, years, over_cash)
    metrics |= {
        "exposure": held / steps,
        "cycles": entries,
        "invested": invested / (steps + 1),
        "is_ruined": is_ruin(metrics["max_drawdown"]),
    }
    return np.array([metrics[name] for name in SWEEP_METRICS])
