"""Prices from files and from frames in memory."""

import io
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa

from gc_backtrader.common.files import StrPath, user_path
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import PriceError
from gc_backtrader.model.settings import check_names
from gc_backtrader.prices.attrs import CLEANED, KEPT, SYMBOL
from gc_backtrader.prices.files.cells import text_table, workbook_table
from gc_backtrader.prices.files.names import role_of
from gc_backtrader.prices.files.series import clean_series
from gc_backtrader.prices.files.table import Table, frame_table
from gc_backtrader.prices.files.unpack import check_size, decode, is_workbook, read_bytes
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.options import FILE_OPTIONS, DateLike, ReadOptions, Span

Prices: TypeAlias = pd.Series | pd.DataFrame | Mapping[str, pd.Series | pd.DataFrame]
Frames = dict[str, pd.DataFrame]

SUFFIXES = r"(?i)(\.(csv|tsv|txt|tab|dat|prn|psv|xls[xm]?|parquet|pq|gz|bz2|xz|zip))+$"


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
) -> pd.DataFrame:
    """One symbol's cleaned prices, from a file as any vendor saves it.

    A ``PriceWarning`` tells what was dropped or repaired. The last five options settle what a file
    leaves ambiguous; the error says which one is needed.

    Parameters
    ----------
    path : str or path
        Text with any separator, xlsx or Parquet, compressed or not.
    symbol : str, optional
        The symbol to take from a file that has several.
    keep_stale : bool, default False
        Keep filler bars on which nothing traded.
    start, end : str or date, optional
        The first and last dates, both included, year first: "2014-03-31", "2014-03" or "2014".
    date_format : str, optional
        "dmy", "mdy", "ymd", or ``strptime`` codes.
    decimal : str, optional
        The decimal mark, "." or ",".
    column : str or int, optional
        The column of closes, by name or by number from 1.
    encoding : str, optional
        Any that Python knows.
    sheet : str or int, optional
        A workbook's sheet, by name or by number from 1.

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
    )
    return only_frame(read_file(path, options), str(path))


def read_many(
    path: StrPath,
    keep_stale: bool = False,
    *,
    start: DateLike = None,
    end: DateLike = None,
    **options: Any,
) -> Frames:
    """The cleaned prices of every symbol in a file, or in a folder of files.

    Parameters
    ----------
    path : str or path
        A wide or long file of many symbols, or a folder. A file of one is named after the file.
    keep_stale : bool, default False
        Keep filler bars on which nothing traded.
    start, end : str or date, optional
        The first and last dates, both included, year first: "2014-03-31", "2014-03" or "2014".
    **options
        Those of ``read_prices`` for ambiguous files.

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
    chosen = ReadOptions((), Span.of(start, end), keep_stale, **options)
    is_folder = isinstance(path, str | os.PathLike) and os.path.isdir(user_path(path))
    frames: Frames = {}
    for file in files_in(user_path(path)) if is_folder else [path]:
        add_frames(frames, read_file(file, chosen), str(file))
    return frames


def files_in(folder: Path) -> list[Path]:
    try:
        files = sorted(
            path
            for path in folder.iterdir()
            if re.search(SUFFIXES, path.name) and path.name[0] not in ".~" and path.is_file()
        )
    except OSError as error:
        raise PriceError(f"{folder}: can't be read: {error.strerror}") from error
    if not files:
        raise PriceError(f"{folder}: holds no price files (.csv, .txt, .xlsx, .parquet and such)")
    return files


def add_frames(frames: Frames, more: Frames, source: str) -> None:
    for symbol, frame in more.items():
        if not frame.equals(frames.setdefault(symbol, frame)):
            raise PriceError(
                f"{source}: an earlier source has other prices for {symbol}; "
                "rename one or leave it out"
            )


def shared_calendar(frames: Frames) -> pd.DatetimeIndex:
    """Every date on which any symbol has a bar."""
    stamps = np.unique(np.concatenate([frame.index for frame in frames.values()]))
    return pd.DatetimeIndex(stamps, name="date")


