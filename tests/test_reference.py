"""The reference has every public name, argument, flag and JSON key."""

import inspect
import re

import pytest
from support.commands import ROOT
from support.market import paper_prices, walk

import gc_backtrader as gcb
from gc_backtrader.cli.main import program

REFERENCE = (ROOT / "docs/reference.md").read_text(encoding="utf-8")


def keys_of(value):
    if isinstance(value, dict):
        return set(value).union(*map(keys_of, value.values()))
    return set().union(*map(keys_of, value)) if isinstance(value, list) else set()


def json_of(cli, command, tmp_path):
    for symbol, frame in paper_prices(index="HSI").items():
        frame.to_csv(tmp_path / f"{symbol}.csv")
    arguments = ["--data", ".", "--seeds", 1, "--search"] if command == "paper" else ["."]
    lams = ["--lam", "0.6,0.7"] if command in ("optimize", "validate") else []
    return cli(command, *arguments, *lams, "--json").json()


@pytest.mark.parametrize("name", gcb.__all__)
def test_names_and_arguments(name):
    own = getattr(gcb, name)
    if inspect.isfunction(own):
        bare = [p.replace(annotation=p.empty) for p in inspect.signature(own).parameters.values()]
        assert f"{name}{inspect.Signature(bare)}" in REFERENCE
    else:
        assert f"`{name}" in REFERENCE


def test_flags():
    params = [param for command in program.commands.values() for param in command.params]
    flags = {flag for param in params for flag in param.opts if flag.startswith("--")}
    assert [flag for flag in flags if f"`{flag}`" not in REFERENCE] == []


@pytest.mark.parametrize("command", program.commands)
def test_json_keys(cli, tmp_path, command):
    assert keys_of(json_of(cli, command, tmp_path)) - set(re.findall(r"\w+", REFERENCE)) == set()


def test_results_have_the_attributes_in_the_reference():
    for result in (
        gcb.backtest(walk()),
        gcb.optimize(walk()),
        gcb.validate(walk(), lam=[0.6, 0.7]),
        gcb.scan(walk()),
    ):
        (row,) = re.findall(rf"(?m)^\| `{type(result).__name__}` \|(.*)", REFERENCE)
        assert [name for name in re.findall(r"`(\w+)`", row) if not hasattr(result, name)] == []
