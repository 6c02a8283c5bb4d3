"""Figures 3 to 5: how well each filter tracks strengths that are known."""

from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.engines.workers import Workers
from gc_backtrader.model.filters import Floats, run_filter
from gc_backtrader.model.mood import returns_and_deviations
from gc_backtrader.model.settings import DEFAULTS, FILTERS
from gc_backtrader.model.simulation import chain_noise, signal_to_noise, simulate_prices

SETTLING = 50  # first steps, left out of the errors
STEPS = 1000

# The paper gives no values. These five pieces bring the signal-to-noise ratio near 1.
_BUYERS = (1.7, 0.7, 1.8, 0.0, 1.6)
_SELLERS = (-0.8, -1.8, -1.6, -1.7, -0.5)

_RIVALS = [(name, DEFAULTS.lam, DEFAULTS.floor) for name in FILTERS] + [("gc2", DEFAULTS.lam, 0.1)]
_LS_LAMS = (0.5, 0.6, 0.8, 0.85, 0.9, 0.93, 0.95, 0.97, 0.99)


@dataclass(frozen=True, eq=False)
class Trial:
    """One seed's returns, regressors and true strengths, the last two T by m."""

    r: Floats
    ed: Floats
    truth: Floats
    ratio: float
    close: Floats | None = None

    def estimates(
        self, name: str, lam: float = DEFAULTS.lam, floor: float = DEFAULTS.floor
    ) -> Floats:
        return run_filter(self.r, self.ed, name, lam, floor).a

    def error(self, name: str, lam: float, floor: float) -> float:
        misses = (self.estimates(name, lam, floor) - self.truth)[SETTLING:]
        return float(np.sqrt(np.mean(misses**2)))


def trial(figure: int, seed: int) -> Trial:
    if figure == 3:
        truth = 20 * (1 + np.sin(8 * np.pi * np.arange(1, STEPS + 1) / 1000))
        noise = 40 * chain_noise(np.random.default_rng(seed), 5, STEPS)
        return Trial(
            truth + noise, np.ones((STEPS, 1)), truth[:, None], signal_to_noise(truth, noise)
        )
    a1, a2 = (np.repeat(pieces, STEPS // len(pieces)) for pieces in (_BUYERS, _SELLERS))
    prices = simulate_prices(STEPS, a1, a2, sigma=0.01, q={4: 2, 5: 3}[figure], seed=seed)
    r, x = returns_and_deviations(prices["close"].to_numpy(), DEFAULTS.period)
    used = prices.iloc[DEFAULTS.period :]
    return Trial(
        r=r,
        ed=np.column_stack([np.maximum(-x, 0), np.maximum(x, 0)]),
        truth=used[["a1", "a2"]].to_numpy(),
        ratio=signal_to_noise(used["signal"], used["noise"]),
        close=used["close"].to_numpy(),
    )


@dataclass(frozen=True, eq=False)
class Experiment:
    """``errors`` has a row for each filter, and last least squares at its own best lam."""

    figure: int
    errors: pd.DataFrame
    median_ratio: float
    example: Trial  # seed 0
    example_estimates: dict[str, Floats]


def _scored(
    rivals: list[tuple[str, float, float]], figure: int, seed: int
) -> tuple[int, list[float], float]:
    simulated = trial(figure, seed)
    return seed, [simulated.error(*rival) for rival in rivals], simulated.ratio


def experiment(figure: int, seeds: int, progress: Progress = silent) -> Experiment:
    rivals = _RIVALS + [("ls", lam, DEFAULTS.floor) for lam in _LS_LAMS]
    errors, ratios = np.empty((len(rivals), seeds)), np.empty(seeds)
    calls = ((figure, seed) for seed in range(seeds))
    with closing(Workers().map(_scored, rivals, calls)) as scores:
        for done, (seed, own_errors, ratio) in enumerate(scores, 1):
            errors[:, seed], ratios[seed] = own_errors, ratio
            progress(f"Figure {figure}", done, seeds)
    least_squares = [i for i, rival in enumerate(rivals) if rival[0] == "ls"]
    best = min(least_squares, key=lambda i: np.median(errors[i]))
    shown = [*range(len(_RIVALS)), best]
    table = pd.DataFrame([rivals[i] for i in shown], columns=["filter", "lam", "floor"])
    table["low"], table["median"], table["high"] = np.percentile(errors[shown], [5, 50, 95], axis=1)
    table["beats_ls"] = (errors[shown] < errors[least_squares[0]]).mean(axis=1)
    table["beats_best_ls"] = (errors[shown] < errors[best]).mean(axis=1)
    example = trial(figure, 0)
    estimates = {name: example.estimates(name) for name in ("gc2", "gc3", "ls")}
    return Experiment(
        figure=figure,
        errors=table,
        median_ratio=float(np.median(ratios)),
        example=example,
        example_estimates=estimates,
    )
