"""A script's strategy may read the global ``cerebro`` or ``data``. In a copy's run, it must not."""

import threading
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from types import MethodType, ModuleType, SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import backtrader as bt

from gc_backtrader.cerebro.insides import declare_default, declared_params
from gc_backtrader.cerebro.strategies.user_code import functions_of
from gc_backtrader.common.user_code import is_users_module, names_in

_REBINDING = threading.RLock()  # a global has one value for all threads
_MOST_ITEMS = 20_000  # a longer list is taken for data, not for feeds


class Variable(NamedTuple):
    """A global of a function's module, or a variable that the function closes over."""

    function: Any
    name: str

    def _cell(self) -> Any:
        cells = zip(
            self.function.__code__.co_freevars, self.function.__closure__ or (), strict=True
        )
        return dict(cells).get(self.name)

    def read(self) -> Any:
        if (cell := self._cell()) is None:
            return self.function.__globals__.get(self.name)
        try:
            return cell.cell_contents
        except ValueError:  # not assigned yet
            return None

    def write(self, value: Any) -> None:
        if (cell := self._cell()) is None:
            self.function.__globals__[self.name] = value
        else:
            cell.cell_contents = value


class Attribute(NamedTuple):
    """Of one of the user's objects, classes or modules, as in ``app.cerebro``."""

    holder: Any
    name: str

    def read(self) -> Any:
        return vars(self.holder).get(self.name)

    def write(self, value: Any) -> None:
        if isinstance(self.holder, type):
            setattr(self.holder, self.name, value)
        else:  # it may be a frozen dataclass
            vars(self.holder)[self.name] = value


class Defaults(NamedTuple):
    """Of a function's arguments, as in ``lambda feed=feed: ...``."""

    function: Any
    name: str

    def read(self) -> Any:
        return getattr(self.function, self.name)

    def write(self, value: Any) -> None:
        setattr(self.function, self.name, value)


class ParamDefault(NamedTuple):
    """Of one of the user's Backtrader classes, as in ``params = {"hedge": feed}``."""

    owner: type
    name: str

    def read(self) -> Any:
        return declared_params(self.owner)[self.name]

    def write(self, value: Any) -> None:
        declare_default(self.owner, self.name, value)


Reference: TypeAlias = Variable | Attribute | Defaults | ParamDefault


def references_to(originals: Iterable[object], code: Iterable[object]) -> list[Reference]:
    """Where the ``code`` refers to one of the ``originals``, or to what holds one."""
    ids, found = set(map(id, originals)), dict[tuple[int, str], Reference]()
    holders, words = {id(value): value for value in code}, set[str]()

    def follow(reference: Reference, home: object) -> None:
        if _leads_to(ids, value := reference.read()):
            found[id(home), reference.name] = reference
        elif _is_holder(value):
            holders[id(value)] = value

    known = -1
    while known < len(holders):  # a holder's methods may lead to further holders
        known = len(holders)
        for function in functions_of(*holders.values(), *map(type, holders.values())):
            names = names_in(function.__code__)
            words |= names.words
            for name in (*names.globals, *function.__code__.co_freevars):
                variable = Variable(function, name)
                follow(variable, variable._cell() or function.__globals__)
            for name in ("__defaults__", "__kwdefaults__"):
                follow(Defaults(function, name), function)
        for holder in [*filter(_is_holder, holders.values())]:
            for name in sorted(words & vars(holder).keys()):
                follow(Attribute(holder, name), holder)
        for owner in [holder for holder in holders.values() if isinstance(holder, bt.MetaParams)]:
            for name in declared_params(owner):
                follow(ParamDefault(owner, name), owner.params)
    return list(found.values())


def _leads_to(ids: set[int], value: Any, depth: int = 3) -> bool:
    if id(value) in ids or not depth:
        return id(value) in ids
    held: Sequence[Any] = ()
    if isinstance(value, MethodType):
        held = [value.__self__]
    elif isinstance(value, partial):
        held = [value.func, value.args, value.keywords]
    elif isinstance(value, list | tuple | set | dict) and len(value) <= _MOST_ITEMS:
        held = [*value, *value.values()] if isinstance(value, dict) else [*value]
    return any(_leads_to(ids, item, depth - 1) for item in held)


def _is_holder(value: Any) -> bool:
    if isinstance(value, ModuleType):
        return is_users_module(value.__name__)
    if isinstance(value, type):
        return is_users_module(str(value.__module__))
    if isinstance(type(value), bt.MetaParams):  # a feed or a strategy belongs to its Cerebro
        return False
    is_theirs = is_users_module(str(type(value).__module__)) and hasattr(value, "__dict__")
    return is_theirs or isinstance(value, SimpleNamespace | Namespace)


@contextmanager
def rebound(references: Sequence[Reference], values: Sequence[Any]) -> Iterator[None]:
    if not references:
        yield
        return
    with _REBINDING:
        before = [reference.read() for reference in references]
        try:
            for reference, value in zip(references, values, strict=True):
                reference.write(value)
            yield
        finally:
            for reference, value in zip(references, before, strict=True):
                reference.write(value)
