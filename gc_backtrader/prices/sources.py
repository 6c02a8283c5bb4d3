"""A command's sources: files, folders of files and Yahoo symbols."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from gc_backtrader.errors import NetworkError, PriceError, RateLimitError
from gc_backtrader.formatting import some
from gc_backtrader.prices.download import Connection, download
from gc_backtrader.prices.options import ReadOptions
from gc_backtrader.prices.read import SUFFIXES, SYMBOL, Frames, read_file
from gc_backtrader.prices.series import MissingSymbolError
from gc_backtrader.prices.symbols import same_symbol
from gc_backtrader.progress import Progress, silent


@dataclass
class Loaded:
    frames: Frames = field(default_factory=dict)
    origins: dict[str, Path | str] = field(default_factory=dict)  # by symbol
    from_folders: set[str] = field(default_factory=set)
    failures: list[PriceError] = field(default_factory=list)


def as_path(source: str) -> Path | None:
    """The path that a source names, or None for a symbol. A missing path is never downloaded."""
    path = Path(os.path.expanduser(source))
    if source and os.path.exists(path):
        return path
    if re.search(rf"{SUFFIXES}|\.json$|[/\\*]|^[.~]|^$", source):
        raise PriceError(f"{source}: no such file or folder")
    return None


def _files_in(folder: Path) -> list[Path]:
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


def load_sources(
    sources: Sequence[str],
    options: ReadOptions,
    connection: Connection,
    progress: Progress = silent,
) -> Loaded:
    """All the sources' prices. A failed download or file in a folder doesn't lose the rest."""
    items: dict[Path | str, bool] = {}  # whether each came from a folder
    for source in sources:
        path = as_path(source)
        if path and path.is_dir():
            items |= dict.fromkeys(_files_in(path), True)
        else:
            items[path or source] = False
    loaded = Loaded()
    for done, (item, in_folder) in enumerate(items.items()):
        progress(f"Loading {os.path.basename(item)}", done, len(items))
        try:
            frames = _load(item, options, connection, among_several=len(items) > 1)
        except PriceError as error:
            if isinstance(item, Path) and not in_folder:
                raise
            loaded.failures.append(error)
            if isinstance(error, NetworkError | RateLimitError):  # more requests won't help
                connection = replace(connection, offline=True, refresh=False)
            continue
        for symbol, frame in frames.items():
            if symbol in loaded.frames and not frame.equals(loaded.frames[symbol]):
                raise PriceError(
                    f"{loaded.origins[symbol]} and {item} hold different prices for {symbol}; "
                    "rename one or leave it out"
                )
            loaded.frames[symbol], loaded.origins[symbol] = frame, item
            if in_folder:
                loaded.from_folders.add(symbol)
    progress("Loading", len(items), len(items))
    if loaded.failures and not loaded.frames:
        raise loaded.failures[0]
    for wanted in options.symbols:
        if not any(same_symbol(wanted, symbol) for symbol in loaded.frames):
            found = f"; found {some(loaded.frames)}" if loaded.frames else ""
            raise PriceError(f"no source has prices for the symbol {wanted}{found}")
    return loaded


def _load(
    item: Path | str, options: ReadOptions, connection: Connection, among_several: bool
) -> Frames:
    if isinstance(item, str):
        frame = download(item, options, connection)
        return {frame.attrs[SYMBOL]: frame}
    try:
        return read_file(item, options, must_be_named=among_several)
    except MissingSymbolError:
        if among_several:
            return {}
        raise
