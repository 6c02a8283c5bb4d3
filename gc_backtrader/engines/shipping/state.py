"""Undoing what a run changes outside its Cerebro, so that the next run starts as the first did.

A list on the strategy's class, a counter in a global or a mutable default would otherwise carry
one combination's trades into the next, and results would depend on the order of the runs.
"""

import argparse
import operator
import random
import sys
import types
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile
from gc_backtrader.common.user_code import (
    is_users_module,
    is_users_namespace,
    modules_imported_by,
    names_in,
    reads_and_writes,
)

# Anything larger is taken for data that is only read, as copying it for each run would be slow.
_MOST_ITEMS = 2_000  # of a container whose items are saved too
_MOST_OBJECTS = 5_000
_MOST_NUMBERS = 1_000_000  # in all arrays and frames together
_IMMUTABLE = {type(None), bool, int, float, complex, str, bytes, range}
_MISSING = object()
_is_kept = ContextVar("is_kept", default=False)


@contextmanager
def state_restored(
    *roots: Any, params: Mapping[str, Any] | None = None, keeps_output: bool = True
) -> Iterator[None]:
    """Afterwards, put back all that the user's code can reach from these classes and values.

    That is class attributes, defaults of params and arguments, globals, closures, and the random
    generators, of the classes themselves and of the user's classes and functions that they use.
    What the code only writes, such as a list of results that it appends to, can't affect a later
    run, and with ``keeps_output`` it is left for the user to read.
    """
    saved = _SavedState(roots, params or {}, keeps_output)
    is_kept = False
    try:
        yield
        is_kept = _is_kept.get()
    finally:
        for restore in () if is_kept else saved.restorers:
            restore()


@contextmanager
def state_kept() -> Iterator[None]:
    """Within this, a run that finishes leaves its effects, as a plain ``cerebro.run()`` does."""
    token = _is_kept.set(True)
    try:
        yield
    finally:
        _is_kept.reset(token)


