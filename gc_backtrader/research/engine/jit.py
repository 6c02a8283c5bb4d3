"""Compiling with Numba, and keeping the result where a folder can be written."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import platformdirs

from gc_backtrader.common.files import is_writable

_OPTIONS = {"nogil": True, "error_model": "numpy"}


@cache
def _cache_folder() -> Path | None:
    """Chosen here, because Numba's own search hangs on Windows at a folder that it can't write."""
    choices = [Path(__file__).with_name("__pycache__"), platformdirs.user_cache_path("numba")]
    if numba.config.CACHE_DIR:
        choices.insert(0, Path(numba.config.CACHE_DIR))
    return next(filter(is_writable, choices), None)


def compiled(function: Callable[..., Any]) -> Any:
    folder = _cache_folder()
    if folder is None:
        return numba.njit(**_OPTIONS)(function)
    with mock.patch.object(numba.config, "CACHE_DIR", str(folder)):
        return numba.njit(cache=True, **_OPTIONS)(function)
