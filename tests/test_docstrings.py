"""``help()`` on a public name tells of every parameter, and its example runs as shown."""

import doctest
import inspect
import re

import backtrader as bt
import pandas as pd
import pytest
from support.market import paper_prices

import gc_backtrader as gcb

NAMES = [name for name in gcb.__all__ if not name.endswith(("Error", "Warning"))]


def parameters_of(own):
    if inspect.isfunction(own):
        return list(inspect.signature(own).parameters)
    if not hasattr(own, "params"):
        return []
    parent = next(base for base in own.__mro__ if "gc_backtrader" not in base.__module__)
    return [name for name in own.params._getkeys() if name not in parent.params._getkeys()]


@pytest.mark.parametrize("name", NAMES)
def test_every_parameter_has_an_entry(name):
    own = getattr(gcb, name)
    entries = re.findall(r"(?m)^(?:\*\*)?(\w+(?:, \w+)*)(?: : .*)?$", inspect.getdoc(own))
    assert set(parameters_of(own)) - set(", ".join(entries).split(", ")) == set()


@pytest.mark.filterwarnings("ignore::gc_backtrader.GCWarning")
@pytest.mark.parametrize("name", NAMES)
def test_the_example(name, server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    server.prices = paper_prices()
    names = {"gcb": gcb, "bt": bt, "pd": pd, "__name__": __name__}
    text = inspect.getdoc(getattr(gcb, name))
    example = doctest.DocTestParser().get_doctest(text, names, name, None, None)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 0) == (0, True)
