"""The side that RideMood or a rule wants after each close, worked out without a Cerebro."""

import numpy as np

from gc_backtrader.engines.base import CannotRunError
from gc_backtrader.engines.choice import BIG_JOB
from gc_backtrader.engines.compiled.engine import compiled_search, stepping_aside
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.setups.base import Params, Setup
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.prices.read import Frames


def riding_sides(mood_ma: Floats, band: float) -> Ints:
    """RideMood is long from a ``mood_ma`` above the band until one below minus the band."""
    is_signal = np.abs(mood_ma) > band
    latest_signal = np.maximum.accumulate(np.where(is_signal, np.arange(len(mood_ma)), 0))
    return (mood_ma[latest_signal] > band).astype(np.int64)


def compiled_sides(setup: Setup, params: Params) -> dict[str, Ints] | None:
    """By symbol. None if the strategy can't be compiled."""
    try:
        search = compiled_search(setup, Grid.of_one(params))
        from gc_backtrader.engines.compiled.sides import grid_sides

        with stepping_aside(setup):
            found = grid_sides(setup.frames, search, setup.execution)
    except CannotRunError:
        return None
    return {symbol: sides[:, 0].astype(np.int64) for symbol, sides in found.items()}


def is_worth_compiling(frames: Frames, runs: int = 1) -> bool:
    return runs * sum(map(len, frames.values())) >= BIG_JOB
