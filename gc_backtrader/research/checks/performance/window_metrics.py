"""The metrics of runs over a window of bars, as a ranking needs them."""

import numpy as np

from gc_backtrader.account.metric_table import METRIC_TABLE
from gc_backtrader.account.metrics import Totals, drawdowns, from_totals
from gc_backtrader.account.years import years_of
from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.runs.accounts import NO_SHARES, Account, gains_of
from gc_backtrader.research.checks.runs.book import compounded
from gc_backtrader.research.checks.runs.panel import Panel
from gc_backtrader.research.search.ranking import CUSTOM, Ranking


def window_metrics(
    panel: Panel, account: Account, first: int, last: int, ranking: Ranking
) -> dict[str, Floats]:
    """By run, for one who joins it from cash at the close ``first``.

    What the ranking doesn't read is not worked out, as a large grid has many windows.
    """
    dates, gains = account.dates[first : last + 1], account.gains[first:last].copy()
    gains[0] = account.gains_joined(first, np.zeros(account.growth.shape))
    is_custom, runs = ranking.name == CUSTOM, gains.shape[1]
    is_ratio = not is_custom and METRIC_TABLE[ranking.name].is_over_cash
    plain = over_cash = Totals(growth=1.0, gains=0.0, squares=0.0, loss_squares=0.0, lowest=1.0)
    if not is_ratio:
        equity = compounded(gains)
        plain = plain._replace(growth=equity[-1], lowest=drawdowns(equity).min(axis=0) + 1)
    if is_custom:
        plain = _with_sums(plain, gains)
    if is_custom or is_ratio:
        over_cash = _with_sums(plain, gains - gains_of(panel.cash(dates))[:, None])
    metrics = from_totals(plain, last - first, years_of(dates[[0, -1]]), over_cash)
    if is_custom:
        metrics |= _of_positions(account, first, last)
    else:
        metrics = {ranking.name: metrics[ranking.name]}
    counts_cycles = is_custom or ranking.min_cycles
    return metrics | {
        "cycles": _cycles(account, first, last) if counts_cycles else np.zeros(runs),
        "is_ruined": (account.equity[: last + 1] <= 0).any(axis=0).astype(float),
    }


def _with_sums(totals: Totals, gains: Floats) -> Totals:
    losses = np.minimum(gains, 0)
    return totals._replace(
        gains=gains.sum(axis=0),
        squares=np.einsum("tk,tk->k", gains, gains),
        loss_squares=np.einsum("tk,tk->k", losses, losses),
    )


def _of_positions(account: Account, first: int, last: int) -> dict[str, Floats]:
    bars = slice(first + 1, last + 1)
    held = (account.close[:, last, 0] / account.close[:, first, 0]).mean() - 1
    return {
        "exposure": (account.shares[:, bars] != 0).mean(axis=(0, 1)),
        "invested": np.abs(account.exposure_at_close(bars)).sum(axis=(0, 1)) / (last - first + 1),
        "buy_and_hold": np.full(account.equity.shape[1], held),
    }


def _cycles(account: Account, first: int, last: int) -> Floats:
    """The entries, whether at a step's fill or by a stop or a limit later in it."""
    at_fills, at_closes = (
        np.sign(shares) * (np.abs(shares) > NO_SHARES)
        for shares in (account.placed[:, first:last], account.shares[:, first + 1 : last + 1])
    )
    before = np.concatenate([np.zeros(at_closes[:, :1].shape), at_closes[:, :-1]], axis=1)
    entries = [
        (new != old) & (new != 0) for old, new in ((before, at_fills), (at_fills, at_closes))
    ]
    return np.sum(entries, axis=(0, 1, 2), dtype=float)
