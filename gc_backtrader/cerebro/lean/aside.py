"""How the lean engine gives up a run that it could get wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NoReturn

_raised: ContextVar[list["SteppedAside"]] = ContextVar("raised")


class SteppedAside(BaseException):
    """The run needs the real Cerebro. Not an ``Exception``, which strategies often catch."""

    @property
    def reason(self) -> str:
        return str(self)


class MissedNotifications(SteppedAside):
    """The strategy read what its notifications leave behind. The same runner can try again."""


def step_aside(reason: str, kind: type[SteppedAside] = SteppedAside) -> NoReturn:
    _raised.get([]).append(kind(reason))
    raise kind(reason)


@contextmanager
def never_swallowed() -> Iterator[None]:
    """A run that stepped aside is void, even if a bare ``except:`` in the strategy let it go on."""
    raised: list[SteppedAside] = []
    token = _raised.set(raised)
    try:
        yield
    finally:
        _raised.reset(token)
        if raised:
            raise raised[0]
