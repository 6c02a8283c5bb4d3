"""Keeping Python's garbage collector out of a run's way."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_MOST_NEW_OBJECTS = 300_000  # a few tens of megabytes


@contextmanager
def seldom_collected() -> Iterator[None]:
    """A run's orders and lines live until it ends, so collecting during it only costs time."""
    first, *others = gc.get_threshold()
    is_ours = 0 < first < _MOST_NEW_OBJECTS  # and not set by an outer call, or another thread's
    if is_ours:
        gc.set_threshold(_MOST_NEW_OBJECTS, *others)
    try:
        yield
    finally:
        if is_ours:
            gc.set_threshold(first, *others)
