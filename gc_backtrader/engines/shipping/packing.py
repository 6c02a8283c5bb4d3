"""Packing objects for another process, with the user's code as it is in memory now.

Pickle names a class and lets the other side import it, which finds nothing for a script's class
and old code for a reloaded one. Here installed libraries go by name, and the user's classes,
functions and globals by value. cloudpickle alone won't do: it runs Backtrader's metaclasses again,
which loses params and lines, and it reuses the classes of an earlier search.
"""

import enum
import io
import pickle
import sys
import types
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import cloudpickle

from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile
from gc_backtrader.common.user_code import (
    is_users_module,
    is_users_namespace,
    modules_imported_by,
    names_in,
)
from gc_backtrader.engines.shipping import rebuilding
from gc_backtrader.engines.shipping.library_objects import is_importable, reduced_builtin
from gc_backtrader.engines.shipping.tracebacks import reduced_error

# Code with one of these words may use a global, or a module's attribute, that it doesn't name.
_READS_ANY_GLOBAL = {"globals", "eval", "exec", "modules"}
_READS_ANY_ATTRIBUTE = {"getattr", "hasattr", "vars", "dir", "__dict__", "getmembers", "eval"}
_FUNCTION_ATTRIBUTES = ("__name__", "__qualname__", "__module__", "__defaults__", "__kwdefaults__")
_MADE_WITH_A_CLASS = {"__module__", "__dict__", "__weakref__", "__slots__", "_abc_impl"}


@dataclass(frozen=True)
class Parcel:
    """``definitions`` are the modules, classes and functions that the other side will have."""

    data: bytes
    definitions: list[Any]


def pack(contents: Any, known: Sequence[Any] = ()) -> Parcel:
    """The ``known`` definitions, which the other side has already, are only referred to."""
    file = io.BytesIO()
    packer = _Packer(file, known)
    packer.dump(contents)
    while attributes := packer.module_attributes():
        packer.dump(attributes)
    packer.dump([])
    packer.dump((packer.definitions, packer.imports))
    here = [item.original if isinstance(item, _Module) else item for item in packer.definitions]
    return Parcel(file.getvalue(), [*known, *here])


def can_pack(value: Any) -> bool:
    try:
        _Packer(io.BytesIO(), ()).dump(value)
    except Exception:
        return False
    return True


