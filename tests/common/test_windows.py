"""What Windows does differently, as far as it can be simulated."""

import os
import shutil
from pathlib import PureWindowsPath
from types import SimpleNamespace

import psutil
import pytest
from support.commands import ROOT, python
from support.market import walk

import gc_backtrader as gcb

# There a folder that denies writing still passes os.access, and tempfile then tries without end.
DENYING = """
import os, sys
real_open, refusals = os.open, []

def denying(path, *rest, **options):
    if sys.argv[1] in os.fspath(path):
        refusals.append(path)
        if os.path.basename(path).startswith("tmp") or os.path.isdir(path):
            os._exit(99)
        raise PermissionError(13, "Access is denied")
    return real_open(path, *rest, **options)

os.open = denying
from gc_backtrader.cli.main import execute
status = execute(sys.argv[2:])
sys.exit(status if refusals else 98)
"""


def test_a_folder_that_denies_writing_is_refused_without_tempfile(tmp_path):
    done = python("-c", DENYING, "denied", "scan", "--sample", "--out", "denied", cwd=tmp_path)
    assert "can't write to denied: Access is denied" in done.error()


def test_a_sweep_leaves_an_installation_that_denies_writing_alone(tmp_path):
    sweep = ["optimize", "--sample", "--start", "2008", "--lam", "0.6,0.7"]
    done = python("-c", DENYING, "__pycache__", *sweep, XDG_CACHE_HOME=str(tmp_path))
    assert done.status == 0, done.err


@pytest.mark.parametrize("symbol", ["CON.DE", "PRN", "AUX.V", "NUL", "COM1.MI", "LPT9", "BP."])
def test_a_symbol_with_a_reserved_name_is_downloaded_and_cached(
    server, cli, tmp_path, monkeypatch, symbol
):
    server.prices, exists = {symbol: walk(30)}, os.path.exists
    monkeypatch.setattr(os.path, "exists", lambda path: str(path) == symbol or exists(path))
    assert cli("scan", symbol).status == 0
    (name,) = os.listdir(tmp_path / "cache")
    assert not PureWindowsPath(name).is_reserved()
    assert not name.endswith(".")
    assert len(gcb.download_prices(symbol, offline=True)) == 30


@pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")
def test_a_cache_from_a_system_without_reserved_names_still_opens(tmp_path):
    shutil.copytree(ROOT / "tests/release/desk/cache/0005.HK", tmp_path / "cache/CON.DE")
    assert len(gcb.download_prices("CON.DE", offline=True)) == 118


def test_patterns_that_the_shell_left_alone_are_expanded(cli, tmp_path):
    for seed, name in enumerate(["B.csv", "A.csv", "A[1].txt", "A1.txt", "index.tsv"]):
        walk(30, seed).to_csv(tmp_path / name)
    found = cli("*.csv", "A[1].txt", "--benchmark", "ind*", "--json").json()
    assert [own["symbol"] for own in found["prices"]] == ["A", "B", "A[1]"]
    assert found["settings"]["benchmark"] == "index"
    assert "*.xlsx: no such file" in cli("*.xlsx").error()
    assert "matches 2 files" in cli("A1.txt", "--benchmark", "?.csv").error()


def test_the_memory_limit_is_the_machines_without_sysconf(monkeypatch):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=2**30))
    with pytest.raises(gcb.SettingsError, match="over half of this machine's 1;"):
        gcb.sweep(walk(), period=range(2, 2002), smooth=range(1, 1001))
