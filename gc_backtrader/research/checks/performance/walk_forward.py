"""Choosing settings on the past, and trading them on what follows."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from gc_backtrader.account.metric_table import RANKING_METRICS
from gc_backtrader.account.metrics import (
    Totals,
    curve_metrics,
    drawdowns,
    equal_sleeves,
    from_totals,
)
from gc_backtrader.account.years import years_of
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.grid import Grid
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.settings import check_choice, check_whole
from gc_backtrader.research.checks.runs.accounts import Account, gains_of
from gc_backtrader.research.checks.runs.book import Book, Curve, combined, compounded, steady
from gc_backtrader.research.checks.runs.panel import Panel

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
    same_exposure: float  # the total returns of these two over the same dates
    cash: float

    @property
    def lead(self) -> float:
        returns = self.metrics["total_return"]
        return float(returns["strategy"] - returns["buy_and_hold"])


def best_of(book: Book, metric: str) -> int:
    """The combination with the highest mean ``metric`` over all the bars."""
    scores = [_scores(book.panel, own, 0, len(own.dates) - 1, metric) for own in book]
    return int(np.mean(scores, axis=0).argmax())


def walk_forward(book: Book, grid: Grid, plan: Schedule, progress: Progress) -> WalkForward:
    """Each choice is made at a training window's last close, and trades from there."""
    panel, dates = book.panel, book.panel.dates
    seams = np.arange(plan.train - 1, len(dates) - 1, plan.test)
    starts = seams * 0 if plan.anchored else seams - plan.train + 1
    scores = np.zeros((len(seams), grid.size))
    for done, account in enumerate(book):
        progress("Walking forward", done, len(panel.frames))
        firsts = account.dates.searchsorted(dates[starts])
        lasts = account.dates.searchsorted(dates[seams], side="right") - 1
        weight = len(account.symbols) / len(panel.frames)
        for i in np.flatnonzero(lasts - firsts + 1 >= _LEAST_TRAINING):
            scores[i] += weight * _scores(panel, account, firsts[i], lasts[i], plan.metric)
    chosen = scores.argmax(axis=1)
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
    ).join(pd.DataFrame([grid.at(number) for number in chosen]))
    windows["train_score"] = scores.max(axis=1)
    windows["test_return"], windows["buy_and_hold"] = gains_of(levels[[seams[0], *ends]]).T
    return WalkForward(
        windows=windows,
        curves=curves,
        metrics=metrics.rename_axis("series"),
        same_exposure=float(combined(panel, later, steadies)[-1, 0] - 1),
        cash=float(panel.cash(later)[-1] - 1),
    )


def _scores(panel: Panel, account: Account, first: int, last: int, metric: str) -> Floats:
    """By run, the metric of joining it from flat. An undefined ratio counts 0, as in a ranking."""
    dates, gains = account.dates[first : last + 1], account.gains[first:last].copy()
    gains[0] = account.gains_joined(first, np.zeros(account.growth.shape))
    totals = Totals(growth=1.0, gains=0.0, squares=0.0, loss_squares=0.0, lowest=1.0)
    if metric in ("sharpe", "sortino"):
        gains -= gains_of(panel.cash(dates))[:, None]
        losses = np.minimum(gains, 0)
        totals = totals._replace(
            gains=gains.sum(axis=0),
            squares=np.einsum("tk,tk->k", gains, gains),
            loss_squares=np.einsum("tk,tk->k", losses, losses),
        )
    else:
        equity = compounded(gains)
        totals = totals._replace(growth=equity[-1], lowest=drawdowns(equity).min(axis=0) + 1)
    scores = from_totals(totals, last - first, years_of(dates[[0, -1]]))[metric]
    return np.where(np.isfinite(scores), scores, 0.0)


def _stitched(account: Account, first: int, runs: Ints) -> tuple[Curve, Floats]:
    """Following a run for each step from ``first``: the curve, and its mean exposure by symbol."""
    steps = np.arange(first, len(account.dates) - 1)
    gains = account.gains[steps, runs]
    gains[0] = account.gains_joined(first, np.zeros(account.growth.shape))[runs[0]]
    for place in np.flatnonzero(np.diff(runs)) + 1:
        held = account.exposure_at_close(steps[place])[:, [runs[place - 1]]]
        gains[place] = account.gains_joined(steps[place], held)[runs[place]]
    shares = np.append(0.0, np.abs(account.shares[:, steps + 1, runs]).sum(axis=0))
    curve = Curve(account.dates[first:], compounded(gains[:, None]), shares[:, None])
    return curve, account.exposure[:, steps, runs].mean(axis=1, keepdims=True)
