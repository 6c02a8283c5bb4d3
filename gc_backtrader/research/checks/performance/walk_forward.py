"""Choosing settings on the past, and trading them on what follows."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gc_backtrader.account.metrics import (
    curve_metrics,
    equal_sleeves,
)
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.grid import Grid
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.settings import check_whole
from gc_backtrader.research.checks.performance.window_metrics import window_metrics
from gc_backtrader.research.checks.runs.accounts import Account, gains_of
from gc_backtrader.research.checks.runs.book import Book, Curve, combined, compounded, steady
from gc_backtrader.research.search.ranking import Ranking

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
        if train >= bars - 1:
            raise SettingsError(f"train ({train}) leaves none of the {bars} bars to test on")
        return replace(self, train=train, test=min(test, bars))


@dataclass(frozen=True, eq=False)
class WalkForward:
    """The settings chosen in each window, and the stitched growth beside buy-and-hold."""

    windows: pd.DataFrame
    curves: pd.DataFrame
    metrics: pd.DataFrame
    same_exposure: float  # the total returns of these two over the same dates
    cash: float

    @property
    def lead(self) -> float:
        returns = self.metrics["total_return"]
        return float(returns["strategy"] - returns["buy_and_hold"])


def whole_run_metrics(book: Book, ranking: Ranking) -> dict[str, Floats]:
    """What the ranking reads, over all the bars, by account and run."""
    return _stacked([window_metrics(book.panel, a, 0, len(a.dates) - 1, ranking) for a in book])


def _stacked(rows: list[dict[str, Floats]]) -> dict[str, Floats]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _choices(
    book: Book, starts: Ints, seams: Ints, ranking: Ranking, progress: Progress
) -> tuple[Ints, Floats]:
    """For each training window, the combination that ranks first, and its score."""
    panel, accounts = book.panel, 0
    rows: list[list[dict[str, Floats]]] = [[] for _ in seams]
    for accounts, account in enumerate(book, 1):
        progress("Walking forward", accounts, len(panel.frames))
        firsts = account.dates.searchsorted(panel.dates[starts])
        lasts = account.dates.searchsorted(panel.dates[seams], side="right") - 1
        for i in np.flatnonzero(lasts - firsts + 1 >= _LEAST_TRAINING):
            rows[i].append(window_metrics(panel, account, firsts[i], lasts[i], ranking))
    chosen, best = np.zeros(len(seams), np.int64), np.zeros(len(seams))
    for i in np.flatnonzero([len(window) for window in rows]):
        measured = _stacked(rows[i])
        scores = ranking.scores(measured)
        chosen[i] = ranking.order(measured, scores)[0]
        best[i] = scores[chosen[i]] * len(rows[i]) / accounts  # a symbol not yet listed scores 0
    return chosen, best


def walk_forward(
    book: Book, grid: Grid, plan: Schedule, ranking: Ranking, progress: Progress
) -> WalkForward:
    """Each choice is made at a training window's last close, and trades from there."""
    panel, dates = book.panel, book.panel.dates
    seams = np.arange(plan.train - 1, len(dates) - 1, plan.test)
    starts = seams * 0 if plan.anchored else seams - plan.train + 1
    chosen, scores = _choices(book, starts, seams, ranking, progress)
    tried, columns = np.unique(chosen, return_inverse=True)
    stitched, steadies = [], []
    for account in book.runs(tried):
        window = dates[seams].searchsorted(account.dates, side="right") - 1
        if (window >= 0).sum() > 1:
            first = int(np.argmax(window >= 0))
            curve, exposure = _stitched(account, first, columns[window[first:-1]])
            stitched.append(curve)
            steadies.append(steady(panel, account, exposure, first))
    closes = [frame["close"].loc[dates[seams[0]] :] for frame in panel.measured.values()]
    closes = [close for close in closes if len(close) > 1]
    if not closes:
        raise SettingsError(f"train ({plan.train}) leaves no symbol two bars to test on")
    held = equal_sleeves(closes)
    later = held.index.union(stitched[0].dates)
    curves = pd.DataFrame({"strategy": combined(panel, later, stitched)[:, 0]}, later)
    curves["buy_and_hold"] = held.reindex(later).ffill().fillna(1.0)
    rate = panel.execution.cash_rate
    metrics = pd.DataFrame({name: curve_metrics(curve, rate) for name, curve in curves.items()}).T
    ends = np.minimum(seams + plan.test, len(dates) - 1)
    levels = curves.reindex(dates).ffill().fillna(1.0).to_numpy()
    windows = pd.DataFrame(
        {"train_start": dates[starts], "train_end": dates[seams], "test_end": dates[ends]}
    ).join(_settings_of(grid, chosen))
    windows["train_score"] = scores
    windows["test_return"], windows["buy_and_hold"] = gains_of(levels[[seams[0], *ends]]).T
    return WalkForward(
        windows=windows,
        curves=curves,
        metrics=metrics.rename_axis("series"),
        same_exposure=float(combined(panel, later, steadies)[-1, 0] - 1),
        cash=float(panel.cash(later)[-1] - 1),
    )


def _settings_of(grid: Grid, numbers: Ints) -> pd.DataFrame:
    columns = {name: grid.values_of(name, numbers) for name in grid.axes}
    # With its own type, or pandas would turn None into NaN.
    return pd.DataFrame(
        {name: pd.Series(values, dtype=values.dtype) for name, values in columns.items()}
    )


def _stitched(account: Account, first: int, runs: Ints) -> tuple[Curve, Floats]:
    """Following a run for each step from ``first``: the curve, and its mean exposure by symbol."""
    steps = np.arange(first, len(account.dates) - 1)
    gains = account.gains[steps, runs]
    gains[0] = account.gains_joined(first, np.zeros(account.growth.shape))[runs[0]]
    for place in np.flatnonzero(np.diff(runs)) + 1:
        held = account.exposure_at_close(steps[place])[:, [runs[place - 1]]]
        gains[place] = account.gains_joined(steps[place], held)[runs[place]]
    is_invested = np.append(False, account.shares[:, steps + 1, runs].any(axis=0))
    curve = Curve(account.dates[first:], compounded(gains[:, None]), is_invested[:, None])
    return curve, account.exposure[:, steps, runs].mean(axis=1, keepdims=True)
