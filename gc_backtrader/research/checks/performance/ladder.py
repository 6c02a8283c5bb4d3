"""From the paper's assumptions to real ones, a step at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from gc_backtrader.account.metrics import NOISE, curve_metrics
from gc_backtrader.model.settings import MOST_RATE
from gc_backtrader.research.checks.runs.accounts import kept_after_trade
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.trader import Params, RunFailedError, Trader


@dataclass(frozen=True, eq=False)
class Ladder:
    table: pd.DataFrame  # a row of the portfolio's metrics for each step
    curves: pd.DataFrame  # and a column of its growth
    break_even_cost: float  # NaN if the run without costs could not be made
    not_made: dict[str, str]  # why, by step


def cost_ladder(trader: Trader, params: Params, tested: Book, has_costs: bool) -> Ladder:
    panel = tested.panel
    real, held = panel.execution, panel.buy_and_hold
    fills = {"paper": "close"}
    if real.fill != "close":
        fills["later_fill"] = real.fill
    without_costs = list(fills)[-1]
    if has_costs:
        fills["with_costs"] = real.fill
    books, not_made = {}, {}
    for step, fill in list(fills.items())[:-1]:
        try:
            books[step] = trader.refilled(params, fill, is_free=True)
        except RunFailedError as error:
            not_made[f"the run without costs at the {fill.replace('-', ' ')}"] = str(error)
    books[list(fills)[-1]] = tested
    rows: list[dict[str, object]] = [
        {
            "step": step,
            "fill": fills[step],
            **curve_metrics(book.curve, real.cash_rate),
            "lead": book.equity[-1, 0] - held.iloc[-1],
            "beats_buy_and_hold": np.mean(book.growth > panel.held),
        }
        for step, book in books.items()
    ]
    rows.append({"step": "buy_and_hold", "fill": "", **curve_metrics(held, real.cash_rate)})
    curves = {step: book.curve for step, book in books.items()} | {"buy_and_hold": held}
    free = books.get(without_costs)
    return Ladder(
        table=pd.DataFrame(rows).set_index("step"),
        curves=pd.DataFrame(curves),
        break_even_cost=np.nan if free is None else break_even_cost(free),
        not_made=not_made,
    )


def break_even_cost(free: Book) -> float:
    """The flat cost a side that uses up the lead: 0 if there is none, and at most MOST_RATE."""
    finals, trades = [], []
    for account in free:
        before, after = account.exposure_before_fills[..., 0], account.exposure[..., 0]
        # Stops and limits trade later in their step.
        at_close = account.exposure_at_close(slice(1, None))[..., 0]
        is_late = (account.placed != account.shares[:, 1:])[..., 0]
        before = np.hstack([before, np.where(is_late, after, 0.0)])
        after = np.hstack([after, np.where(is_late, at_close, 0.0)])
        steps = (np.abs(after - before) > NOISE).any(axis=0)
        trades.append((before[:, steps], after[:, steps]))
        finals.append(account.equity[-1, 0])
    held = free.panel.buy_and_hold.iloc[-1]
    waiting = free.equity[-1, 0] - np.mean(finals)  # interest before a listing, or after an end

    def lead(cost: float) -> float:
        kept = [kept_after_trade(before, after, cost).prod() for before, after in trades]
        return float(np.mean(np.multiply(finals, kept)) + waiting - held)

    if lead(0.0) <= NOISE:
        return 0.0
    return MOST_RATE if lead(MOST_RATE) > 0 else brentq(lead, 0.0, MOST_RATE, xtol=1e-12)
