"""Results that many runs of one search share."""

import hashlib
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from gc_backtrader.model.filters import Floats

MOST_BYTES = 2**27
_ENTRY_BYTES = 500  # a key and an array's header, which count for short lines


def digest(values: Any) -> bytes:
    """Of an array's contents. Each run has new feeds, so their identity says nothing."""
    return hashlib.sha256(values).digest()


class Memo:
    """Keeps the arrays that were used last, up to ``most_bytes``."""

    def __init__(self, most_bytes: int = MOST_BYTES) -> None:
        self.bytes_kept = 0
        self._most_bytes = most_bytes
        self._kept = OrderedDict[Hashable, Floats]()

    def shared(self, function: Callable[..., Floats], *arguments: Any) -> Floats:
        """A pure function of arrays and numbers, computed once for the same contents."""
        # repr tells 0.0 from -0.0, which == does not.
        contents = (digest(a) if isinstance(a, np.ndarray) else repr(a) for a in arguments)
        return self.get((function, *contents), lambda: function(*arguments))

    def get(self, key: Hashable, compute: Callable[[], Floats]) -> Floats:
        if (values := self._kept.get(key)) is not None:
            self._kept.move_to_end(key)
            return values
        values = self._kept[key] = compute()
        values.flags.writeable = False
        self.bytes_kept += values.nbytes + _ENTRY_BYTES
        while self.bytes_kept > self._most_bytes:
            self.bytes_kept -= self._kept.popitem(last=False)[1].nbytes + _ENTRY_BYTES
        return values