def only_frame(frames: Frames, source: str) -> pd.DataFrame:
    if len(frames) > 1:
        raise PriceError(
            f"{source}: has {len(frames)} symbols ({some(frames)}) where one is needed; "
            "pick it with symbol= or --symbol"
        )
    return next(iter(frames.values()))


@contextmanager
def reported(source: str) -> Iterator[Findings]:
    """Put the source's name on errors, and announce the findings if there is none."""
    findings = Findings()
    try:
        yield findings
    except PriceError as error:
        raise type(error)(f"{source}: {error}") from None
    findings.announce(source)


def read_file(path: StrPath, options: ReadOptions, must_be_named: bool = False) -> Frames:
    """The wanted symbols in a file, or all of them. A file with one is named after the file.

    A file that names no symbol passes for the wanted one, unless it ``must_be_named`` after it.
    """
    if not isinstance(path, str | os.PathLike):
        raise PriceError(f"expected the path of a price file, not a {type(path).__name__}")
    path = user_path(path)
    stem = re.sub(SUFFIXES, "", path.name) or path.name
    with reported(str(path)) as findings:
        table = _file_table(read_bytes(path), options, findings)
        unnamed = stem if must_be_named or not options.symbols else options.symbols[0]
        frames = clean_series(table, options, findings, unnamed, alias=stem)
    return _labelled(frames)


def _file_table(content: bytes, options: ReadOptions, findings: Findings) -> Table:
    if is_workbook(content):
        return workbook_table(content, options, findings)
    if not content.startswith(b"PAR1"):
        return text_table(decode(content, options.encoding), options, findings)
    import pyarrow.parquet

    try:
        parquet = pyarrow.parquet.ParquetFile(io.BytesIO(content))
        check_size(parquet.metadata.num_rows, 4 * parquet.metadata.num_rows * len(parquet.schema))
        return frame_table(parquet.read().to_pandas())
    except (pa.ArrowException, OSError) as error:
        raise PriceError(f"is a damaged Parquet file: {error}") from error


def _labelled(frames: Frames) -> Frames:
    for symbol, frame in frames.items():
        frame.attrs[SYMBOL] = symbol
    return frames


def as_frames(
    prices: Prices, keep_stale: bool = False, unnamed: str = "prices", *, ticks: bool = False
) -> Frames:
    """Clean frames by symbol, from a Series of closes, a frame, or a dict of them.

    With ``ticks``, rows that share a stamp are all kept, in their order and 1 ms apart.
    """
    options = ReadOptions(keep_stale=keep_stale, ticks=ticks, in_memory=True)
    if isinstance(prices, Mapping):
        if not prices or len({str(symbol) for symbol in prices}) < len(prices):
            raise PriceError("a dict of prices needs at least one symbol, and no symbol twice")
        return _labelled(
            {
                str(symbol): only_frame(_from_memory(own, str(symbol), options), str(symbol))
                for symbol, own in prices.items()
            }
        )
    name = getattr(prices, "attrs", {}).get(SYMBOL, unnamed)
    if isinstance(prices, pd.Series) and isinstance(prices.name, str) and not role_of(prices.name):
        name = prices.name
    return _labelled(_from_memory(prices, name, options))


def benchmark_closes(benchmark: Prices | None) -> pd.Series | None:
    """An index's clean closes, named after it."""
    if benchmark is None:
        return None
    frame = only_frame(as_frames(benchmark, unnamed="index"), "the benchmark")
    return frame["close"].rename(frame.attrs[SYMBOL])


def _from_memory(prices: object, source: str, options: ReadOptions) -> Frames:
    if not isinstance(prices, pd.Series | pd.DataFrame):
        hint = "; load it with read_prices" if isinstance(prices, str | os.PathLike) else ""
        raise PriceError(
            f"{source} must be a pandas Series or DataFrame with dates, "
            f"not a {type(prices).__name__}{hint}"
        )
    with reported(source) as findings:
        again = prices.attrs.get(CLEANED, False)
        frames = clean_series(frame_table(prices), options, findings, source, again=again)
    for frame in frames.values():
        frame.attrs = {key: prices.attrs[key] for key in KEPT if key in prices.attrs} | frame.attrs
    return frames
