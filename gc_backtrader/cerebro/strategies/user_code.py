"""Reading the code that a user wrote: which functions it has, and which names they mention."""

import dis
from collections.abc import Collection, Iterator
from functools import partial
from itertools import pairwise
from types import CodeType, FunctionType, MethodType, ModuleType

from gc_backtrader.common.user_code import is_users_module, names_in


def is_custom(code: object) -> bool:
    """Whether a class or a function is neither Backtrader's, nor Python's, nor ours."""
    package = str(getattr(code, "__module__", None)).split(".")[0]
    return package not in ("backtrader", "gc_backtrader", "builtins", "abc", "typing")


def functions_of(*roots: object) -> Iterator[FunctionType]:
    """The custom functions and methods of the ``roots``, and the user's that those refer to."""
    waiting, seen = list(roots), set[int]()
    while waiting:
        value = waiting.pop()
        if id(value) in seen:
            continue
        seen.add(id(value))
        if isinstance(value, staticmethod | classmethod | MethodType):
            waiting.append(value.__func__)
        elif isinstance(value, property):
            waiting += [value.fget, value.fset]
        elif isinstance(value, partial):
            waiting.append(value.func)
        elif isinstance(value, type):
            waiting += [v for base in value.__mro__ if is_custom(base) for v in vars(base).values()]
        elif isinstance(value, FunctionType) and is_custom(value):
            yield value
            waiting += filter(_is_users_code, _referred_to(value))


def _is_users_code(value: object) -> bool:
    return isinstance(value, type | FunctionType) and is_users_module(str(value.__module__))


def _referred_to(function: FunctionType) -> list[object]:
    names, scope = names_in(function.__code__), function.__globals__
    found = [scope[name] for name in names.globals if name in scope]
    for module in [value for value in found if isinstance(value, ModuleType)]:
        if is_users_module(module.__name__):
            found += [vars(module)[name] for name in names.words if name in vars(module)]
    for cell in function.__closure__ or ():
        try:
            found.append(cell.cell_contents)
        except ValueError:  # not assigned yet
            continue
    return found


def _codes_of(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes_of(constant)


def mentions(root: object, names: Collection[str]) -> bool:
    """Whether the custom code under ``root`` has a variable or an attribute of such a name."""
    codes = (code for function in functions_of(root) for code in _codes_of(function.__code__))
    return any(name in names for code in codes for name in code.co_names)


def assigns_under(root: object, name: str) -> bool:
    """Whether that code assigns to an attribute of ``name``, as in ``self.name.x = 1``."""
    return any(
        one.argval == name and after.opname in ("STORE_ATTR", "COPY")
        for function in functions_of(root)
        for one, after in pairwise(dis.get_instructions(function.__code__))
    )
