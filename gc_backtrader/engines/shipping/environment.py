"""What a run depends on besides its objects: the folder, random seeds, patches to Backtrader."""

import importlib
import os
import random
import sys
import types
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from gc_backtrader.common.user_code import is_users_module, is_users_namespace

_THIS_PROCESS = uuid.uuid4().hex
_MISSING = object()
_Patch = tuple[Any, str, Any]  # a class or module of Backtrader's, a name, the user's code
_unpatched: dict[tuple[Any, str], Any] = {}  # on a worker, whose threads each apply the patches


@dataclass(frozen=True)
class Environment:
    process: tuple[str, int]
    patches: list[_Patch]
    random_states: tuple[Any, Any]
    local: tuple[str, list[str], dict[str, str]] | None  # the folder, import path and variables

    @classmethod
    def here(cls, for_this_machine: bool) -> Self:
        local = (os.getcwd(), list(sys.path), dict(os.environ)) if for_this_machine else None
        states = random.getstate(), np.random.get_state()
        return cls((_THIS_PROCESS, os.getpid()), _patches_to_backtrader(), states, local)

    def enter(self, imports: Mapping[str, types.ModuleType]) -> Callable[[], None]:
        """Make a worker like the caller, and return the function that undoes it.

        ``imports`` are the modules that the user's functions import when they run.
        """
        if self.process == (_THIS_PROCESS, os.getpid()):  # a Dask cluster of threads
            return lambda: None
        if self.local:
            folder, sys.path[:], variables = self.local
            os.chdir(folder)
            os.environ.clear()
            os.environ.update(variables)
        importlib.invalidate_caches()
        random.setstate(self.random_states[0])
        np.random.set_state(self.random_states[1])
        for owner, name, value in self.patches:
            _unpatched.setdefault((owner, name), vars(owner).get(name, _MISSING))
            setattr(owner, name, value)
        undo = partial(self._leave, set(sys.modules))
        sys.modules.update({name: module for name, module in imports.items() if name != "__main__"})
        return undo

    def _leave(self, modules_before: set[str]) -> None:
        for owner, name, value in self.patches:
            if vars(owner).get(name) is value:
                setattr(owner, name, _unpatched[owner, name])
                if _unpatched[owner, name] is _MISSING:
                    delattr(owner, name)
        # The user may edit what a run imported from disk. Names with # are other threads' modules.
        new = [name for name in set(sys.modules) - modules_before if "#" not in name]
        for name in [name for name in new if _is_users_file_module(name)]:
            sys.modules.pop(name, None)
        if self.local:
            with suppress(OSError):  # Windows can't delete a folder that a process is in
                os.chdir(os.path.abspath(os.sep))


def _is_users_file_module(name: str) -> bool:
    namespace = getattr(sys.modules.get(name), "__dict__", {})
    return ("__file__" in namespace or "__path__" in namespace) and is_users_namespace(namespace)


def _patches_to_backtrader() -> list[_Patch]:
    """As after ``bt.Strategy.log = log``, or a new moving average, which joins ``bt.ind.MovAv``."""
    modules = [
        module for name, module in list(sys.modules.items()) if name.split(".")[0] == "backtrader"
    ]
    classes = [
        value
        for module in modules
        for name, value in vars(module).items()
        if isinstance(value, type)
        and value.__module__ == module.__name__
        and not name.startswith(("AutoInfoClass_", "Lines_"))
    ]
    return [
        (owner, name, value)
        for owner in (*modules, *classes)
        for name, value in list(vars(owner).items())
        if _is_users_code(value)
    ]


def _is_users_code(value: Any) -> bool:
    if isinstance(value, classmethod | staticmethod):
        value = value.__func__
    elif isinstance(value, property):
        value = value.fget
    if isinstance(value, types.FunctionType):
        return is_users_namespace(value.__globals__)
    return isinstance(value, type) and is_users_module(value.__module__)
