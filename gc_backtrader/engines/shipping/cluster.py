"""The workers of a Dask cluster."""

import importlib
import sys
import time
import uuid
import warnings
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any

from gc_backtrader.engines.shipping import serving
from gc_backtrader.errors import GCError, warn

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 0.5


class Cluster:
    def __init__(self, address: str, parcel: bytes) -> None:
        try:
            import distributed
        except ImportError:
            raise GCError(
                "a scheduler needs Dask; install it with: pip install 'dask[distributed]'"
            ) from None
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise GCError(f"can't reach a Dask scheduler at {address}: {error}") from error
        self._client, self._address, self._key = client, address, uuid.uuid4().hex
        self._failures = (distributed.KilledWorker, CancelledError, OSError)
        self._threads, self._counted = sum(client.nthreads().values()), time.monotonic()
        if not self._threads:
            warn(f"the cluster at {address} has no workers yet; waiting for one")
        # The result of a task, unlike scattered data, is made again when its worker dies.
        with warnings.catch_warnings(action="ignore"):  # Dask's, about a large graph
            self._parcel = client.submit(bytes, parcel, pure=False)
        module, python = serving.__name__, sys.version_info[:2]

        # Local, so it is sent whole, and the scheduler can do without this package.
        def on_worker(function: str, *arguments: Any) -> Any:
            if sys.version_info[:2] != python:
                return "it has another version of Python"
            try:
                return getattr(importlib.import_module(module), function)(*arguments)
            except ImportError as error:
                return str(error)

        self._on_worker = on_worker

    def queue_length(self) -> int:
        """Counted again as the search goes, since a cluster may grow."""
        if time.monotonic() - self._counted > _RECOUNT_SECONDS:
            with suppress(OSError):  # then the batches fail too, and result() tells of it
                self._threads = sum(self._client.nthreads().values())
            self._counted = time.monotonic()
        return int(4 * self._threads + 8)

    def submit(self, batch: bytes) -> Any:
        arguments = "serve", self._key, self._parcel, batch
        return self._client.submit(self._on_worker, *arguments, pure=False)

    def result(self, future: Any) -> bytes:
        try:
            answer: bytes | str = future.result()
        except self._failures as error:
            raise GCError(f"the cluster at {self._address} failed: {error}") from error
        if isinstance(answer, str):
            raise GCError(
                f"a worker at {self._address} failed: {answer}; each worker needs the same "
                "versions of Python and this package, and the libraries that the strategy imports"
            )
        return answer

    def close(self) -> None:
        with suppress(*self._failures):
            self._client.run(self._on_worker, "forget", self._key, on_error="ignore")
        self._client.close()
