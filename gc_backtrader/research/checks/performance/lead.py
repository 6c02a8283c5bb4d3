"""How large the lead may really be, and how large a one these prices could have shown."""

import math

import numpy as np
import pandas as pd
from scipy import special

from gc_backtrader.model.filters import Floats
from gc_backtrader.research.checks.luck.bootstrap import chance_scores, means_and_errors
from gc_backtrader.research.checks.runs.book import Book

LEVEL = 0.05
POWER = 0.8
RIVALS = ("buy_and_hold", "same_exposure", "cash")


def lead_table(tested: Book, grid: Book | None, seed: int) -> pd.DataFrame:
    """By rival, in log return a year: the lead, its interval, and the least that would show.

    ``grid`` is what the settings were picked from, if they were. The interval then holds for all
    its combinations at once, and so for whichever was picked.
    """
    rows = []
    for rival in RIVALS:
        leads = _leads(tested, rival)
        if not np.isfinite(leads).all():  # an account was wiped out
            rows.append([math.nan] * 4)
            continue
        both_sides, one_side = special.ndtri([1 - LEVEL / 2, 1 - LEVEL])
        if grid is not None:
            others = _leads(grid, rival)
            others = others[:, np.isfinite(others).all(axis=0)]
            chance = chance_scores(others - others.mean(axis=0), seed)
            both_sides = max(both_sides, np.quantile(np.abs(chance).max(axis=1), 1 - LEVEL))
            one_side = max(one_side, np.quantile(chance.max(axis=1), 1 - LEVEL))
        # The error that allows for autocorrelation is itself noisy, so it may only widen.
        error = max(means_and_errors(leads)[1].item(), leads.std(ddof=1) / math.sqrt(len(leads)))
        lead, error = leads.sum() / tested.panel.years, error * len(leads) / tested.panel.years
        reach = both_sides * error
        rows.append([lead, lead - reach, lead + reach, (one_side + special.ndtri(POWER)) * error])
    columns = ["lead", "low", "high", "detectable"]
    return pd.DataFrame(rows, pd.Index(RIVALS, name="rival"), columns)


def _leads(book: Book, rival: str) -> Floats:
    panel = book.panel
    if rival == "same_exposure":
        other = book.same_exposure
    elif rival == "cash":
        other = panel.cash(panel.dates)[:, None]
    else:
        other = panel.buy_and_hold.to_numpy()[:, None]
    with np.errstate(all="ignore"):
        return np.diff(np.log(book.equity / other), axis=0)
