"""A feed that serves bars from an array, faster than Backtrader's own."""

from collections.abc import Iterator
from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.types import Broker, Feed
from gc_backtrader.model.filters import Floats

_LINES = ("datetime", "open", "high", "low", "close", "volume", "openinterest")


class ArrayFeed(bt.feed.DataBase):
    """A subclass sets ``_bars``, with a row for each bar.

    Its columns are ``_LINES``, and then as many of the feed's further lines as it has values for.
    """

    _bars: Floats = np.empty((0, len(_LINES)))
    _next_bar = 0

    def start(self) -> None:
        super().start()
        self._next_bar = 0
        self._tick_nullify()  # a second run must not start on the first one's last tick

    def _cerebros_broker(self) -> Broker | None:
        # A feed that another one wraps has no Cerebro, and getenvironment would raise.
        return getattr(getattr(self, "_env", None), "broker", None)

    def _lines(self) -> Iterator[Any]:
        names = (*_LINES, *self.getlinealiases()[len(_LINES) :])[: self._bars.shape[1]]
        return (getattr(self.l, name) for name in names)

    def _load(self) -> bool:
        """The hook through which any feed hands over a bar."""
        if self._next_bar >= len(self._bars):
            return False
        for line, value in zip(self._lines(), self._bars[self._next_bar].tolist(), strict=True):
            line[0] = value
        self._next_bar += 1
        return True

    def advance(self, size: int = 1, datamaster: Feed | None = None, ticks: bool = True) -> None:
        # Copying each preloaded bar to tick_open and its kin takes an eighth of a run, and the
        # broker reads the lines where they are None.
        super().advance(size, datamaster, ticks=False)
        if ticks and self.tick_last is not None:
            self._tick_nullify()

    def preload(self) -> None:
        """Whole columns at once, unless something has to see each bar."""
        is_extended = self.l.close.extension or self.l.fullsize() != self._bars.shape[1]
        if self._filters or self._tzinput or is_extended or type(self)._load is not ArrayFeed._load:
            super().preload()
            return
        dates = self._bars[:, 0]
        bars = self._bars[(dates >= self.fromdate) & (dates <= self.todate)]
        for line, values in zip(self._lines(), bars.T, strict=True):
            line.array.frombytes(values.tobytes())
        self._next_bar = len(self._bars)
        self.home()
