"""A command's sources: files, folders of files and Yahoo symbols."""

import glob
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from gc_backtrader.common.files import is_reserved, user_path
from gc_backtrader.common.formatting import some
from gc_backtrader.common.progress import Progress, silent
from gc_backtrader.errors import DownloadError, NetworkError, PriceError, RateLimitError
from gc_backtrader.prices.attrs import SYMBOL
from gc_backtrader.prices.download import Connection, download
from gc_backtrader.prices.files.loading import read_file, read_stray
from gc_backtrader.prices.files.series import MissingSymbolError
from gc_backtrader.prices.folders import (
    SUFFIXES,
    Frames,
    add_frames,
    files_in,
    may_be_stray,
    no_price_files,
)
from gc_backtrader.prices.options import ReadOptions
from gc_backtrader.prices.symbols import same_symbol

_MOST_OUTAGES = 2  # after this many failed symbols in a row, Yahoo is not asked again


@dataclass
class Loaded:
    frames: Frames = field(default_factory=dict)
    origins: dict[str, Path | str] = field(default_factory=dict)  # by symbol
    from_folders: set[str] = field(default_factory=set)
    failures: list[PriceError] = field(default_factory=list)

    def comes_from(self, symbol: str, path: Path) -> bool:
        origin = self.origins.get(symbol)
        return isinstance(origin, Path) and origin.samefile(path)


def as_path(source: str) -> Path | None:
    """The path that a source names, or None for a symbol. A missing path is never downloaded."""
    path = user_path(source)
    # On Windows the symbols CON.DE and PRN "exist", as devices.
    is_device = is_reserved(source) and not (os.path.isfile(path) or os.path.isdir(path))
    if source and os.path.exists(path) and not is_device:
        return path
    if re.search(rf"{SUFFIXES}|[/\\*?]|^[.~]|^$", source):
        raise PriceError(f"{source}: no such file or folder")
    return None


def expanded(source: str) -> list[str]:
    """The paths that a pattern such as *.csv stands for. Windows' shells leave that to us."""
    if os.path.exists(user_path(source)):
        return [source]
    return sorted(glob.glob(os.path.expanduser(source))) or [source]


def load_sources(
    sources: Sequence[str],
    options: ReadOptions,
    connection: Connection,
    progress: Progress = silent,
) -> Loaded:
    """All the sources' prices. A failed download or file in a folder doesn't lose the rest."""
    items: dict[Path | str, bool] = {}  # whether each came from a folder
    for source in chain.from_iterable(map(expanded, sources)):
        path = as_path(source)
        if path and path.is_dir():
            items |= dict.fromkeys(files_in(path), True)
        else:
            items[path or source] = False
    regular = sum(not (in_folder and may_be_stray(Path(item))) for item, in_folder in items.items())
    loaded, outages = Loaded(), 0
    for done, (item, in_folder) in enumerate(items.items()):
        progress(f"Loading {os.path.basename(item)}", done, len(items))
        has_given_up = outages >= _MOST_OUTAGES and isinstance(item, str)
        try:
            item_connection = Connection(offline=True) if has_given_up else connection
            if in_folder and isinstance(item, Path) and may_be_stray(item):
                frames = read_stray(item, options, loaded.frames)
            else:
                frames = _load(item, options, item_connection, among_several=regular > 1)
        except PriceError as error:
            if isinstance(item, Path) and not in_folder:
                raise
            if isinstance(error, NetworkError | RateLimitError):
                outages += 1
            if has_given_up and isinstance(error, DownloadError):
                error = DownloadError(f"{item}: not tried, since Yahoo keeps failing")
            loaded.failures.append(error)
            continue
        outages = outages if has_given_up else 0
        add_frames(loaded.frames, frames, str(item))
        loaded.origins |= dict.fromkeys(frames, item)
        loaded.from_folders.update(frames if in_folder else ())
    progress("Loading", len(items), len(items))
    if loaded.failures and not loaded.frames:
        raise loaded.failures[0]
    for wanted in options.symbols:
        if not any(same_symbol(wanted, symbol) for symbol in loaded.frames):
            found = f"; found {some(loaded.frames)}" if loaded.frames else ""
            raise PriceError(f"no source has prices for the symbol {wanted}{found}")
    if not loaded.frames:
        raise no_price_files(some(sources))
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
