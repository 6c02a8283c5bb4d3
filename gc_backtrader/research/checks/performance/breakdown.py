"""Whether a result comes from one symbol or one year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.runs.accounts import gains_of
from gc_backtrader.research.checks.runs.book import Book


@dataclass(frozen=True)
class WithoutBest:
    """The mean returns of all but the ``symbol`` with the largest lead over buy-and-hold."""

    symbol: str
    total_return: float
    buy_and_hold: float


def by_symbol(tested: Book, p_values: pd.Series) -> pd.DataFrame:
    panel = tested.panel
    exposure = [
        account.exposure[place, steps, 0].mean()
        for account in tested
        for place, steps in enumerate(account.symbol_steps)
    ]
    columns = {
        "total_return": tested.growth - 1,
        "buy_and_hold": panel.held - 1,
        "exposure": exposure,
        "p_value": p_values.to_numpy(),
        "q_value": q_values(p_values.to_numpy()),
    }
    return pd.DataFrame(columns, pd.Index(list(panel.frames), name="symbol"))


def q_values(p_values: Floats) -> Floats:
    """Benjamini and Hochberg's: the least rate of false discoveries at which each is accepted."""
    order = np.argsort(p_values)[::-1]
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    return np.minimum.accumulate(scaled)[np.argsort(order)]


def without_best(symbols: pd.DataFrame) -> WithoutBest | None:
    if len(symbols) < 2:
        return None
    best = (symbols["total_return"] - symbols["buy_and_hold"]).idxmax()
    rest = symbols.drop(index=best).mean()
    return WithoutBest(best, float(rest["total_return"]), float(rest["buy_and_hold"]))


def by_year(curves: pd.DataFrame) -> pd.DataFrame:
    """The curves' returns in each calendar year; the first and the last may be part years."""
    years = curves.index.year.to_numpy()
    ends = np.flatnonzero(np.diff(years, append=years[-1] + 1))
    ends = ends[ends > 0]
    gains = gains_of(curves.to_numpy()[[0, *ends]])
    return pd.DataFrame(gains, pd.Index(years[ends], name="year"), curves.columns)
