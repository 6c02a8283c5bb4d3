"""The price files in a folder, and the joining of their frames."""

import re
from pathlib import Path

import pandas as pd

from gc_backtrader.errors import PriceError

Frames = dict[str, pd.DataFrame]

_TABLES = "csv|tsv|txt|tab|dat|prn|psv|xls[xm]?|parquet|pq|gz|bz2|xz|zip"
_MIXED = "json|jsonl|ndjson|feather|ftr|arrow"  # these hold all sorts of things
SUFFIXES = rf"(?i)(\.({_TABLES}|{_MIXED}))+$"


def files_in(folder: Path) -> list[Path]:
    """The price files. JSON and Feather files come last, so they never displace another file."""
    try:
        files = [
            path
            for path in folder.iterdir()
            if re.search(SUFFIXES, path.name) and path.name[0] not in ".~" and path.is_file()
        ]
    except OSError as error:
        raise PriceError(f"{folder}: can't be read: {error.strerror}") from error
    if not files:
        raise no_price_files(folder)
    return sorted(files, key=lambda path: (may_be_stray(path), path))


def no_price_files(folder: Path | str) -> PriceError:
    return PriceError(f"{folder}: holds no price files (.csv, .txt, .xlsx, .parquet and such)")


def may_be_stray(path: Path) -> bool:
    """Whether a folder's file is of a kind that often holds settings or results, not prices."""
    return re.search(rf"(?i)\.({_MIXED})(\.(gz|bz2|xz|zip))?$", path.name) is not None


def add_frames(frames: Frames, more: Frames, source: str) -> None:
    for symbol, frame in more.items():
        if not frame.equals(frames.setdefault(symbol, frame)):
            raise PriceError(
                f"{source}: an earlier source has other prices for {symbol}; "
                "rename one or leave it out"
            )
