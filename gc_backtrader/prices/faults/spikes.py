"""Closes that jump: spikes that revert, changes of unit, and what may be splits."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import percent
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.faults.fillers import before_listing
from gc_backtrader.prices.faults.moves import is_jump, log_moves, usual_move
from gc_backtrader.prices.faults.negatives import near_zero
from gc_backtrader.prices.faults.units import unit_changes
from gc_backtrader.prices.findings import DOUBTFUL, MENDED, Findings

_LEAST = 0.1  # the smallest move that can be a spike
_LONGEST_IDLE, _LONGEST_TRADED = 20, 5  # bars
_MOST_LOOKED_AT = 2000  # of the largest moves


def _spikes(moves: Floats) -> Iterator[slice]:
    """The stretches of bars between an unusually large move and one that nearly undoes it."""
    sizes = np.abs(moves)
    large = np.flatnonzero(sizes > _LEAST)
    large = np.sort(large[np.argsort(-sizes[large])[:_MOST_LOOKED_AT]])
    free_from = 0
    for start in large.tolist():
        if start < free_from:
            continue
        later = moves[start + 1 : start + 1 + _LONGEST_IDLE]
        backs = np.flatnonzero(np.abs(later) > 0.5 * sizes[start])
        if backs.size:
            stop = start + 1 + backs[0]
            is_undone = abs(moves[start : stop + 1].sum()) < 0.25 * sizes[start]
            if is_undone and sizes[start] > 8 * usual_move(moves, start):
                free_from = stop + 1
                yield slice(start, stop)


def _is_idle(volume: Floats, spike: slice) -> bool:
    """Whether nothing traded, at a time when the source did record volume."""
    around = volume[max(spike.start - _LONGEST_IDLE, 0) : spike.stop + _LONGEST_IDLE]
    return bool((volume[spike] == 0).all() and (around > 0).any())


def _is_borne_out(frame: pd.DataFrame, moves: Floats, spike: slice) -> bool:
    """Whether the next bar traded near the spike, as after a half day that was given no volume."""
    close, open_ = frame["close"].to_numpy(), frame["open"].to_numpy()
    move, after = moves[spike.start], frame.iloc[spike.stop]
    reached = [after["open"], after["high" if move > 0 else "low"]]
    # Some sources fill in the open with the close before, and widen the range to hold it.
    near = slice(max(spike.start - _LONGEST_IDLE, 1), spike.stop + _LONGEST_IDLE)
    if np.mean((open_ == np.roll(close, 1))[near]) > 0.5 or is_jump(moves)[spike.start]:
        reached = [price for price in reached if not np.isclose(price, close[spike.stop - 1])]
    with np.errstate(all="ignore"):
        distances = np.abs(np.log(np.array(reached) / close[spike.start]))
    return bool(after["volume"] > 0 and (distances < min(0.5 * abs(move), 0.25)).any())


def _is_false(frame: pd.DataFrame, moves: Floats, spike: slice) -> bool:
    """Whether no trade, on its bars or on the next, supports a spike."""
    return _is_idle(frame["volume"].to_numpy(), spike) and not _is_borne_out(frame, moves, spike)


def without_idle_spikes(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    volume = frame["volume"].to_numpy()
    if not (volume == 0).any():
        return frame
    moves, kept = log_moves(frame["close"].to_numpy()), np.ones(len(frame), dtype=bool)
    for spike in _spikes(moves):
        if _is_false(frame, moves, spike):
            kept[spike], move = False, moves[spike.start]
            kind = "dropped a spike that reverts, on no volume"
            findings.at(MENDED, kind, frame.index[spike], _change(move), move)
    return frame if kept.all() else frame[kept]


def with_sound_fillers(frame: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Filler bars at a price that the trades before and after both rule out get the close before.

    Unlike a spike, they need not revert: shares often resume at a new level after a suspension.
    """
    is_traded = frame["volume"].to_numpy() > 0
    if is_traded.all() or not is_traded.any():
        return frame
    moves = log_moves(frame["close"].to_numpy())
    is_filler = ~is_traded & ~(frame["high"].to_numpy() > frame["low"].to_numpy())
    jumps, units, free_from = is_jump(moves), unit_changes(moves), int(is_traded.argmax())
    for start in np.flatnonzero(jumps & is_filler)[:_MOST_LOOKED_AT].tolist():
        if start <= free_from:
            continue
        is_same = is_filler[start + 1 :] & (np.abs(np.cumsum(moves[start + 1 :])) < _LEAST)
        stop = start + 1 + int(np.argmin(np.append(is_same, False)))
        if stop == len(frame):
            is_wrong = units[start] != 0
        else:
            turns_back = jumps[stop] and moves[stop] * moves[start] < 0
            is_wrong = turns_back or (units[start] != 0 and abs(moves[stop]) > 0.25)
            is_wrong = is_wrong and not _is_borne_out(frame, moves, slice(start, stop))
        if is_wrong:
            frame, bars, free_from = frame.copy(), frame.index[start:stop], stop
            before = frame.iloc[start - 1]
            for name in ("open", "high", "low", "close", "traded"):
                price = before["traded" if name == "traded" else "close"]
                frame.loc[bars, name] = frame.loc[bars, name].where(
                    frame.loc[bars, name].isna(), price
                )
            kind = "replaced a far-off price on no volume with the close before"
            findings.at(MENDED, kind, bars, _change(moves[start]), moves[start])
    return frame


