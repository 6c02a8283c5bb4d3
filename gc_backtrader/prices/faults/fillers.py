"""Bars on which nothing traded, which vendors make up to fill their calendars."""

import math

import numpy as np
import pandas as pd

from gc_backtrader.prices.faults.moves import is_jump, log_moves


def stale(frame: pd.DataFrame) -> np.ndarray:
    """The bars with no volume, no range and no change, in a series that otherwise has volume."""
    has_volume = frame["volume"].to_numpy() > 0
    is_flat = frame["high"].to_numpy() == frame["low"].to_numpy()
    return ~has_volume & is_flat & _unchanged(frame) & has_volume.any()


def _unchanged(frame: pd.DataFrame) -> np.ndarray:
    # A dividend moves the adjusted close of a filler bar, and rounding can move the traded one.
    close, traded = frame["close"].to_numpy(), frame["traded"].to_numpy()
    return np.concatenate([[False], (close[1:] == close[:-1]) | (traded[1:] == traded[:-1])])


def before_listing(frame: pd.DataFrame) -> int:
    """How many bars at the start are fillers. An index that moves without volume has none."""
    has_volume, unchanged = frame["volume"].to_numpy() > 0, _unchanged(frame)
    high, low = frame["high"].to_numpy(), frame["low"].to_numpy()
    if has_volume[0] or high[0] > low[0]:
        return 0
    moves = log_moves(frame["close"].to_numpy())
    if has_volume.any():
        listing = int(has_volume.argmax())
        is_one_price = unchanged[1:listing].all()
        if is_one_price and (high[:listing] == low[:listing]).all():
            return listing
        is_idle = 2 * unchanged[1:listing].sum() >= listing - 1
        if is_idle and is_jump(moves)[listing] and not (high[:listing] > low[:listing]).any():
            return listing
    # With no volume to go by, it takes a price that stands still and then moves tenfold.
    first_move = int(np.argmax(moves != 0))
    is_idle = first_move >= 3 and not has_volume[:first_move].any()
    return first_move if is_idle and abs(moves[first_move]) > math.log(10) else 0
