"""What the page's scripts are given to draw an interactive chart."""

import base64
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gc_backtrader.account.curves import from_one
from gc_backtrader.common.formatting import printable

Block = dict[str, Any]  # plain JSON

# Bytes kept of each number's eight. Both keep three digits more than the page shows.
CURVE_BYTES = 5
COARSE_BYTES = 4  # for moods and weights


@dataclass(frozen=True)
class Live:
    """``kind`` names the script that draws it. The page reads a block only when it is needed."""

    kind: str
    blocks: Callable[[], list[Block]]
    title: str = ""


def packed(values: ArrayLike, width: int = 8) -> Block:
    """Numbers as data.js reads them: the first ``width`` bytes of each, deflated.

    All the first bytes come first, then all the second bytes and so on, which deflates better.
    """
    numbers = np.ascontiguousarray(values, dtype=">f8").reshape(-1)
    planes = numbers.view(np.uint8).reshape(-1, 8)[:, :width].T
    deflater = zlib.compressobj(level=1, strategy=zlib.Z_RLE)
    deflated = deflater.compress(planes.tobytes()) + deflater.flush()
    return {"packed": base64.b64encode(deflated).decode(), "width": width}


def milliseconds(dates: ArrayLike) -> np.ndarray:
    """Since 1970, with the bars' local times taken as UTC."""
    return np.asarray(dates, dtype="datetime64[ms]").astype(np.int64)


def on_dates(series: pd.Series, dates: pd.DatetimeIndex) -> np.ndarray:
    """The latest value at each date, so that a weekly line never shows a bar early."""
    places = np.searchsorted(series.index.to_numpy(), dates.to_numpy(), side="right")
    return np.append(np.nan, series.to_numpy(dtype=float))[places]


def curve(name: object, role: str, values: ArrayLike) -> Block:
    """``role`` is "strategy", "held" or "index", and decides the style."""
    return {"name": printable(name), "role": role, "values": packed(values, CURVE_BYTES)}


def index_curve(index: pd.Series, dates: pd.DatetimeIndex) -> Block:
    """Its growth from its first level, under its name. It ends where its levels do."""
    known = index.dropna()
    growth = on_dates(pd.Series(from_one(known.to_numpy(dtype=float)), known.index), dates)
    return curve(index.name, "index", np.where(dates <= known.index[-1], growth, np.nan))


def curves_block(
    strategies: Mapping[str, pd.Series], held: pd.Series, index: pd.Series | None
) -> Block:
    """Curves of growth from 1, and an index's levels under its name."""
    dates = held.index
    for growth in strategies.values():
        dates = dates.union(growth.index)
    curves = [
        curve(name, "strategy", on_dates(growth, dates)) for name, growth in strategies.items()
    ]
    curves.append(curve("Buy and hold", "held", on_dates(held, dates)))
    if index is not None and index.notna().any():
        curves.append(index_curve(index, dates))
    return {"times": packed(milliseconds(dates)), "curves": curves}
