"""A user's own strategy, given as a class or as a Python file."""

import hashlib
import importlib
import os
import re
import sys
import threading
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Self
from unittest import mock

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


class _Loaded(NamedTuple):
    strategy: type
    neighbours: dict[str, tuple[Path, bytes]]  # the modules beside it that it imported


_loaded: dict[StrategyFile, _Loaded] = {}
_neighbours: dict[str, tuple[Path, bytes]] = {}  # as they are in sys.modules
_LOADING = threading.RLock()


def _load(file: StrategyFile) -> type:
    """Again, if a module that it imports from its own folder has been edited."""
    with _LOADING:
        if file not in _loaded or _any_edited(_loaded[file].neighbours):
            module, neighbours = _executed(file)
            _loaded[file] = _Loaded(_strategy_in(module, file), neighbours)
        return _loaded[file].strategy


def _any_edited(modules: dict[str, tuple[Path, bytes]]) -> bool:
    return any(not path.is_file() or path.read_bytes() != text for path, text in modules.values())


def _executed(file: StrategyFile) -> tuple[types.ModuleType, dict[str, tuple[Path, bytes]]]:
    module = types.ModuleType(f"gc_strategy_{hashlib.sha256(file.source).hexdigest()[:12]}")
    module.__file__ = file.path
    sys.modules[module.__name__] = module  # Backtrader's metaclass looks it up there
    while _neighbours:
        sys.modules.pop(_neighbours.popitem()[0], None)
    folder, before = user_path(file.path).absolute().parent, set(sys.modules)
    importlib.invalidate_caches()
    # Bytecode is dated to the second, so it can outlive a quick edit.
    with mock.patch.object(sys, "dont_write_bytecode", True):
        sys.path.insert(0, str(folder))
        try:
            with blamed_on(file):
                exec(compile(file.source, file.path, "exec"), vars(module))
        finally:
            sys.path.remove(str(folder))
            for name in set(sys.modules) - before:
                path = Path(getattr(sys.modules[name], "__file__", None) or "")
                top = folder / name.split(".")[0]
                if path == top.with_suffix(".py") or top in path.parents:
                    _neighbours[name] = path, path.read_bytes()
    return module, dict(_neighbours)


def _strategy_in(module: types.ModuleType, file: StrategyFile) -> type:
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
