"""Running many calls on this machine's cores or on a Dask cluster."""

import pickle
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from typing import Any

import joblib

from gc_backtrader.errors import GCError, warn
from gc_backtrader.model.settings import check_whole

_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Workers:
    """``jobs`` cores here (None for all), or the cluster of the Dask ``scheduler``."""

    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.jobs not in (None, -1):
            check_whole("jobs", self.jobs, 1, 1024)

    def run(
        self, function: Callable[..., Any], calls: Iterable[tuple[Any, ...]], holds_gil: bool
    ) -> Generator[Any, None, None]:
        """The results as they finish. Only a few calls are queued at a time."""
        if self.scheduler:
            yield from _on_cluster(self.scheduler, function, iter(calls))
            return
        if self.jobs == 1:
            yield from (function(*call) for call in calls)
            return
        parallel = joblib.Parallel(
            int(self.jobs or -1),
            prefer="processes" if holds_gil else "threads",
            return_as="generator_unordered",
            batch_size=1,
        )
        results = parallel(joblib.delayed(function)(*call) for call in calls)
        try:
            for result in results:  # noqa: UP028 (yield from would close it outside the filter)
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib's, about cancelled calls
                results.close()


def _on_cluster(
    address: str, function: Callable[..., Any], calls: Iterator[tuple[Any, ...]]
) -> Iterator[Any]:
    try:
        import cloudpickle
        import distributed
    except ImportError:
        raise GCError(
            "a scheduler needs Dask; install this package with its extra: pip install '.[dask]'"
        ) from None
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise GCError(f"can't reach a Dask scheduler at {address}: {error}") from error
    with closing(client):
        threads = sum(client.nthreads().values())
        if not threads:
            warn(f"the cluster at {address} has no workers yet; waiting for one")

        # Local, so it is sent whole: the scheduler sees bytes, and can do without this package.
        def call_packed(packed: bytes) -> Any:
            task, arguments = pickle.loads(packed)
            return task(*arguments)

        # Each call carries its own prices, so Dask can rerun it when a worker dies.
        def submit(call: tuple[Any, ...]) -> Any:
            return client.submit(call_packed, cloudpickle.dumps((function, call)), pure=False)

        futures = [submit(call) for call in islice(calls, 4 * threads + 8)]
        running = distributed.as_completed(futures, loop=client.loop)
        del futures
        for future in running:
            try:
                result = future.result()
            except ImportError as error:
                raise GCError(
                    f"a worker at {address} failed: {error}; each worker needs the same version of "
                    "this package, and any module that the strategy imports"
                ) from error
            except (distributed.KilledWorker, CancelledError, OSError) as error:
                raise GCError(f"the cluster at {address} failed: {error}") from error
            yield result
            running.update([submit(call) for call in islice(calls, 1)])
