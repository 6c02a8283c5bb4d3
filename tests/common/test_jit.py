"""The cache of compiled code, and running with none."""

import shutil

import pytest
from support.commands import ROOT, python

SCRIPT = """
import sys
import numba.core.caching as caching, numpy as np
from gc_backtrader.model.settings import Settings
from gc_backtrader.model import filter_kernel

def fail(*_):
    raise OSError(28, "No space left on device")

if "full" in sys.argv:
    caching.IndexDataCacheFile._save_data = fail
name = sys.argv[1]
out = np.empty((1, 50, 1))
ones = np.ones(1, np.int64)
moves = np.sin(np.arange(50.0))[None] / 100
kernel = filter_kernel.filter_kernel(name)
kernel(moves, np.roll(moves, 2), 0 * ones, 0 * ones, ones, 0.7 * ones, 0.1 * ones, out)
print(len(kernel.stats.cache_hits), out[0, -1, 0])
"""


def test_it_is_kept_follows_the_source_and_survives_failed_saves(tmp_path):
    package = tmp_path / "gc_backtrader"
    shutil.copytree(ROOT / "gc_backtrader", package, ignore=shutil.ignore_patterns("__pycache__"))
    folder, step = package / "common/__pycache__", package / "model/step.py"

    def run(*arguments, **variables):
        done = python("-c", SCRIPT, *arguments, cwd=tmp_path, PYTHONPATH="", **variables)
        assert done.status == 0, done.err
        return done.out.split()

    (cold, ls), warm = run("ls"), run("ls")
    assert (cold, warm) == ("0", ["1", ls])
    # An upgrade, and then a save that writes the index but not the code.
    source = step.read_text(encoding="utf-8")
    step.write_text(source.replace("b = lam * b +", "b = 0.5 * b +"), encoding="utf-8")
    (package / "model/filter_kernel.py").touch()
    upgraded = run("ls", "full")
    assert upgraded[1] != ls
    assert run("ls") == upgraded
    step.write_text(source, encoding="utf-8")
    for path in folder.rglob("*.nb?"):
        path.write_bytes(b"damaged")
    assert run("ls") == ["0", ls]
    assert run("ls") == ["1", ls]  # the damaged files were replaced
    # Files in the folders' places block them for root too.
    shutil.rmtree(folder)
    folder.touch()
    assert run("ls", XDG_CACHE_HOME=str(step), HOME=str(step)) == ["0", ls]


SWEEPS = """
import gc_backtrader as gcb

prices = gcb.simulate_prices(150, seed=1)
for strategy in (None, "strategies/trailing_stop.py"):
    rows = gcb.sweep(prices, strategy=strategy, filter=["gc2", "gc3"], period=[2, 3], jobs=1)
    print(*rows["total_return"])
"""


def test_sweeps_run_with_numba_switched_off():
    compiled, plain = (python("-c", SWEEPS, cwd=ROOT, NUMBA_DISABLE_JIT=off) for off in "01")
    expected, found = (list(map(float, done.out.split())) for done in (compiled, plain))
    assert len(set(expected)) > 2
    assert found == pytest.approx(expected, abs=1e-12)
    assert "NUMBA_DISABLE_JIT is set" in plain.err
    assert "RuntimeWarning" not in plain.err
