"""Real daily prices that the dependencies ship, for a first run with no network."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError
from gc_backtrader.prices.announce import reported
from gc_backtrader.prices.attrs import SYMBOL
from gc_backtrader.prices.clean import clean
from gc_backtrader.prices.files.loading import read_file
from gc_backtrader.prices.options import ReadOptions, Span
from gc_backtrader.prices.read import Frames, as_frames

BENCHMARK = "S&P 500"
ABOUT = (
    "GOOG from matplotlib's sample data, and the NASDAQ Composite and the S&P 500 from arch's, "
    "all real daily prices from 2004 to 2008"
)


def _shipped(package: str, name: str) -> Path:
    # Found without an import, which takes seconds for arch.
    spec = find_spec(package)
    path = Path(spec.origin).parent / name if spec and spec.origin else None
    if path is None or not path.exists():
        raise PriceError(f"the sample needs {name} from the {package} package; reinstall it")
    return path


def sample_prices() -> tuple[Frames, pd.DataFrame]:
    """Real daily prices from 2004 to 2008, which matplotlib and arch ship, so no network is needed.

    Returns
    -------
    prices : dict of DataFrame
        GOOG and the NASDAQ Composite, by symbol.
    index : DataFrame
        The S&P 500, as a benchmark.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> list(prices), len(index)
    (['GOOG', 'NASDAQ'], 1047)
    """
    with np.load(_shipped("matplotlib", "mpl-data/sample_data/goog.npz")) as archive:
        prices = as_frames({"GOOG": pd.DataFrame(archive["price_data"])})
    options = ReadOptions(span=Span.of(*prices["GOOG"].index[[0, -1]]))
    for symbol, name in (("NASDAQ", "nasdaq"), (BENCHMARK, "sp500")):
        prices[symbol] = read_file(_shipped("arch", f"data/{name}/{name}.csv.gz"), options)[name]
        prices[symbol].attrs[SYMBOL] = symbol
    return prices, prices.pop(BENCHMARK)


def narrowed(frames: Frames, options: ReadOptions) -> Frames:
    """The sample's symbols and dates that ``options`` ask for."""
    wanted = [symbol.upper() for symbol in options.symbols] or list(frames)
    if unknown := set(wanted) - set(frames):
        raise PriceError(f"the sample has no symbol {some(unknown)}; it has {some(frames)}")
    with reported("the sample", options) as findings:
        return {name: clean(frames[name], options, findings, again=True) for name in wanted}
