"""What goes to a worker by name, and how the built-in objects that pickle refuses are sent."""

import functools
import importlib
import itertools
import marshal
import random
import sys
import threading
import types
from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.common.user_code import is_users_module
from gc_backtrader.engines.shipping import rebuilding

_BACKTRADER_MAKES = (bt.metabase.AutoInfoClass, bt.lineseries.Lines)  # params, plotinfo, lines
_LOCKS = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_CACHED_FUNCTION = type(functools.cache(len))
# ``from random import random`` must go on drawing from the process's shared generator.
_SHARED_GENERATORS = {
    id(getattr(module.random, "__self__", None)): module for module in (random, np.random)
}


def is_importable(value: Any) -> bool:
    """Whether a worker gets the very same thing by importing its name from a library."""
    if isinstance(value, type) and issubclass(value, _BACKTRADER_MAKES):
        return value in _BACKTRADER_MAKES
    module = getattr(value, "__module__", None)
    if not isinstance(module, str) or is_users_module(module):
        return False
    found = sys.modules.get(module)
    for name in value.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is value


def reduced_builtin(value: Any) -> Any:
    kind = type(value)
    if kind is types.CodeType:  # cloudpickle drops the file's name, which tracebacks need
        return marshal.loads, (marshal.dumps(value),)
    if kind is types.CellType:  # filled afterwards, so that functions go on sharing it
        try:
            contents = (value.cell_contents,)
        except ValueError:
            return rebuilding.new_cell, ()
        return rebuilding.new_cell, (), contents, None, None, rebuilding.fill_cell
    if kind is _CACHED_FUNCTION and not is_importable(value):
        return rebuilding.cached, (value.__wrapped__, value.cache_parameters())
    if kind is itertools.count:  # a Cerebro has one, and Python 3.14 can't pickle it
        return kind, tuple(map(_number, repr(value).removeprefix("count(")[:-1].split(",")))
    if kind in _LOCKS:
        return _new_lock, (_LOCKS[kind],)
    if id(value) in _SHARED_GENERATORS:
        return _shared_generator, (_SHARED_GENERATORS[id(value)].__name__,)
    return NotImplemented


def _number(text: str) -> float:
    return int(text) if text.strip(" -").isdigit() else float(text)


def _new_lock(kind: str) -> Any:
    return getattr(threading, kind)()


def _shared_generator(module: str) -> Any:
    return importlib.import_module(module).random.__self__
