"""Compiling with Numba, and keeping the result where a folder can be written."""

import hashlib
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any
from unittest import mock

import numba
import numpy as np
import platformdirs
from numba.core.registry import cpu_target
from numba.extending import register_jitable

from gc_backtrader.common.files import is_writable

LANES = 128  # settings that a loop steps side by side

_OPTIONS = {"nogil": True, "error_model": "numpy"}
LOCK = threading.RLock()  # several threads may ask for a kernel at once


@cache
def _cache_folder() -> Path | None:
    """Chosen here, because Numba's own search hangs on Windows at a folder that it can't write."""
    choices = [Path(__file__).with_name("__pycache__"), platformdirs.user_cache_path("numba")]
    if numba.config.CACHE_DIR:
        choices.insert(0, Path(numba.config.CACHE_DIR))
    return next(filter(is_writable, choices), None)


def inlined(*functions: Callable[..., Any]) -> None:
    """Let kernels call these plain functions."""
    for function in functions:
        register_jitable(error_model="numpy", forceinline=True)(function)


def pick(condition: bool, yes: float, no: float) -> float:
    """``yes if condition else no``, for updating state where one choice is its old value.

    Without the + 0.0, LLVM stores only the lanes that change, which is very slow on AMD's AVX2.
    """
    return (yes if condition else no) + 0.0


inlined(pick)


def kernel(function: Any, signature: str, variant: str = "") -> Any:
    """``function`` compiled for one signature, from the cache if it is there.

    There is no fast-math: it would reorder the arithmetic, and results must be the same to the bit.
    """
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # idle lanes divide by zero
    # Numba names its files after the function, and writes their index first. So the name holds all
    # that the code depends on, and after a failed save the index can't point at other code.
    fingerprint = _fingerprint(Path(function.__code__.co_filename).parent)
    function.__qualname__ = f"{function.__name__}_{variant}_{fingerprint}"
    with LOCK:
        folder = _cache_folder()
        with mock.patch.object(numba.config, "CACHE_DIR", str(folder)):
            dispatcher = numba.njit(cache=folder is not None, **_OPTIONS)(function)
        if not _loads_or_compiles(dispatcher, signature) and folder is not None:
            for damaged in folder.glob(f"*/*.{function.__qualname__}-*.nb?"):
                with suppress(OSError):
                    damaged.unlink()
            _loads_or_compiles(dispatcher, signature)
        if not dispatcher.signatures:
            dispatcher = numba.njit(signature, **_OPTIONS)(function)
        dispatcher.disable_compile()
    return dispatcher


def _loads_or_compiles(dispatcher: Any, signature: str) -> bool:
    with suppress(Exception):  # a full disk, or whatever unpickling a damaged file raises
        dispatcher.compile(signature)
    return bool(dispatcher.signatures)


@cache
def _fingerprint(folder: Path) -> str:
    """A hash of the code that a kernel in ``folder`` may call: that folder's and the model's."""
    here = Path(__file__)
    files = [here, *sorted(folder.glob("*.py")), *sorted(here.parents[1].glob("model/*.py"))]
    sources = [file.read_bytes() for file in files]
    machine = cpu_target.target_context.codegen().magic_tuple()
    return hashlib.sha256(repr((sources, numba.__version__, machine)).encode()).hexdigest()[:12]
