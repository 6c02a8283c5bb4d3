"""Every public name with its home, arguments and parents, and every flag."""

import inspect

import gc_backtrader as gcb
from gc_backtrader.cli.main import program


def argument(place, parameter):
    found = {"kind": parameter.kind.name}
    if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
        found["place"] = place
    if parameter.default is not parameter.empty:
        found["default"] = repr(parameter.default)
    return found


def described(own):
    found = {"home": own.__module__}
    if inspect.isfunction(own):
        parameters = inspect.signature(own).parameters.values()
        found["arguments"] = {p.name: argument(place, p) for place, p in enumerate(parameters)}
        found["required"] = [p.name for p in parameters if p.default is p.empty]
    elif inspect.isclass(own):
        ours = [base for base in own.__mro__ if base.__module__.startswith("gc_backtrader")]
        parents = [base for base in own.__mro__ if base not in ours or base.__name__ in gcb.__all__]
        found["parents"] = {base.__name__: True for base in parents}
        if hasattr(own, "params"):
            found["params"] = {name: repr(value) for name, value in own.params._getitems()}
    return found


def main():
    return {
        "names": {name: described(getattr(gcb, name)) for name in gcb.__all__},
        "flags": {
            name: {flag: True for param in command.params for flag in param.opts if "-" in flag}
            for name, command in program.commands.items()
        },
    }
