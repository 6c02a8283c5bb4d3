"""A user's strategy, given as a class or as a Python file."""

import os
import re
import types
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import backtrader as bt

from gc_backtrader.cerebro.strategies.importing import failure_in, importing_from, new_module
from gc_backtrader.common.files import StrPath, user_path
from gc_backtrader.common.formatting import some
from gc_backtrader.errors import GCError


@dataclass(frozen=True, eq=False)
class StrategyFile:
    """The file as it was when read. To follow an edit, read it again."""

    path: str
    source: bytes
    class_name: str | None
    folder: Path

    @classmethod
    def read(cls, spec: StrPath) -> Self:
        """From ``FILE`` or ``FILE:Class``."""
        parts = re.fullmatch(r"(?s)(.*\.py):(\w+)", os.fspath(spec))
        path, class_name = parts.groups() if parts else (os.fspath(spec), None)
        try:
            file = user_path(path)
            return cls(path, file.read_bytes(), class_name, file.absolute().parent)
        except OSError as error:
            raise GCError(f"{path}: the strategy can't be read: {error.strerror}") from error

    @cached_property
    def loaded(self) -> type:
        return _strategy_in(_executed(self), self)

    def __getstate__(self) -> dict[str, Any]:
        """Without the class, which plain pickle can't send."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __str__(self) -> str:
        return f"{self.path}:{self.class_name}" if self.class_name else self.path


StrategyLike = type | StrPath | StrategyFile | None


def strategy_class(strategy: type | StrategyFile) -> Any:
    return strategy.loaded if isinstance(strategy, StrategyFile) else strategy


def is_strategy(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, bt.Strategy) and value is not bt.Strategy


@contextmanager
def blamed_on(strategy: type | StrategyFile, but: tuple[type, ...] = ()) -> Iterator[None]:
    """Turn a failure of a strategy file into one line that points into the file."""
    try:
        yield
    except (Exception, SystemExit) as error:
        if isinstance(error, (GCError, *but)) or not isinstance(strategy, StrategyFile):
            raise
        raise GCError(failure_in(strategy.path, error)) from error


def _executed(file: StrategyFile) -> types.ModuleType:
    module = new_module(file.path)
    with importing_from(file.folder), blamed_on(file):
        exec(compile(file.source, file.path, "exec"), vars(module))
    return module


def _strategy_in(module: types.ModuleType, file: StrategyFile) -> type:
    found = {name: value for name, value in vars(module).items() if is_strategy(value)}
    if file.class_name:
        choices = [value for name, value in found.items() if name == file.class_name]
    else:
        defined = {value for value in found.values() if value.__module__ == module.__name__}
        choices = list(defined or set(found.values()))
    if len(choices) == 1:
        return choices[0]
    if not found:
        raise GCError(f"{file.path}: has no bt.Strategy class")
    raise GCError(f"{file.path}: has {some(found)}; pick one as in {file.path}:{next(iter(found))}")
