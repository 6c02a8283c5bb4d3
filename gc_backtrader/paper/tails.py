"""Table 1 and Figure 2: the distribution's tails, computed where the paper simulates them."""

import numpy as np
import pandas as pd

from gc_backtrader.model.distribution import gaussian_chain
from gc_backtrader.paper import published


def tail_table() -> pd.DataFrame:
    """P(|X| > x) beside the published value, with their gap in the simulation's standard errors."""
    table = published.table_1()
    exact = 2 * gaussian_chain.sf(table["x"], table["order"])
    printed = table.pop("tail_pct") / 100
    error = np.sqrt(exact * (1 - exact) / published.TABLE_1_SAMPLES)
    return table.assign(exact=exact, published=printed, standard_errors=(printed - exact) / error)


def tail_curves() -> pd.DataFrame:
    """P(X > x), with a column for each of Figure 2's orders."""
    x = np.geomspace(0.01, 100, 200)
    return pd.DataFrame({q: gaussian_chain.sf(x, q) for q in (1, 5, 10, 20)}, x)
