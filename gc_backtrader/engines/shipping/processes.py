"""Worker processes on this machine. They stay for some minutes, ready for the next search."""

import os
import signal
import tempfile
import threading
from concurrent.futures import Future
from typing import Any

from joblib.externals import loky

from gc_backtrader.engines.shipping.serving import serve_from_file
from gc_backtrader.errors import GCError, option

_IDLE_SECONDS = 300
_THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_idle_pools: dict[tuple[int, int], Any] = {}  # at most one, by its owner's process id and size
_TAKING = threading.Lock()


def has_idle_processes(count: int) -> bool:
    return (os.getpid(), count) in _idle_pools


class Processes:
    """loky's processes start afresh, whatever the start method, and never run the user's script."""

    def __init__(self, count: int, parcel: bytes) -> None:
        self._count, self._futures = count, set[Future[Any]]()
        handle, self._path = tempfile.mkstemp(prefix="gc_backtrader-search-")
        with os.fdopen(handle, "wb") as file:
            file.write(parcel)
        with _TAKING:
            self._pool = _idle_pools.pop((os.getpid(), count), None) or self._new_pool()

    def _new_pool(self) -> Any:
        return loky.ProcessPoolExecutor(
            self._count,
            timeout=_IDLE_SECONDS,
            context=loky.backend.get_context("loky"),
            initializer=signal.signal,  # Ctrl-C is for the caller to handle
            initargs=(signal.SIGINT, signal.SIG_IGN),
            env={name: os.environ.get(name, "1") for name in _THREAD_LIMITS},
        )

    def queue_length(self) -> int:
        return 2 * self._count

    def submit(self, batch: bytes) -> Any:
        try:
            future = self._pool.submit(serve_from_file, self._path, batch)
        except loky.BrokenProcessPool:  # a process died; if it had a batch, result() says so
            self._pool = self._new_pool()
            future = self._pool.submit(serve_from_file, self._path, batch)
        self._futures.add(future)
        return future

    def result(self, future: Any) -> bytes | str:
        try:
            answer: bytes | str = future.result()
        except loky.BrokenProcessPool as error:
            raise GCError(
                "a worker process died, most likely for lack of memory or in a compiled library; "
                f"try fewer processes, or {option('jobs', 1)} to see the cause"
            ) from error
        self._futures.discard(future)
        return answer

    def close(self) -> None:
        if self._futures:  # the search was cut short
            self._pool.shutdown(kill_workers=True)
        else:
            with _TAKING:
                while _idle_pools:
                    (owner, _), pool = _idle_pools.popitem()
                    if owner == os.getpid():
                        pool.shutdown(wait=False)
                _idle_pools[os.getpid(), self._count] = self._pool
        os.unlink(self._path)
