"""From a path to clean frames."""

import os
import re
from pathlib import Path

from gc_backtrader.common.files import StrPath, user_path
from gc_backtrader.errors import PriceError
from gc_backtrader.prices.announce import gathered, reported
from gc_backtrader.prices.attrs import SYMBOL
from gc_backtrader.prices.files.kinds import file_table
from gc_backtrader.prices.files.names import role_of, split_symbol
from gc_backtrader.prices.files.records import NoRecordsError
from gc_backtrader.prices.files.series import MissingSymbolError, clean_series
from gc_backtrader.prices.files.table import SourceTable
from gc_backtrader.prices.files.unpack import read_bytes
from gc_backtrader.prices.findings import Findings
from gc_backtrader.prices.folders import SUFFIXES, Frames
from gc_backtrader.prices.options import ReadOptions


def read_file(path: StrPath, options: ReadOptions, must_be_named: bool = False) -> Frames:
    """The wanted symbols in a file, or all of them. A file with one is named after the file.

    A file that names no symbol is taken to hold the wanted one. With ``must_be_named``, the file's
    name must then be that symbol.
    """
    if not isinstance(path, str | os.PathLike):
        raise PriceError(f"expected the path of a price file, not a {type(path).__name__}")
    path = user_path(path)
    with reported(str(path), options) as findings:
        table = file_table(read_bytes(path), options, findings)
        return _frames(table, path, options, findings, must_be_named)


def _frames(
    table: SourceTable, path: Path, options: ReadOptions, findings: Findings, must_be_named: bool
) -> Frames:
    stem = re.sub(SUFFIXES, "", path.name) or path.name
    unnamed = stem if must_be_named or not options.symbols else options.symbols[0]
    frames = clean_series(table, options, findings, unnamed, alias=stem)
    for symbol, frame in frames.items():
        frame.attrs[SYMBOL] = symbol
    return frames


def read_stray(path: Path, options: ReadOptions, earlier: Frames) -> Frames:
    """A folder's JSON or Feather file, which counts only if it is plainly a history of prices."""
    with gathered() as sources:
        try:
            with reported(str(path), options) as findings:
                table = file_table(read_bytes(path), options, findings)
                _check_names_a_close(table, options)
                frames = _frames(table, path, options, findings, must_be_named=True)
                if max(map(len, frames.values())) < 2:  # such as a saved scan
                    raise NoRecordsError("has no history")
                for symbol, frame in frames.items():
                    if not frame.equals(earlier.get(symbol, frame)):
                        raise PriceError(f"an earlier file has other prices for {symbol}")
            return frames
        except (NoRecordsError, MissingSymbolError):
            pass
        except PriceError as error:
            skipped = Findings()
            skipped.doubt("skipped", str(error).removeprefix(f"{path}: "), size=0.1)
            sources.append((str(path), skipped))
    return {}


def _check_names_a_close(table: SourceTable, options: ReadOptions) -> None:
    fields = [parts[0] if (parts := split_symbol(name)) else name for name in table.names]
    roles = {*map(role_of, table.names + fields), *options.named_columns()}
    if not roles & {"close", "adj_close"}:
        raise NoRecordsError("has no column named as a close")
