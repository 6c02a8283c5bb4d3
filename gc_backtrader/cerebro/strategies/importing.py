"""Running a user's file so that it imports the modules beside it as they are on disk now."""

import importlib
import itertools
import sys
import threading
import traceback
import types
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gc_backtrader.common.user_code import is_users_file, is_users_module

_numbers = itertools.count(1)
_IMPORTING = threading.RLock()
_imported: dict[str, Any] = {}  # the modules beside an earlier file that it imported


def new_module(path: str) -> types.ModuleType:
    module = types.ModuleType(f"gc_strategy_{next(_numbers)}")
    module.__file__ = path
    sys.modules[module.__name__] = module  # Backtrader looks a class's module up there
    return module


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Put the folder first on the import path, and forget what earlier files imported.

    A module that the caller has imported stays as it is, unless the folder has another of its name.
    """
    with _IMPORTING:
        while _imported:
            name, module = _imported.popitem()
            if sys.modules.get(name) is module:
                del sys.modules[name]
        hidden = {name: sys.modules.pop(name) for name in _namesakes_elsewhere(folder)}
        before, wrote_no_bytecode = set(sys.modules), sys.dont_write_bytecode
        sys.dont_write_bytecode = True  # it is dated to the second, so it can outlive a quick edit
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.dont_write_bytecode = wrote_no_bytecode
            if str(folder) in sys.path:
                sys.path.remove(str(folder))
            for name in set(sys.modules) - before:
                if (
                    (file := _file_of(name))
                    and file.is_relative_to(folder)
                    and is_users_module(name)
                ):
                    _imported[name] = sys.modules[name]
            sys.modules.update(hidden)


def failure_in(path: str, error: BaseException, shown_as: str | None = None) -> str:
    """One line that gives the error and the last line of the user's code that led to it."""
    places = [(frame.filename, frame.lineno) for frame in traceback.extract_tb(error.__traceback__)]
    text = str(error)
    if isinstance(error, SyntaxError) and error.filename:
        places, text = [*places, (error.filename, error.lineno)], error.msg
    entered = itertools.dropwhile(lambda place: place[0] != path, places)
    theirs = [place for place in entered if place[0] == path or is_users_file(place[0])]
    file, line = theirs[-1] if theirs else (path, None)
    where = (shown_as or path if file == path else file) + (f", line {line}" if line else "")
    return f"{where}: {type(error).__name__}: {' '.join(text.split())}".removesuffix(": ")


def _namesakes_elsewhere(folder: Path) -> list[str]:
    beside = {path.stem for path in folder.glob("*.py")}
    beside |= {path.parent.name for path in folder.glob("*/__init__.py")}
    return [
        name
        for name in list(sys.modules)
        if (package := name.partition(".")[0]) in beside - {"__main__"}
        and (file := _file_of(name))
        and is_users_module(name)
        and not (file == folder / f"{package}.py" or file.is_relative_to(folder / package))
    ]


def _file_of(name: str) -> Path | None:
    namespace = getattr(sys.modules[name], "__dict__", {})
    file = namespace.get("__file__") or next(iter(namespace.get("__path__", ())), None)
    return Path(file).absolute() if file else None
