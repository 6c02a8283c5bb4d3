"""Prices from files and from frames in memory."""

import os
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gc_backtrader.common.files import StrPath, user_path
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError, option
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.announce import gathered, reported
from gc_backtrader.prices.attrs import CLEANED, EXTRA, KEPT, SYMBOL
from gc_backtrader.prices.clean import COLUMNS, is_untouched
from gc_backtrader.prices.files.loading import read_file, read_stray
from gc_backtrader.prices.files.names import exact_role_of
from gc_backtrader.prices.files.series import clean_series
from gc_backtrader.prices.files.table import frame_table
from gc_backtrader.prices.findings import carried, carry
from gc_backtrader.prices.folders import add_frames, files_in, may_be_stray, no_price_files
from gc_backtrader.prices.options import FILE_OPTIONS, Columns, DateLike, ReadOptions, Span

Prices: TypeAlias = pd.Series | pd.DataFrame | Mapping[str, pd.Series | pd.DataFrame]
Frames = dict[str, pd.DataFrame]

_PASS_ONE = "pass the columns of one"


def read_prices(
    path: StrPath,
    symbol: str | None = None,
    keep_stale: bool = False,
    *,
    start: DateLike = None,
    end: DateLike = None,
    date_format: str | None = None,
    decimal: str | None = None,
    column: str | int | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    columns: Columns = None,
    repair: bool = True,
    keep_extra: bool = False,
) -> pd.DataFrame:
    """One symbol's cleaned prices, from a file as any vendor saves it.

    A ``PriceWarning`` tells what was dropped, mended or doubted. The options from
    ``date_format`` to ``columns`` settle what a file leaves open; the error says which is needed.

    Parameters
    ----------
    path : str or path
        Text with any separator, Excel, Parquet, Feather or JSON, compressed or not.
    symbol : str, optional
        The symbol to take from a file that has several.
    keep_stale : bool, default False
        Keep filler bars on which nothing traded.
    start, end : str or date, optional
        The first and last dates, both included, year first: "2014-03-31", "2014-03" or "2014".
    date_format : str, optional
        "dmy", "mdy", "ymd", "roc" for Taiwan's years, or ``strptime`` codes.
    decimal : str, optional
        The decimal mark, "." or ",".
    column : str or int, optional
        The column of closes, by name or by number from 1.
    encoding : str, optional
        Any that Python knows.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.
    columns : dict or str, optional
        Columns by role, each by name or by number from 1: ``{"date": "Day", "close": 5}`` or
        ``"date=Day,close=5"``. The roles are date, time, symbol, open, high, low, close,
        adj_close, volume, dividends, capital_gains and splits.
    repair : bool, default True
        Mend the adjustments and bars that are certainly wrong. If False, only warn of them.
    keep_extra : bool, default False
        Keep further columns of numbers, such as ``pe``, unadjusted and named in lower case.

    Returns
    -------
    DataFrame
        Adjusted open, high, low, close and volume, oldest first. What the file lacks is NaN.

    Examples
    --------
    >>> gcb.sample_prices()[0]["GOOG"].to_csv("goog.csv")
    >>> gcb.read_prices("goog.csv", start="2008-10").shape
    (10, 5)
    """
    options = ReadOptions(
        symbols=() if symbol is None else (str(symbol),),
        span=Span.of(start, end),
        keep_stale=keep_stale,
        date_format=date_format,
        decimal=decimal,
        column=column,
        encoding=encoding,
        sheet=sheet,
        columns=columns,
        repair=repair,
        keep_extra=keep_extra,
    )
    with gathered():
        return only_frame(read_file(path, options), str(path))


