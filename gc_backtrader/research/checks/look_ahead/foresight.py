"""Whether a series foretells returns better than any honest signal could."""

import numpy as np
import pandas as pd
from scipy import fft, special

from gc_backtrader.engines.compiled.market import PRICE, Market
from gc_backtrader.model.filters import Floats

# With the return of one later bar. On daily bars this would be a Sharpe ratio of 4.
IMPLAUSIBLE = 0.25

_FALSE_ALARMS = 1e-5  # for each series that is screened
_MOST_AHEAD = 250  # bars
_PAST_SPANS = (1, 2, 3, 5, 20, 60)  # bars


def foresight_of(series: pd.Series, market: Market) -> tuple[float, int] | None:
    """The strongest implausible rank correlation with a later return, and how many bars later.

    The series is tried as it is, beside the close, and by its first and second differences. The
    second difference of a centred mean is made of just two returns, one of which is still to come.
    """
    returns = _unexpected_returns(market)
    bars, leads = len(returns), min(_MOST_AHEAD, len(returns) // 4)
    series = series[~series.index.duplicated(keep="last")].sort_index()
    known = series.reindex(market.dates, method="ffill").astype(float)
    forms = pd.concat([known, known / market.close, known.diff(), known.diff().diff()], axis=1)
    scores = _normal_scores(forms.iloc[:bars])
    if not (leads and scores.any() and returns.any()):
        return None
    products = _lead_sums(scores, returns, leads)
    # Each bar's own square gives the error, as wild returns come with wild signals.
    errors = np.sqrt(np.maximum(_lead_sums(scores**2, returns**2, leads), 1e-6))
    sizes = np.maximum(np.linalg.norm(scores, axis=0), 1e-6) * np.linalg.norm(returns)
    is_sure = np.abs(products) > errors * -special.ndtri(_FALSE_ALARMS / (2 * products.size))
    correlations = np.where(is_sure, products / sizes, 0.0)
    lead, form = np.unravel_index(np.abs(correlations).argmax(), correlations.shape)
    strongest = float(correlations[lead, form])
    return (strongest, int(lead) + 1) if abs(strongest) >= IMPLAUSIBLE else None


def _unexpected_returns(market: Market) -> Floats:
    """What an order at each close earns to the next fill, less what past returns foretell.

    Otherwise an honest average would seem to know too much wherever prices trend or bounce.
    """
    returns = _normal_scores(pd.DataFrame(np.diff(np.log(market.legs[:, PRICE]))))[:, 0]
    levels = pd.Series(np.log(market.close[: len(returns)]))
    past = np.column_stack([levels.diff(span).fillna(0.0) for span in _PAST_SPANS])
    past -= past.mean(axis=0)
    return returns - past @ np.linalg.lstsq(past, returns, rcond=None)[0]


def _normal_scores(columns: pd.DataFrame) -> Floats:
    """By rank, so that outliers decide nothing. They sum to 0, and a missing value is 0."""
    ranks = columns.replace([np.inf, -np.inf], np.nan).rank()
    scores = special.ndtri((ranks - 0.5) / ranks.count())
    return (scores - scores.mean()).fillna(0.0).to_numpy()


def _lead_sums(columns: Floats, returns: Floats, leads: int) -> Floats:
    """By lead k and column, the sum over t of column[t] * returns[t + k]."""
    size = fft.next_fast_len(len(returns) + leads, real=True)
    spectrum = fft.rfft(columns, size, axis=0).conj() * fft.rfft(returns, size)[:, None]
    return fft.irfft(spectrum, size, axis=0)[:leads]
