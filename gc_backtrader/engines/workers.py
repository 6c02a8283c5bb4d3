"""Running many calls on this machine's cores or on a Dask cluster."""

import itertools
import math
import queue
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import joblib

from gc_backtrader.engines.shipping.cluster import Cluster
from gc_backtrader.engines.shipping.environment import Environment
from gc_backtrader.engines.shipping.packing import Parcel, pack
from gc_backtrader.engines.shipping.processes import Processes, has_idle_processes
from gc_backtrader.engines.shipping.rebuilding import unpack
from gc_backtrader.errors import names_flags, warn
from gc_backtrader.model.settings import check_whole

# The seconds of work left for which it pays to start processes, or to use those that are idle.
_WORTH_STARTING, _WORTH_SENDING = 4.0, 0.5
_BATCH_SECONDS, _LARGEST_BATCH = 0.1, 100
_MOST_AHEAD = 10_000  # calls that are listed to tell how much work is left
_WAKE_SECONDS = 0.5

Call = tuple[Any, ...]


@dataclass(frozen=True)
class Workers:
    """``jobs`` cores here, or the cluster of the Dask ``scheduler``.

    With ``jobs=None``, all cores are used if the work is long enough to repay starting them.
    """

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            check_whole("jobs", self.jobs, 1, 1024)

    def map(
        self,
        function: Callable[..., Any],
        shared: Any,
        calls: Iterable[Call],
        holds_gil: bool = True,
    ) -> Generator[Any, None, None]:
        """``function(shared, *call)`` for each call, as they finish.

        ``shared`` is packed once, with the user's code as it is now. A worker unpacks it once and
        keeps it until the last call. Calls that release the GIL run in threads, on the original.
        """
        cores = joblib.cpu_count() if self.jobs in (None, -1) else int(self.jobs or 1)
        waiting = _Calls(calls)
        if self.scheduler or (holds_gil and cores > 1 and waiting.has(2)):
            yield from self._elsewhere(function, shared, waiting, cores)
        elif cores > 1 and not holds_gil:
            yield from _in_threads(function, shared, waiting, cores)
        for call in waiting:
            yield function(shared, *call)

    def _elsewhere(
        self, function: Callable[..., Any], shared: Any, waiting: "_Calls", cores: int
    ) -> Iterator[Any]:
        """Calls that can't be sent are left ``waiting``."""
        parcel: Parcel | _NotSentError
        try:  # before any call, which may leave caches on what is shared
            environment = Environment.here(for_this_machine=not self.scheduler)
            parcel = _packed((function, shared, environment, names_flags()), [])
        except _NotSentError as error:
            parcel = error
        if self.jobs is None and not self.scheduler:
            worth = _WORTH_SENDING if has_idle_processes(cores) else _WORTH_STARTING
            yield from _while_short(function, shared, waiting, worth)
            if not waiting.has(1):
                return
        try:
            if isinstance(parcel, _NotSentError):
                raise parcel
            data = parcel.data
            pool = Cluster(self.scheduler, data) if self.scheduler else Processes(cores, data)
            with closing(pool):
                yield from _sent(pool, parcel, waiting)
        except _NotSentError as error:
            warn(
                f"running on one core, because the strategy or its set-up can't be sent to other "
                f"processes ({error}); to use more, create that object in the strategy's __init__"
            )


class _NotSentError(Exception):
    pass


class _Calls:
    """The calls that have not been made. They are listed only as far as needed."""

    def __init__(self, calls: Iterable[Call]) -> None:
        self._rest, self._ahead = iter(calls), deque[Call]()

    def has(self, count: int) -> bool:
        self._ahead += itertools.islice(self._rest, max(count - len(self._ahead), 0))
        return len(self._ahead) >= count

    def put_back(self, calls: list[Call]) -> None:
        self._ahead.extendleft(reversed(calls))

    def __iter__(self) -> Iterator[Call]:
        return self

    def __next__(self) -> Call:
        return self._ahead.popleft() if self._ahead else next(self._rest)


def _packed(contents: Any, known: list[Any]) -> Parcel:
    try:
        return pack(contents, known)
    except Exception as error:
        raise _NotSentError(str(error)) from error


def _while_short(
    function: Callable[..., Any], shared: Any, waiting: _Calls, worth: float
) -> Iterator[Any]:
    """Make calls here until the rest look like taking ``worth`` seconds."""
    spent = 0.0
    for done, call in enumerate(waiting):
        began = time.perf_counter()
        result = function(shared, *call)
        seconds = time.perf_counter() - began
        yield result
        if not done and seconds < worth:  # the first call also imports and fills caches
            continue
        spent += seconds
        needed = math.ceil(worth * max(done, 1) / max(spent, 1e-9))
        if (needed <= _MOST_AHEAD or spent > worth) and waiting.has(max(needed, 2)):
            return


def _in_threads(
    function: Callable[..., Any], shared: Any, waiting: _Calls, cores: int
) -> Iterator[Any]:
    parallel = joblib.Parallel(
        cores, backend="threading", return_as="generator_unordered", batch_size=1
    )
    results = parallel(joblib.delayed(function)(shared, *call) for call in waiting)
    try:
        for result in results:  # noqa: UP028 (yield from would close it outside the filter)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib's, about cancelled calls
            results.close()


def _sent(pool: Cluster | Processes, parcel: Parcel, waiting: _Calls) -> Iterator[Any]:
    """Keep the pool's queue full. Quick calls go in batches, as each message has its cost."""
    running: dict[Any, tuple[list[Call], list[Any]]] = {}  # each batch's calls and definitions
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    size = 1
    try:
        while running or waiting.has(1):
            while len(running) < pool.queue_length() and waiting.has(1):
                is_near_end = not waiting.has(size * pool.queue_length())
                calls = list(itertools.islice(waiting, max(size // 4, 1) if is_near_end else size))
                try:
                    batch = _packed(calls, parcel.definitions)
                except _NotSentError:
                    waiting.put_back(calls)
                    raise
                future = pool.submit(batch.data)
                running[future] = calls, batch.definitions
                future.add_done_callback(finished.put)
            try:
                future = finished.get(timeout=_WAKE_SECONDS)
            except queue.Empty:
                continue
            if isinstance(data := pool.result(future), str):
                raise _NotSentError(data)
            results, seconds, error = unpack(data, running.pop(future)[1]).contents
            yield from results
            if error is not None:
                raise error
            size = min(math.ceil(_BATCH_SECONDS * len(results) / (seconds + 1e-9)), _LARGEST_BATCH)
    except _NotSentError:
        for calls, _ in running.values():
            waiting.put_back(calls)
        raise
