"""Telling the user's code from installed libraries, and finding the names that it uses."""

import dis
import sys
import sysconfig
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

_OUR_PACKAGES = ("backtrader", "gc_backtrader")  # libraries, even when run from a checkout


def is_users_namespace(namespace: dict[str, Any]) -> bool:
    """Whether these are the globals of a script, a notebook or a module that isn't installed."""
    name, file = str(namespace.get("__name__")), namespace.get("__file__")
    package = name.partition(".")[0]
    if package in _OUR_PACKAGES:
        return False
    if name == "__main__":
        return True
    if isinstance(file, str):
        return _is_not_installed(file, package)
    if folders := list(namespace.get("__path__", ())):  # a package without __init__.py
        return _is_not_installed(str(Path(folders[0], "__init__.py")), package)
    if package in sys.stdlib_module_names:
        return False
    # Without a file, it is made by exec, or is a part of its package's compiled extension.
    return package == name or package not in sys.modules or is_users_module(package)


def is_users_module(name: str) -> bool:
    """A module that is no longer imported counts as the user's."""
    return is_users_namespace(getattr(sys.modules.get(name), "__dict__", {"__name__": name}))


def is_users_file(file: str) -> bool:
    path = Path(file)
    is_ours = any(path.is_relative_to(folder) for folder in _our_folders())
    return path.is_file() and not is_ours and _is_not_installed(file, path.stem)


def _our_folders() -> list[str]:
    return [sys.modules[name].__path__[0] for name in _OUR_PACKAGES if name in sys.modules]


@lru_cache(maxsize=4096)
def _is_not_installed(file: str, package: str) -> bool:
    path = Path(file)
    if path.suffix in (".so", ".pyd") or {"site-packages", "dist-packages"} & set(path.parts):
        return False
    if path.is_relative_to(sysconfig.get_path("stdlib")):
        return False
    # "pip install --target" leaves its record beside the package.
    top = next((part for part in (path, *path.parents) if part.stem == package), None)
    return top is None or not any(top.parent.glob(f"{package}-*.dist-info"))


class Names(NamedTuple):
    """What a function's code mentions, with the functions and comprehensions inside it."""

    globals: tuple[str, ...]
    assigned: frozenset[str]  # the globals that it sets or deletes
    words: frozenset[str]  # globals, attributes and short texts
    imports: tuple[tuple[int, str], ...]  # the leading dots and the module of each import


@lru_cache(maxsize=4096)
def names_in(code: CodeType) -> Names:
    used, assigned, words = dict[str, None](), set[str](), set(code.co_names)
    imports = []
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("LOAD_GLOBAL", "LOAD_NAME", "STORE_GLOBAL", "DELETE_GLOBAL"):
            used[step.argval] = None
            if not step.opname.startswith("LOAD"):
                assigned.add(step.argval)
        elif step.opname == "IMPORT_NAME":
            imports.append((steps[place - 2].argval, step.argval))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = names_in(constant)
            used |= dict.fromkeys(inner.globals)
            assigned |= inner.assigned
            words |= inner.words
            imports += inner.imports
        elif isinstance(constant, str) and constant.replace(".", "_").isidentifier():
            words.add(constant)
    return Names(tuple(used), frozenset(assigned), frozenset(words), tuple(imports))


@lru_cache(maxsize=4096)
def reads_and_writes(code: CodeType) -> tuple[frozenset[str], frozenset[str]]:
    """The variables and attributes that the code reads, and those that it sets or adds to."""
    read, written = set[str](), set[str]()
    steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
    for place, step in enumerate(steps):
        if step.opname in ("STORE_ATTR", "STORE_GLOBAL", "STORE_DEREF"):
            written.add(step.argval)
        elif step.opname in ("LOAD_ATTR", "LOAD_METHOD", "LOAD_GLOBAL", "LOAD_DEREF", "LOAD_NAME"):
            (written if _is_added_to(steps[place + 1 :]) else read).add(step.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner_read, inner_written = reads_and_writes(constant)
            read, written = read | inner_read, written | inner_written
        elif isinstance(constant, str):  # as in getattr
            read.add(constant)
    return frozenset(read), frozenset(written)


def _is_added_to(following: list[dis.Instruction]) -> bool:
    """Whether the value just loaded is the ``x`` of ``x.append(...)`` or ``x[key] = ...``."""
    if following[0].opname in ("LOAD_ATTR", "LOAD_METHOD"):
        return following[0].argval in ("append", "extend", "add", "update")
    depth = 0  # of the stack above it
    for step in following:
        if step.opname == "STORE_SUBSCR":
            return depth == 1
        depth += dis.stack_effect(step.opcode, step.arg)
        if depth < 1 or step.opcode in dis.hasjrel:
            break
    return False


def modules_imported_by(code: CodeType, namespace: dict[str, Any]) -> list[str]:
    """The user's loaded modules that this code imports when it runs, with their packages."""
    names = names_in(code)
    wanted = list(names.words) if names.words & {"import_module", "__import__", "modules"} else []
    for dots, name in names.imports:
        package = str(namespace.get("__package__")).rsplit(".", dots - 1)[0] if dots else ""
        wanted.append(".".join(filter(None, (package, name))))
    found = {name.rsplit(".", cut)[0] for name in wanted for cut in range(name.count(".") + 1)}
    return sorted(name for name in found if name in sys.modules and is_users_module(name))