class _Module:
    """Stands for one of the user's modules, or for globals that belong to no module any more."""

    def __init__(self, original: Any) -> None:
        self.original, self.namespace = original, rebuilding.namespace_of(original)
        self.is_named = False  # code holds the module itself, and reads its attributes
        self.is_whole = False
        self.seen: set[str] = set()


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, known: Sequence[Any]) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self.definitions: list[Any] = []
        self.imports: dict[str, _Module] = {}
        self._known = {_identity(item): place for place, item in enumerate(known)}
        self._modules: dict[int, _Module] = {}
        self._words: set[str] = set()

    def module_attributes(self) -> list[tuple[_Module, str, Any]]:
        """Those that the code packed so far may read, and that have not been returned before."""
        found, reads_any = [], bool(self._words & _READS_ANY_ATTRIBUTE)
        for module in list(self._modules.values()):
            for name, value in list(module.namespace.items()):
                if name in module.seen or (name.startswith("__") and name != "__getattr__"):
                    continue
                is_needed = module.is_named and name in self._words
                if is_needed or module.is_whole or (module.is_named and reads_any):
                    module.seen.add(name)
                    if is_needed or can_pack(value):
                        found.append((module, name, value))
        return found

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.ModuleType):
            if not is_users_namespace(vars(value)):
                return NotImplemented
            module = self._module(value)
            module.is_named = True
            return _same, (module,)
        if isinstance(value, _Module | type | types.FunctionType):
            return self._definition(value)
        if isinstance(value, StrategyFile):
            # If its class can't be sent, the worker runs the file's text.
            loaded = {"loaded": value.loaded} if can_pack(value.loaded) else {}
            return object.__new__, (StrategyFile,), value.__getstate__() | loaded
        if isinstance(value, BaseException):
            return reduced_error(value, can_pack)
        return reduced_builtin(value)

    def _definition(self, value: Any) -> Any:
        identity = id(value.namespace) if isinstance(value, _Module) else id(value)
        if identity in self._known:
            return rebuilding.known_definition, (self._known[identity],)
        if not isinstance(value, _Module) and is_importable(value):
            return NotImplemented
        if isinstance(value, type) and value.__module__ == "builtins":  # such as NoneType
            return super().reducer_override(value)
        self.definitions.append(value)
        if isinstance(value, _Module):
            wanted = ("__file__", "__package__", "__path__")
            facts = {name: value.namespace[name] for name in wanted if name in value.namespace}
            if "__path__" in facts:
                facts["__path__"] = list(facts["__path__"])
            return rebuilding.new_module, (str(value.namespace.get("__name__")), facts)
        return self._class(value) if isinstance(value, type) else self._function(value)

    def _module(self, original: Any) -> _Module:
        if isinstance(original, dict):
            original = _module_with(original) or original
        return self._modules.setdefault(_identity(original), _Module(original))

    def _function(self, function: Any) -> Any:
        code, namespace = function.__code__, function.__globals__
        module, used = _module_with(namespace), {}
        if module is None or is_users_namespace(namespace):
            module, names = self._module(namespace), names_in(code)
            used = {name: namespace[name] for name in names.globals if name in namespace}
            module.is_whole |= bool(names.words & _READS_ANY_GLOBAL)
            self._words |= names.words
            for name in modules_imported_by(code, namespace):
                imported = self.imports[name] = self._module(sys.modules[name])
                imported.is_named = imported.is_whole = True
            used["__submodules__"] = _submodules_used(used, names.words)
        attributes = {name: getattr(function, name) for name in _FUNCTION_ATTRIBUTES}
        state = attributes | vars(function), used
        arguments = code, module, function.__closure__
        return rebuilding.new_function, arguments, state, None, None, rebuilding.fill_function

    def _class(self, cls: Any) -> Any:
        body = {"__qualname__": cls.__qualname__}
        attributes = {
            name: value
            for name, value in vars(cls).items()
            if name not in _MADE_WITH_A_CLASS
            and not (isinstance(value, types.MemberDescriptorType) and value.__objclass__ is cls)
        }
        if "__slots__" in vars(cls):
            body["__slots__"] = cls.__slots__
        if issubclass(cls, enum.Enum):
            body |= {name: member.value for name, member in cls.__members__.items()}
            body |= {name: attributes[name] for name in ["__init__"] if name in attributes}
            attributes = {
                name: value
                for name, value in attributes.items()
                if name not in body and not (name.startswith("_") and name.endswith("_"))
            } | {name: attributes[name] for name in ("__str__", "_missing_") if name in attributes}
        bases = cls.__bases__
        if any(base.__name__ == "Generic" for base in bases):
            bases = vars(cls).get("__orig_bases__", bases)
        arguments = type(cls), cls.__name__, bases, self._home_of(cls), body
        return rebuilding.new_class, arguments, attributes, None, None, rebuilding.fill_class

    def _home_of(self, cls: type) -> _Module | str:
        """The module whose globals its methods use, which may since have been replaced."""
        name = cls.__module__
        if not is_users_module(name):
            return name
        methods = (value for value in vars(cls).values() if isinstance(value, types.FunctionType))
        homes = (each.__globals__ for each in methods if each.__globals__.get("__name__") == name)
        return self._module(next(homes, None) or sys.modules.get(name) or {"__name__": name})


def _submodules_used(used: dict[str, Any], words: frozenset[str]) -> list[types.ModuleType]:
    """After ``import os.path``, code holds only ``os``, but a worker must import both."""
    found = [value for value in used.values() if isinstance(value, types.ModuleType)]
    found = [module for module in found if not is_users_namespace(vars(module))]
    for module in found:  # which grows
        names = (f"{module.__name__}.{word}" for word in words)
        found += [
            sys.modules[name] for name in names if sys.modules.get(name) not in [None, *found]
        ]
    return found


def _module_with(namespace: dict[str, Any]) -> Any:
    module = sys.modules.get(namespace.get("__name__", ""))
    return module if getattr(module, "__dict__", None) is namespace else None


def _identity(definition: Any) -> int:
    return id(vars(definition) if isinstance(definition, types.ModuleType) else definition)


def _same(value: Any) -> Any:
    return value
