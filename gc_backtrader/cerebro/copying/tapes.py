"""Loading a feed of any class once, and playing its bars back from memory in each run."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Self

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.copying.leftovers import empty_lines
from gc_backtrader.cerebro.insides import feed_name
from gc_backtrader.cerebro.strategies.user_code import is_custom, mentions
from gc_backtrader.errors import GCError, PriceError
from gc_backtrader.model.filters import Floats, Ints

# A feed that does any of this delivers more than one bar for each call of its _load.
_OWN_DELIVERY = {"_add2stack", "_save2stack", "_barstack", "_barstash", "put_notification"}
_SIMPLE = (str, int, float, bool, type(None))


def inner_feeds(feed: Any) -> list[Any]:
    """The feeds that this one takes its bars from, as a clone, a chain or a roll-over does."""
    held = [feed.p.dataname]
    for name, value in vars(feed).items():
        if name not in ("_compensate", "_owner", "_clock"):
            held += value if type(value) in (list, tuple) else [value]
    inner = (value for value in held if isinstance(value, bt.AbstractDataBase))
    return [value for value in dict.fromkeys(inner) if value is not feed]


def every_feed(feeds: list[Any]) -> list[Any]:
    """These feeds and all those within them."""
    found = dict.fromkeys(feeds)
    waiting = list(found)
    while waiting:
        inner = [feed for feed in inner_feeds(waiting.pop()) if feed not in found]
        found |= dict.fromkeys(inner)
        waiting += inner
    return list(found)


def can_be_taped(feed: Any) -> bool:
    authors = [base for base in type(feed).__mro__ if is_custom(base)]
    steps_itself = any(name in vars(base) for base in authors for name in ("load", "next"))
    return not (inner_feeds(feed) or steps_itself or mentions(type(feed), _OWN_DELIVERY))


@dataclass(frozen=True, eq=False)
class FeedTape:
    """A feed's bars before its filters, from ``fromdate`` to ``todate``."""

    lines: Floats  # a row for each line
    written_dates: Floats | None  # as the feed wrote them, where tzinput then changed them
    attributes: list[dict[str, Any]] | None  # that a user's feed set as it loaded each bar

    @classmethod
    def record(cls, feed: Any, is_preloaded: bool) -> Self:
        """Leaves the feed started and empty, with all else that it learnt by loading."""
        filters, feed._filters = feed._filters, []
        last_filters, feed._ffilters = feed._ffilters, []
        dates: dict[int, float] = {}
        attributes: dict[int, dict[str, Any]] = {}
        keeps_attributes = not is_preloaded and is_custom(type(feed))

        def load_and_note(load: Any) -> Any:
            if is_loaded := load():
                dates[len(feed)] = feed.lines.datetime[0]
                if keeps_attributes:
                    simple = vars(feed).items()
                    attributes[len(feed)] = {k: v for k, v in simple if isinstance(v, _SIMPLE)}
            return is_loaded

        try:
            feed._started = False
            feed._start()
            vars(feed)["_load"] = partial(load_and_note, feed._load)
            if is_preloaded:
                feed.preload()
            else:
                bt.AbstractDataBase.preload(feed)
            feed.stop()
        finally:
            vars(feed).pop("_load", None)
            feed._filters, feed._ffilters = filters, last_filters
        bars = range(1, feed.buflen() + 1)
        has_written_dates = feed._tzinput is not None and all(bar in dates for bar in bars)
        tape = cls(
            lines=lines_of(feed),
            written_dates=np.array([dates[bar] for bar in bars]) if has_written_dates else None,
            attributes=[attributes[bar] for bar in bars] if keeps_attributes else None,
        )
        empty_lines(feed)
        return tape

    def with_bars(self, kept: Ints, lines: Floats) -> Self:
        """With the bars numbered ``kept`` alone, and these values for them."""
        return replace(
            self,
            lines=lines,
            written_dates=None if self.written_dates is None else self.written_dates[kept],
            attributes=self.attributes and [self.attributes[bar] for bar in kept.tolist()],
        )

    def play_in(self, feed: Any) -> None:
        """The feed keeps its class. Only this instance's way of getting its bars changes."""
        player = _Player(self, feed)
        vars(feed).update(
            start=player.start, _load=player.load, preload=player.preload, stop=player.stop
        )


def lines_of(feed: Any) -> Floats:
    return np.array([np.array(line.array)[: line.buflen()] for line in feed.lines], dtype=float)


def tape_of(feed: Any, cerebro: Any, is_preloaded: bool) -> FeedTape:
    """Of a copy of a feed. If that can't load again what an earlier run did, that run's bars."""
    is_whole = feed._started and not feed._filters and feed.lines[0].mode == 0
    earlier = lines_of(feed) if is_whole else np.empty((0, 0))
    had_bars = bool(feed._started and feed.buflen())
    empty_lines(feed)
    feed.setenvironment(cerebro)
    try:
        tape = FeedTape.record(feed, is_preloaded)
    except Exception as error:
        if not earlier.size:
            cause = error if isinstance(error, GCError) else f"{type(error).__name__}: {error}"
            raise PriceError(f"{_title(feed)} can't be loaded: {cause}") from error
        tape = FeedTape(np.empty((0, 0)), None, None)
    if tape.lines.size < earlier.size:
        empty_lines(feed)
        feed._started = True
        return FeedTape(earlier, None, None)
    if had_bars and not tape.lines.size:
        raise PriceError(
            f"{_title(feed)} gives no bars a second time; make the Study before cerebro.run()"
        )
    return tape


def _title(feed: Any) -> str:
    return f"the feed {feed_name(feed) or type(feed).__name__}"


class _Player:
    def __init__(self, tape: FeedTape, feed: Any) -> None:
        self._tape, self._feed, self._next_bar = tape, feed, 0
        self._date_line = feed.getlinealiases().index("datetime")

    def start(self) -> None:
        bt.AbstractDataBase.start(self._feed)
        self._next_bar = 0

    def stop(self) -> None:
        """The feed's own ``stop`` ran when it was taped."""

    def load(self) -> bool:
        tape, feed, bar = self._tape, self._feed, self._next_bar
        if bar >= tape.lines.shape[1]:
            return False
        values = tape.lines[:, bar].tolist()
        if tape.written_dates is not None:
            values[self._date_line] = float(tape.written_dates[bar])
        elif feed._tzinput is not None:  # Backtrader is about to convert it again
            local = bt.num2date(values[self._date_line], tz=feed._tzinput)
            values[self._date_line] = bt.date2num(local)
        for line, value in zip(feed.lines, values, strict=True):
            line[0] = value
        if tape.attributes:
            changed = tape.attributes[bar].items()
            vars(feed).update((k, v) for k, v in changed if not k.startswith("tick_"))
        self._next_bar += 1
        return True

    def preload(self) -> None:
        feed = self._feed
        if feed._filters or feed.lines[0].extension:
            bt.AbstractDataBase.preload(feed)
            return
        for line, values in zip(feed.lines, self._tape.lines, strict=True):
            line.array.frombytes(values.tobytes())
        self._next_bar = self._tape.lines.shape[1]
        feed.home()
