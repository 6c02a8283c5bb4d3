"""Choosing settings on the past, and trading them on what follows."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gc_backtrader.account.metrics import curve_metrics, equal_sleeves
from gc_backtrader.account.years import years_of
from gc_backtrader.common.progress import Progress
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.filters import Floats
from gc_backtrader.model.settings import RANKING_METRICS, check_choice, check_whole
from gc_backtrader.research.checks.panel import Panel
from gc_backtrader.research.engine.compiled import (
    SWEEP_METRICS,
    Positions,
    Window,
    batch_metrics,
    batches,
)
from gc_backtrader.research.engine.grid import Grid
from gc_backtrader.research.optimize import mean_scores

_LEAST_TRAINING = 20  # bars that a symbol needs in a window to have a say


@dataclass(frozen=True)
class Schedule:
    """Windows in bars of the shared calendar. ``anchored`` training starts at the first bar."""

    train: Any  # None until fitted, for the default
    test: Any
    anchored: bool
    metric: str

    def fitted_to(self, bars: int) -> Self:
        """Checked, and by default three years and one, or less where there are under six."""
        train = min(756, bars // 2) if self.train is None else self.train
        test = min(252, bars // 6) if self.test is None else self.test
        train, test = check_whole("train", train, _LEAST_TRAINING), check_whole("test", test, 5)
        check_choice("metric", self.metric, RANKING_METRICS)
        if train >= bars - 1:
            raise SettingsError(f"train ({train}) leaves none of the {bars} bars to test on")
        return replace(self, train=train, test=min(test, bars))


@dataclass(frozen=True, eq=False)
class WalkForward:
    """The settings chosen in each window, and the stitched growth beside buy-and-hold."""

    windows: pd.DataFrame
    curves: pd.DataFrame
    metrics: pd.DataFrame

    @property
    def lead(self) -> float:
        returns = self.metrics["total_return"]
        return float(returns["strategy"] - returns["buy_and_hold"])


def walk_forward(
    panel: Panel, grid: Grid, positions: dict[str, Positions], plan: Schedule, progress: Progress
) -> WalkForward:
    """Each choice is made at a training window's last close, and trades from there."""
    dates = panel.dates
    seams = np.arange(plan.train - 1, len(dates) - 1, plan.test)
    starts = seams * 0 if plan.anchored else seams - plan.train + 1
    scores = np.zeros((len(seams), grid.size))
    for done, symbol in enumerate(panel.frames):
        progress("Walking forward", done, len(panel.frames))
        scores += _training_scores(panel, symbol, grid, dates[starts], dates[seams], plan.metric)
    chosen = scores.argmax(axis=1)
    sleeves, held = [], []
    for symbol, frame in panel.frames.items():
        window = dates[seams].searchsorted(frame.index, side="right") - 1
        if (window >= 0).sum() > 1:
            first = int(np.argmax(window >= 0))
            stitched = positions[symbol][np.arange(len(frame)), chosen[window]]
            sleeves.append(panel.sleeve(symbol, stitched, first))
            held.append(frame["close"].iloc[first:])
    if not sleeves:
        raise SettingsError(f"train ({plan.train}) leaves no symbol two bars to test on")
    curves = pd.DataFrame({"strategy": equal_sleeves(sleeves), "buy_and_hold": equal_sleeves(held)})
    metrics = pd.DataFrame({name: curve_metrics(curve) for name, curve in curves.items()}).T
    ends = np.minimum(seams + plan.test, len(dates) - 1)
    levels = curves.reindex(dates).ffill().fillna(1.0).to_numpy()
    gains = levels[ends] / levels[seams] - 1
    windows = pd.DataFrame(
        {"train_start": dates[starts], "train_end": dates[seams], "test_end": dates[ends]}
    ).join(pd.DataFrame([grid.at(number) for number in chosen]))
    windows["train_score"] = scores.max(axis=1) / len(panel.frames)
    windows["test_return"], windows["buy_and_hold"] = gains.T
    return WalkForward(windows, curves, metrics.rename_axis("series"))


def _training_scores(
    panel: Panel,
    symbol: str,
    grid: Grid,
    starts: pd.DatetimeIndex,
    ends: pd.DatetimeIndex,
    metric: str,
) -> Floats:
    dates = panel.frames[symbol].index
    firsts, lasts = dates.searchsorted(starts), dates.searchsorted(ends, side="right") - 1
    usable = np.flatnonzero(lasts - firsts + 1 >= _LEAST_TRAINING)
    windows = [Window(firsts[i], lasts[i], years_of(dates[[firsts[i], lasts[i]]])) for i in usable]
    scores = np.zeros((len(starts), grid.size))
    for batch in batches(grid, len(dates)) if windows else ():
        values = batch_metrics(panel.closes[symbol], panel.legs[symbol], batch, windows)
        own = values[None, :, SWEEP_METRICS.index(metric)]
        scores[np.ix_(usable, batch.numbers.ravel())] = mean_scores(own)
    return scores