class _SavedState:
    def __init__(self, roots: Iterable[Any], params: Mapping[str, Any], keeps_output: bool) -> None:
        self._keeps_output = keeps_output
        self.restorers: list[Callable[[], object]] = []
        self._numbers = 0
        self._words: set[str] = set()
        self._read: set[str] = set()
        self._written: set[str] = set()
        self._named: list[tuple[str, Any]] = []  # containers that may only collect results
        self._modules: list[tuple[dict[str, Any], set[str]]] = []  # with the names saved so far
        seen: dict[int, Any] = {}
        waiting = deque([*roots, *self._held(params.items())])
        while waiting and len(seen) < _MOST_OBJECTS:
            value = waiting.popleft()
            if type(value) not in _IMMUTABLE and id(value) not in seen:
                seen[id(value)] = value
                waiting += self._save(value)
            if not waiting:
                waiting += self._save_module_attributes()
                named = (found for name, found in self._named if not self._is_output(name))
                waiting += (found for found in named if id(found) not in seen)
        if self._words:  # some of the user's code runs
            self._save(random)

    def _is_output(self, name: str) -> bool:
        return self._keeps_output and name in self._written and name not in self._read

    def _held(self, named: Iterable[tuple[str, Any]]) -> list[Any]:
        """The values, but containers wait until it is known whether any code reads them."""
        held = []
        for name, value in named:
            if isinstance(value, dict | list | set | deque):
                self._named.append((name, value))
            else:
                held.append(value)
        return held

    def _unless_output(self, name: str, restore: Callable[..., object], *arguments: Any) -> None:
        self.restorers.append(lambda: self._is_output(name) or restore(*arguments))

    def _save(self, value: Any) -> Iterable[Any]:
        """Save the value's own state, and return what it holds."""
        if isinstance(value, types.FunctionType):
            return self._save_function(value)
        if isinstance(value, type):
            return self._save_class(value)
        if isinstance(value, dict | list | set | deque):
            return self._save_container(value)
        if isinstance(value, tuple | frozenset):
            return value if len(value) <= _MOST_ITEMS else ()
        if isinstance(value, classmethod | staticmethod | types.MethodType):
            return value.__func__, getattr(value, "__self__", None)
        if isinstance(value, property):
            return value.fget, value.fset
        if isinstance(value, partial):
            return value.func, value.args, value.keywords
        if isinstance(value, StrategyFile):
            return (value.loaded,)
        if isinstance(value, np.ndarray | pd.DataFrame | pd.Series):
            self._save_numbers(value)
        elif value is random:
            self.restorers.append(partial(random.setstate, random.getstate()))
            self.restorers.append(partial(np.random.set_state, np.random.get_state()))
        elif type(value) is random.Random:
            self.restorers.append(partial(value.setstate, value.getstate()))
        elif isinstance(value, np.random.RandomState):
            self.restorers.append(partial(value.set_state, value.get_state()))
        elif isinstance(value, np.random.Generator):
            bits = value.bit_generator
            self.restorers.append(partial(setattr, bits, "state", bits.state))
        elif isinstance(value, types.ModuleType):
            if is_users_namespace(vars(value)):
                self._modules.append((vars(value), set()))
        elif isinstance(type(value), bt.MetaParams):  # a feed or broker belongs to its Cerebro
            return (type(value),)
        elif isinstance(value, types.SimpleNamespace | argparse.Namespace) or is_users_module(
            type(value).__module__
        ):
            return type(value), getattr(value, "__dict__", None)
        return ()

    def _save_class(self, cls: type) -> Iterable[Any]:
        if not is_users_module(cls.__module__):  # one that is made at run time may extend theirs
            return cls.__bases__ if isinstance(cls, bt.MetaParams) and _extends_users(cls) else ()
        attributes = [(name, v) for name, v in vars(cls).items() if name[:2] != "__" or callable(v)]
        self.restorers.append(partial(_restore_class, cls, dict(vars(cls)), self._is_output))
        if isinstance(cls, bt.MetaParams):
            params = dict(vars(cls.params))
            self.restorers.append(partial(_restore_class, cls.params, params, self._is_output))
            attributes += declared_params(cls).items()
        return [*cls.__bases__, *self._held(attributes)]

    def _save_function(self, function: types.FunctionType) -> Iterable[Any]:
        namespace, code = function.__globals__, function.__code__
        if not is_users_namespace(namespace):
            return (vars(function).get("__wrapped__"),)
        names = names_in(code)
        self._words |= names.words
        read, written = reads_and_writes(code)
        self._read |= read
        self._written |= written
        held = self._held((name, namespace.get(name)) for name in names.globals)
        held += function.__defaults__, function.__kwdefaults__, vars(function) or None
        if names.imports:
            held += [sys.modules[name] for name in modules_imported_by(code, namespace)]
        for name in names.assigned:
            self._save_name(namespace, name)
        for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
            try:
                contents = cell.cell_contents
            except ValueError:  # not set yet
                continue
            held += self._held([(name, contents)])
            self._unless_output(name, setattr, cell, "cell_contents", contents)
        return held

    def _save_module_attributes(self) -> Iterator[Any]:
        for namespace, saved in self._modules:
            for name in (self._words & namespace.keys()) - saved:
                saved.add(name)
                self._save_name(namespace, name)
                yield from self._held([(name, namespace[name])])

    def _save_name(self, namespace: dict[str, Any], name: str) -> None:
        if name in namespace:
            self._unless_output(name, namespace.__setitem__, name, namespace[name])
        else:
            self._unless_output(name, namespace.pop, name, None)

    def _save_container(self, container: Any) -> Iterable[Any]:
        items = list(container)
        values = list(container.values()) if isinstance(container, dict) else None
        self.restorers.append(partial(_restore_container, container, items, values))
        return () if len(items) > _MOST_ITEMS else items if values is None else values

    def _save_numbers(self, numbers: Any) -> None:
        if self._numbers + numbers.size > _MOST_NUMBERS:
            return
        self._numbers += numbers.size
        if not isinstance(numbers, np.ndarray):
            self.restorers.append(partial(_restore_frame, numbers, numbers.copy()))
        elif numbers.flags.writeable and not isinstance(numbers, np.memmap):
            self.restorers.append(partial(np.copyto, numbers, numbers.copy()))


def _extends_users(cls: type) -> bool:
    return any(is_users_module(name) for name in {base.__module__ for base in cls.__mro__})


def _restore_class(cls: type, saved: dict[str, Any], is_output: Callable[[str], bool]) -> None:
    now = vars(cls)
    for name in now.keys() - saved.keys():
        if not is_output(name):
            type.__delattr__(cls, name)
    for name, value in saved.items():
        if now.get(name, _MISSING) is not value and not is_output(name):
            type.__setattr__(cls, name, value)


def _restore_container(container: Any, items: list[Any], values: list[Any] | None) -> None:
    is_same = len(container) == len(items) and all(map(operator.is_, container, items))
    if is_same and (values is None or all(map(operator.is_, container.values(), values))):
        return
    container.clear()
    if values is not None:
        for key, value in zip(items, values, strict=True):
            container[key] = value
    elif isinstance(container, set):
        container.update(items)
    else:
        container.extend(items)


def _restore_frame(frame: Any, saved: Any) -> None:
    if not frame.equals(saved):
        vars(frame).update(vars(saved))