def doubt_jumps(frame: pd.DataFrame, findings: Findings, passes_zero: bool) -> None:
    """In a series that ``passes_zero``, the large returns near zero have been explained."""
    close, stamps = frame["close"].to_numpy(), frame.index
    moves = log_moves(close)
    if np.abs(moves).max() <= _LEAST:
        return
    units = unit_changes(moves)
    is_new = ~near_zero(close) if passes_zero else np.ones(len(frame), dtype=bool)
    for spike in _spikes(moves):
        if not is_new[spike.start]:
            continue
        move = moves[spike.start]
        bars = spike.stop - spike.start
        is_wild = bars <= 2 and abs(move) > max(math.log(1.3), 15 * usual_move(moves, spike.start))
        is_wild |= bars <= _LONGEST_TRADED and is_jump(moves[[spike.start, spike.stop]]).any()
        if units[spike.start]:
            kind = "a spike of prices in another unit"
        elif _is_false(frame, moves, spike):
            kind = "a spike that reverts, on no volume"
        elif is_wild:
            kind = "a spike that reverts, which may be a bad price"
        else:
            continue
        findings.at(DOUBTFUL, kind, stamps[spike], _change(move), move)
        is_new[[spike.start, spike.stop]] = False
    # A split happens overnight. A move made after the open was traded, so it is real.
    with np.errstate(all="ignore"):
        is_traded = np.abs(np.log(close / frame["open"].to_numpy()) - moves) < 0.5 * np.abs(moves)
        is_traded &= close <= 1.01 * frame["high"].to_numpy()
        is_traded &= close >= 0.99 * frame["low"].to_numpy()
    is_three_for_two = np.abs(moves + math.log(1.5)) < 0.015
    follows_a_bar = np.roll(findings.dates.covers(stamps), 1)
    jumps = (is_jump(moves) | is_three_for_two) & is_new & follows_a_bar
    listing = before_listing(frame)
    named = {finding.first for finding in findings.problems if finding.level == DOUBTFUL}
    for i in np.flatnonzero(jumps & ~(is_traded & (units == 0)))[:_MOST_LOOKED_AT]:
        kind = "the close jumps, so check whether it is a real move or an unadjusted split"
        if i <= listing:
            kind = "the close jumps from filler bars before the first trade"
        elif units[i]:
            kind = "the close jumps as it would at a change of unit, such as from pence to pounds"
        if f"{stamps[i]:%Y-%m-%d}" not in named:
            findings.at(DOUBTFUL, kind, stamps[i : i + 1], _change(moves[i]), moves[i])


def _change(move: float) -> str:
    return percent(math.expm1(min(move, 700)), 0)
