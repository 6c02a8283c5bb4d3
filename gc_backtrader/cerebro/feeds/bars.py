"""Following a feed's bars through a run."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.feeds.clock import Clock, strictly_rising
from gc_backtrader.cerebro.feeds.sources import facts_of, origin
from gc_backtrader.cerebro.types import Feed
from gc_backtrader.errors import PriceError
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.prices.attrs import SYMBOL, ZONE

# The count of bars, and the last one's date number and close. None is a close that is missing.
BarState: TypeAlias = tuple[int, float, float | None]
NOT_STARTED: BarState = (0, 0.0, None)
UNSEEN = -1  # the step of a bar that the run never reached
_NO_BARS = pd.DataFrame({"close": 0.0, "step": 0}, pd.DatetimeIndex([]))
_DETAILS = ("open", "high", "low", "volume")


def bar_state(feed: Feed) -> BarState:
    """Changes when the feed has something new: a bar, or a further step of a replayed one."""
    lines = feed.lines
    bars = len(lines.datetime)
    if not bars:
        return NOT_STARTED
    number, close = lines.datetime[0], lines.close[0]
    if number != number:  # with oldsync, a feed that has ended goes on with empty bars
        return NOT_STARTED
    return bars, number, close if close == close else None


class BarTape:
    """A feed's bars as the run saw them last, each with the step that finished it."""

    def __init__(self, feed: Feed, name: str, keeps_details: bool) -> None:
        if missing := [line for line in ("datetime", "close") if not hasattr(feed.lines, line)]:
            raise PriceError(
                f"{name}: the feed has no {missing[0]} line, which the broker needs to value a "
                "position; add one to the feed's lines, for example the mean of bid and ask"
            )
        self.feed, self.name = feed, name
        self.last_close = math.nan  # that was not missing
        self.was_rewound = False  # as a replayed feed is, on another feed's date
        self._state = NOT_STARTED
        self._details = [
            getattr(feed.lines, line, feed.lines.close) for line in _DETAILS if keeps_details
        ]
        self._rows: list[tuple[float, ...]] = []
        self.memo: dict[object, Any] = {}  # worked out after the run; lean runs share it

    @classmethod
    def of_lines(cls, feed: Feed, name: str, lines: Mapping[str, Floats]) -> Self:
        """Of a feed that has loaded all its bars. Each bar counts as a step."""
        tape, steps = cls(feed, name, keeps_details=False), np.arange(len(lines["close"]))
        closes = pd.Series(lines["close"]).where(np.isfinite(lines["close"])).ffill()
        columns = [steps, steps + 1, lines["datetime"], closes, *map(lines.get, _DETAILS)]
        rows = np.column_stack(columns)[~np.isnan(lines["datetime"])]  # type: ignore[arg-type]
        vars(tape).update(_rows=rows, last_close=closes.iloc[-1])
        return tape

    def mark(self, step: int) -> bool:
        """Take the feed's bar, and tell whether the feed has moved."""
        state = bar_state(self.feed)
        if state == self._state:
            return False
        self._state = bars, number, close = state
        if self._rows and bars < self._rows[-1][1]:
            self.was_rewound |= len(self.feed) < self._rows[-1][1]
            return True
        if self._rows and bars == self._rows[-1][1]:
            self._rows.pop()
        if close is not None and math.isfinite(close):
            self.last_close = close
        row: tuple[float, ...] = (step, bars, number, self.last_close)
        if self._details:
            row += tuple(line[0] for line in self._details)
        self._rows.append(row)
        if bars == 3:
            self._refuse_if_backwards()
        return True

    def read_ahead(self) -> None:
        """After a run that was stopped early, take the bars that the feed had preloaded."""
        lines, close = self.feed.lines, self.last_close
        for bar in range(int(self._rows[-1][1]) if self._rows else 0, self.feed.buflen()):
            if math.isfinite(lines.close.array[bar]):
                close = lines.close.array[bar]
            details = (line.array[bar] for line in self._details)
            self._rows.append((UNSEEN, bar + 1, lines.datetime.array[bar], close, *details))

    def _refuse_if_backwards(self) -> None:
        numbers = [row[2] for row in self._rows]
        if len(numbers) == 3 and numbers[0] > numbers[1] > numbers[2]:
            raise PriceError(f"{self.name}: the feed's dates run backwards; load it with PriceFeed")

    @property
    def has_prices(self) -> bool:
        return bool(self._rows) and not math.isnan(self._rows[-1][3])

    def row_array(self) -> Floats:
        return np.array(self._rows)

    @cached_property
    def _columns(self) -> dict[str, Any]:
        """From the first close on."""
        rows = self.row_array()
        names = ["step", "count", "number", "close", *_DETAILS]
        columns = dict(zip(names, rows[~np.isnan(rows[:, 3])].T, strict=False))
        return columns | {name: columns[name].astype(np.int64) for name in ("step", "count")}

    def read_clock(self, numbers: Floats) -> tuple[Clock, pd.DatetimeIndex]:
        clock = Clock.of(self.feed, numbers).checked(self.feed, self.name, numbers)
        return clock, clock.stamps(numbers)

    @cached_property
    def _dated(self) -> tuple[Clock, pd.DatetimeIndex]:
        return self.read_clock(self._columns["number"])

    @property
    def clock(self) -> Clock:
        return self._dated[0]

    @cached_property
    def bars(self) -> pd.DataFrame:
        """After the run: by local date, from the first close. A missing one repeats the last."""
        clock, stamps = self._dated
        if clock.is_daily:
            days = np.maximum.accumulate(stamps.to_numpy())
            is_last = np.append(days[1:] != days[:-1], True)
            columns = {name: column[is_last] for name, column in self._columns.items()}
            bars = pd.DataFrame(columns, pd.DatetimeIndex(days[is_last], name="date"))
        else:
            bars = pd.DataFrame(self._columns, strictly_rising(stamps))
        if zone := self.clock.zone_name(self.feed):
            bars.attrs[ZONE] = zone
        return bars

    @cached_property
    def seen(self) -> pd.DataFrame:
        """The bars that the run reached."""
        is_seen = self.bars["step"].to_numpy() != UNSEEN
        return self.bars if is_seen.all() else self.bars[is_seen]

    def since(self, start: pd.Timestamp | None) -> tuple[pd.Series, Ints]:
        """The closes that the run reached from ``start`` on, and their steps."""
        if start not in self.memo:
            bars = self.seen if self.has_prices else _NO_BARS
            bars = bars if start is None else bars.loc[start:]
            self.memo[start] = bars["close"].rename(self.name), bars["step"].to_numpy()
        return self.memo[start]

    def dates_of(self, numbers: list[float]) -> Any:
        """``clock.stamps`` as an array. Those of its own bars are looked up, which is quicker."""
        if "dates" not in self.memo:
            known, places = np.unique(self._columns["number"], return_index=True)
            self.memo["dates"] = known, self._dated[1].to_numpy()[places]
        known, dates = self.memo["dates"]
        places = np.minimum(known.searchsorted(numbers), len(known) - 1)
        return (
            dates[places] if (known[places] == numbers).all() else self.clock.stamps(numbers).values
        )

    @property
    def last_date(self) -> pd.Timestamp:
        return self.bars.index[max(len(self.seen) - 1, 0)]

    def prices(self) -> pd.DataFrame:
        """The bars in the form that ``read_prices`` gives, with what their source knew of them."""
        prices = self.bars[["open", "high", "low", "close", "volume"]].copy()
        if not getattr(origin(self.feed), "has_opens", True):  # the closes only stood in
            prices[["open", "high", "low"]] = np.nan
        prices[[line for line in _DETAILS if not hasattr(self.feed.lines, line)]] = np.nan
        prices.attrs = {**facts_of(self.feed), **self.bars.attrs, SYMBOL: self.name}
        return prices

    @property
    def steps_back(self) -> int:
        return int((np.diff(self._columns["number"]) < 0).sum())
