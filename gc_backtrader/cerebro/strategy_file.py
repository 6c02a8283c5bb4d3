"""A user's own strategy, given as a class or as a Python file."""

import hashlib
import os
import re
import sys
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import backtrader as bt

from gc_backtrader.common.files import StrPath, user_path
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import GCError


@dataclass(frozen=True)
class StrategyFile:
    """It carries its own text, so a worker on another machine can load it."""

    path: str
    source: bytes
    class_name: str | None

    @classmethod
    def read(cls, spec: StrPath) -> Self:
        """From ``FILE`` or ``FILE:Class``."""
        parts = re.fullmatch(r"(?s)(.*\.py):(\w+)", os.fspath(spec))
        path, class_name = parts.groups() if parts else (os.fspath(spec), None)
        try:
            return cls(path, user_path(path).read_bytes(), class_name)
        except OSError as error:
            raise GCError(f"{path}: the strategy can't be read: {error.strerror}") from error

    def __str__(self) -> str:
        return f"{self.path}:{self.class_name}" if self.class_name else self.path


StrategyLike = type | StrPath | StrategyFile | None


def strategy_class(strategy: type | StrategyFile) -> Any:
    return _load(strategy) if isinstance(strategy, StrategyFile) else strategy


def is_strategy(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, bt.Strategy) and value is not bt.Strategy


@contextmanager
def blamed_on(strategy: type | StrategyFile) -> Iterator[None]:
    """Turn a failure of a strategy file into one line that points into the file."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, GCError) or not isinstance(strategy, StrategyFile):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        lines = [f", line {frame.lineno}" for frame in frames if frame.filename == strategy.path]
        place = strategy.path + "".join(lines[-1:])
        raise GCError(f"{place}: {type(error).__name__}: {error}") from error


@cache
def _load(file: StrategyFile) -> type:
    module = types.ModuleType(f"gc_strategy_{hashlib.sha256(file.source).hexdigest()[:12]}")
    module.__file__ = file.path
    sys.modules[module.__name__] = module  # Backtrader's metaclass looks it up there
    folder = os.path.dirname(os.path.abspath(user_path(file.path)))
    sys.path.insert(0, folder)
    try:
        with blamed_on(file):
            exec(compile(file.source, file.path, "exec"), vars(module))
    finally:
        sys.path.remove(folder)
    found = {name: value for name, value in vars(module).items() if is_strategy(value)}
    if file.class_name:
        choices = [value for name, value in found.items() if name == file.class_name]
    else:
        own = {value for value in found.values() if value.__module__ == module.__name__}
        choices = list(own or set(found.values()))
    if len(choices) == 1:
        return choices[0]
    if not found:
        raise GCError(f"{file.path}: has no bt.Strategy class")
    raise GCError(f"{file.path}: has {some(found)}; pick one as in {file.path}:{next(iter(found))}")
