"""A worker's side of a search: unpack the shared objects once, then answer batches of calls."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

from gc_backtrader.engines.shipping.packing import pack
from gc_backtrader.engines.shipping.rebuilding import unpack
from gc_backtrader.errors import naming_flags

_CHECK_EVERY = 1.0  # seconds


class Answer(NamedTuple):
    results: list[Any]
    seconds: float
    error: BaseException | None  # of the call after the last result


class _OpenParcel:
    def __init__(self, key: str, parcel: bytes) -> None:
        self.key, self.unpacked = key, unpack(parcel)
        self.function, self.shared, environment, self.names_flags = self.unpacked.contents
        self._leave = environment.enter(self.unpacked.imports)

    def close(self) -> None:
        self._leave()
        self.unpacked.discard()

    def answer(self, calls: list[tuple[Any, ...]]) -> Answer:
        results, began = [], time.perf_counter()
        try:
            with naming_flags() if self.names_flags else nullcontext():
                for call in calls:
                    results.append(self.function(self.shared, *call))
        except (Exception, SystemExit) as error:
            return Answer(results, time.perf_counter() - began, error)
        return Answer(results, time.perf_counter() - began, None)


_searches: dict[int, _OpenParcel] = {}  # each thread has a copy, as runs change the user's classes
_OPENING = threading.RLock()


def serve(key: str, parcel: Callable[[], bytes] | bytes, batch: bytes) -> bytes | str:
    """The packed ``Answer``, or as text, why this worker can't give one."""
    try:
        search = _opened(key, parcel)
        calls = unpack(batch, search.unpacked.definitions)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    try:
        return pack(search.answer(calls.contents), calls.definitions).data
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    finally:
        calls.discard()


def serve_from_file(path: str, batch: bytes) -> bytes | str:
    """For a process on the caller's machine. The caller deletes the file when the search ends."""
    is_new = not any(search.key == path for search in list(_searches.values()))
    answer = serve(path, Path(path).read_bytes, batch)
    if is_new:
        threading.Thread(target=_forget_once_deleted, args=(path,), daemon=True).start()
    return answer


def forget(key: str) -> None:
    with _OPENING:
        for thread in [thread for thread, search in _searches.items() if search.key == key]:
            _searches.pop(thread).close()


def _opened(key: str, parcel: Callable[[], bytes] | bytes) -> _OpenParcel:
    thread = threading.get_ident()
    with _OPENING:
        if thread in _searches and _searches[thread].key != key:
            _searches.pop(thread).close()
        if thread not in _searches:
            _searches[thread] = _OpenParcel(key, parcel() if callable(parcel) else parcel)
        return _searches[thread]


def _forget_once_deleted(path: str) -> None:
    while os.path.exists(path):
        time.sleep(_CHECK_EVERY)
    forget(path)
