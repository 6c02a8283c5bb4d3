"""How much a result moves when the prices or the start date barely do."""

import numpy as np
import pandas as pd

from gc_backtrader.common.progress import Progress
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import Settings
from gc_backtrader.research.checks.panel import Panel
from gc_backtrader.research.engine.compiled import grid_positions, growth_of
from gc_backtrader.research.engine.grid import Grid

STEADY_FLOOR = 0.1
NUDGES = 40
DELAYS = range(1, 6)  # bars
LEAST_NUDGE = 0.0002


def rounding_of(close: Floats) -> Floats:
    """How far rounding may have moved each close: half the last decimal, or LEAST_NUDGE of it."""
    places = next((n for n in range(2, 7) if np.allclose(close, close.round(n), 1e-7, 0)), 300)
    return np.maximum(0.5 * 10.0**-places, LEAST_NUDGE * close)


def fragility(panel: Panel, settings: Settings, seed: int, progress: Progress) -> pd.DataFrame:
    """The portfolio's return when the signals come from disturbed prices and trade the real ones.

    Where the filter depends on a low floor, STEADY_FLOOR gets rows too.
    """
    is_loose = settings.filter in ("gc2", "gc3-exact") and settings.floor < STEADY_FLOOR
    floors = [settings.floor, STEADY_FLOOR] if is_loose else [settings.floor]
    grid = Grid.of_settings(settings.as_dict() | {"floor": floors}, 1)
    rng = np.random.default_rng(seed)
    growth, changed = [], []
    for done, (symbol, close) in enumerate(panel.closes.items()):
        progress("Nudging prices", done, len(panel.closes))
        nudged = close + rounding_of(close) * rng.uniform(-1, 1, (NUDGES, len(close)))
        trials = np.zeros((len(close), NUDGES + len(DELAYS), len(floors)), dtype=bool)
        for trial, prices in enumerate([*nudged, *(close[delay:] for delay in DELAYS)]):
            if len(prices) >= settings.warm_up:
                trials[-len(prices) :, trial] = grid_positions(prices, grid)
        ends = growth_of(trials.reshape(len(close), -1), panel.legs[symbol])[-1]
        growth.append(ends.reshape(-1, len(floors)))
        changed.append((trials != grid_positions(close, grid)[:, None]).mean(axis=0))
    returns, shares = np.mean(growth, axis=0) - 1, np.mean(changed, axis=0)
    rows = []
    for column, floor in enumerate(floors):
        for change, part in (("prices", slice(NUDGES)), ("start", slice(NUDGES, None))):
            low, median, high = np.percentile(returns[part, column], [5, 50, 95])
            rows.append((change, floor, low, median, high, shares[part, column].mean()))
    return pd.DataFrame(rows, columns=["change", "floor", "low", "median", "high", "days_changed"])