def read_many(
    path: StrPath,
    keep_stale: bool = False,
    *,
    start: DateLike = None,
    end: DateLike = None,
    repair: bool = True,
    keep_extra: bool = False,
    **options: Any,
) -> Frames:
    """The cleaned prices of every symbol in a file, or in a folder of files.

    One ``PriceWarning`` sums up the routine cleaning, and one for each symbol tells its problems.

    Parameters
    ----------
    path : str or path
        A wide or long file of many symbols, or a folder. A file of one is named after the file.
    keep_stale : bool, default False
        Keep filler bars on which nothing traded.
    start, end : str or date, optional
        The first and last dates, both included, year first: "2014-03-31", "2014-03" or "2014".
    repair : bool, default True
        Mend the adjustments and bars that are certainly wrong. If False, only warn of them.
    keep_extra : bool, default False
        Keep further columns of numbers, such as ``pe``, unadjusted and named in lower case.
    **options
        Those of ``read_prices`` for ambiguous files, such as ``columns``.

    Returns
    -------
    dict of DataFrame
        By symbol, as ``read_prices`` gives them.

    Examples
    --------
    >>> pd.concat(gcb.sample_prices()[0], axis=1).to_csv("both.csv")
    >>> list(gcb.read_many("both.csv"))
    ['GOOG', 'NASDAQ']
    """
    check_names(options, FILE_OPTIONS)
    chosen = ReadOptions(
        span=Span.of(start, end),
        keep_stale=keep_stale,
        repair=repair,
        keep_extra=keep_extra,
        **options,
    )
    if not (isinstance(path, str | os.PathLike) and os.path.isdir(user_path(path))):
        return read_file(path, chosen)
    frames: Frames = {}
    with gathered():
        for file in files_in(user_path(path)):
            more = (
                read_stray(file, chosen, frames) if may_be_stray(file) else read_file(file, chosen)
            )
            add_frames(frames, more, str(file))
    if not frames:
        raise no_price_files(str(path))
    return frames


def shared_calendar(frames: Frames) -> pd.DatetimeIndex:
    """Every date on which any symbol has a bar."""
    stamps = np.unique(np.concatenate([frame.index for frame in frames.values()]))
    return pd.DatetimeIndex(stamps, name="date")


def only_frame(frames: Frames, source: str, cure: str = "") -> pd.DataFrame:
    if len(frames) > 1:
        cure = cure or f"pick it as in {option('symbol', next(iter(frames)))}"
        raise PriceError(
            f"{source}: has {len(frames)} symbols ({some(frames)}) where one is needed; {cure}"
        )
    return next(iter(frames.values()))


def _labelled(frames: Frames) -> Frames:
    for symbol, frame in frames.items():
        frame.attrs[SYMBOL] = symbol
    return frames


def as_frames(
    prices: Prices,
    keep_stale: bool = False,
    unnamed: str = "prices",
    *,
    ticks: bool = False,
    keep_extra: bool = False,
) -> Frames:
    """Clean frames by symbol, from a Series of closes, a frame, or a dict of them.

    With ``ticks``, rows that share a stamp are all kept, in their order and 1 ms apart. With
    ``keep_extra``, further columns of numbers follow the usual five.
    """
    options = ReadOptions(keep_stale=keep_stale, ticks=ticks, keep_extra=keep_extra, in_memory=True)
    if isinstance(prices, Mapping):
        if not prices or len({str(symbol) for symbol in prices}) < len(prices):
            raise PriceError("a dict of prices needs at least one symbol, and no symbol twice")
        frames = {}
        with gathered():
            for key, of_symbol in prices.items():
                symbol = str(key)
                frames[symbol] = only_frame(
                    _from_memory(of_symbol, symbol, options), symbol, _PASS_ONE
                )
        return _labelled(frames)
    name = getattr(prices, "attrs", {}).get(SYMBOL, unnamed)
    if (
        isinstance(prices, pd.Series)
        and isinstance(prices.name, str)
        and not exact_role_of(prices.name)
    ):
        name = prices.name
    return _labelled(_from_memory(prices, name, options))


def benchmark_closes(benchmark: Prices | None) -> pd.Series | None:
    """An index's clean closes, named after it."""
    if benchmark is None:
        return None
    frame = only_frame(as_frames(benchmark, unnamed="index"), "the benchmark", _PASS_ONE)
    return frame["close"].rename(frame.attrs[SYMBOL])


def _from_memory(prices: object, source: str, options: ReadOptions) -> Frames:
    if not isinstance(prices, pd.Series | pd.DataFrame):
        hint = "; load it with read_prices" if isinstance(prices, str | os.PathLike) else ""
        raise PriceError(
            f"{source} must be a pandas Series or DataFrame with dates, "
            f"not a {type(prices).__name__}{hint}"
        )
    if is_untouched(prices):
        frame = prices.copy()
        if not options.keep_extra and frame.attrs.pop(EXTRA, None):
            frame = frame[COLUMNS]
        return {source: frame}
    with reported(source, options) as findings:
        again = prices.attrs.get(CLEANED, False)
        frames = clean_series(frame_table(prices), options, findings, source, again=again)
    for frame in frames.values():
        frame.attrs = {key: prices.attrs[key] for key in KEPT if key in prices.attrs} | frame.attrs
        carry(frame, carried(prices) if again else [])
    return frames
