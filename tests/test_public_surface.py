"""The names, arguments, flags and keys that users' programs rely on."""

import inspect
import json
import re

import pytest
from support.commands import ROOT
from support.market import paper_prices, walk

import gc_backtrader as gcb
from gc_backtrader.cli.main import program

PINNED = json.loads((ROOT / "tests/public_surface.json").read_text())
REFERENCE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")


def signature_of(name):
    own = getattr(gcb, name)
    if inspect.isfunction(own):
        bare = [p.replace(annotation=p.empty) for p in inspect.signature(own).parameters.values()]
        return f"{name}{inspect.Signature(bare)}"
    if hasattr(own, "params"):
        inherited = next(base for base in own.__mro__ if "gc_backtrader" not in base.__module__)
        added = {k: v for k, v in own.params._getitems() if k not in inherited.params._getkeys()}
        return f"{inherited.__name__} with {added}"
    return own.__base__.__name__ if inspect.isclass(own) and issubclass(own, Exception) else ""


def flags_of(command):
    return sorted(flag for param in command.params for flag in param.opts if flag.startswith("--"))


def keys_of(value, path="$"):
    """Each object's place in a JSON value, with its keys."""
    found = {}
    if isinstance(value, dict):
        found[path] = " ".join(value)
        for key, own in value.items():
            found |= keys_of(own, f"{path}.{key}")
    for own in value if isinstance(value, list) else ():
        found |= keys_of(own, f"{path}[]")
    return found


def json_of(cli, command, tmp_path):
    for symbol, frame in paper_prices(index="HSI").items():
        frame.to_csv(tmp_path / f"{symbol}.csv")
    arguments = ["--data", ".", "--seeds", 1, "--search"] if command == "paper" else ["."]
    lams = ["--lam", "0.6,0.7"] if command in ("optimize", "validate") else []
    return cli(command, *arguments, *lams, "--json").json()


def test_names_and_arguments():
    assert {name: signature_of(name) for name in gcb.__all__} == PINNED["names"]
    for name, signature in PINNED["names"].items():
        assert (signature if signature.startswith(f"{name}(") else f"`{name}") in REFERENCE


def test_flags():
    flags = {name: " ".join(flags_of(command)) for name, command in program.commands.items()}
    assert flags == PINNED["flags"]
    assert [flag for flag in " ".join(flags.values()).split() if f"`{flag}`" not in REFERENCE] == []


@pytest.mark.parametrize("command", program.commands)
def test_json_keys(cli, tmp_path, command):
    keys = keys_of(json_of(cli, command, tmp_path))
    assert keys == PINNED["json"][command]
    assert set(" ".join(keys.values()).split()) - set(re.findall(r"\w+", REFERENCE)) == set()


def test_results_have_the_attributes_in_the_reference():
    for result in (
        gcb.backtest(walk()),
        gcb.optimize(walk()),
        gcb.validate(walk(), lam=[0.6, 0.7]),
        gcb.scan(walk()),
    ):
        (row,) = re.findall(rf"(?m)^\| `{type(result).__name__}` \|(.*)", REFERENCE)
        assert [name for name in re.findall(r"`(\w+)`", row) if not hasattr(result, name)] == []
