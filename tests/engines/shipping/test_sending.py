"""The user's code reaches workers as it is now, and what they return comes back whole."""

import importlib
import json
import os
import sys
import time
import traceback
from pathlib import Path

import backtrader as bt
import distributed
import pytest
from support.commands import python
from support.effort import only_in_full
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.engines import workers as workers_module
from gc_backtrader.engines.shipping import serving
from gc_backtrader.engines.workers import Workers

SCRIPT = Path(__file__).parent / "scripts/everything.py"
TWICE = [(), ()]


@pytest.fixture(params=["processes", "cluster"])
def workers(request):
    if request.param == "processes":
        return Workers(2)
    return Workers(scheduler=request.getfixturevalue("cluster").scheduler_address)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """On the import path. What is imported from it is forgotten afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    yield tmp_path
    for name in [name for name in sys.modules if name.startswith(("idea", "helper"))]:
        del sys.modules[name]


def called(function):
    return function()


def answers(workers, function):
    return set(workers.map(called, function, TWICE))


@pytest.mark.parametrize("way", ["spawn", "cluster", pytest.param("fork", marks=only_in_full)])
def test_a_scripts_whole_cerebro_runs_on_workers_as_it_does_in_the_script(way, request):
    if way == "cluster":
        way = request.getfixturevalue("cluster").scheduler_address
    done = python(SCRIPT, way)
    assert done.status == 0, done.err
    assert (done.err.split().count("started"), "one core" in done.err) == (1, False)
    printed = json.loads(done.out)
    other_period, *same_period = printed["found"]
    assert same_period == [printed["plain"]] * 3
    assert other_period[0] != printed["plain"][0] != 10_000


@pytest.mark.parametrize(
    "source",
    [
        "import helpers.levels\ndef answer(): return helpers.levels.level()",
        "import helpers.levels\ndef answer(): return getattr(helpers.levels, 'LEVEL'.lower())()",
        "import helpers.levels\ndef answer():\n from helpers.levels import level\n return level()",
        "import helpers.levels, importlib\n"
        "def answer(): return importlib.import_module('helpers.levels').level()",
    ],
    ids=["attribute", "getattr", "import in a function", "import_module"],
)
def test_a_helper_is_as_it_is_in_memory_not_on_disk_or_in_the_last_search(workers, folder, source):
    (folder / "helpers").mkdir()
    (folder / "helpers/levels.py").write_text("LEVEL = 1\ndef level(): return LEVEL")
    (folder / "idea.py").write_text(source)
    idea = importlib.import_module("idea")
    levels = sys.modules["helpers.levels"]
    assert answers(workers, idea.answer) == {1}
    (folder / "helpers/levels.py").write_text("LEVEL = 2\ndef level(): return -LEVEL")
    assert answers(workers, idea.answer) == {1}
    importlib.reload(levels)
    assert answers(workers, idea.answer) == {-2}
    levels.LEVEL = 3
    assert answers(workers, idea.answer) == {-3}
    levels.level = lambda: 4
    assert answers(workers, idea.answer) == {4}


def test_processes_follow_the_folder_the_variables_and_a_module_not_yet_imported(
    folder, monkeypatch
):
    def answer():
        import helper

        return helper.NAME, Path("name").read_text(), os.environ["NAME"]

    for name in ("one", "other"):
        (folder / name).mkdir()
        (folder / name / "name").write_text(name)
        (folder / name / "helper.py").write_text(f"NAME = {name!r}")
        monkeypatch.chdir(folder / name)
        monkeypatch.syspath_prepend(folder / name)
        monkeypatch.setenv("NAME", name)
        assert answers(Workers(2), answer) == {(name, name, name)}


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_strategy_file_gets_the_helper_of_its_own_folder(folder, monkeypatch, jobs):
    (folder / "helper.py").write_text("SIDE = 'close'")
    callers_helper, returns = importlib.import_module("helper"), {}
    for side in ("buy", "sell"):
        (folder / side).mkdir()
        (folder / side / "helper.py").write_text(f"SIDE = {side!r}")
        (folder / side / "idea.py").write_text(
            "import backtrader as bt, helper\n"
            "class Once(bt.Strategy):\n"
            "    params = (('at', 1),)\n"
            "    def next(self):\n"
            "        if len(self) == self.p.at: getattr(self, helper.SIDE)(size=1)\n"
        )
        monkeypatch.chdir(folder / side)
        returns[side] = gcb.sweep(walk(), strategy="idea.py", at=[1, 2], jobs=jobs).total_return
    assert list(returns["buy"]) == pytest.approx(list(-returns["sell"]))
    assert returns["buy"].all()
    assert sys.modules["helper"] is callers_helper


def test_a_patch_to_backtrader_lasts_for_one_search(workers, monkeypatch):
    def is_patched():
        return hasattr(bt.Strategy, "log")

    with monkeypatch.context() as patch:
        patch.setattr(bt.Strategy, "log", lambda self: None, raising=False)
        assert answers(workers, is_patched) == {True}
    assert answers(workers, is_patched) == {False}


def test_classes_in_calls_and_results_are_the_callers_own(workers):
    class Shared(bt.Indicator):
        lines = ("gap",)

    class Passed(Shared):
        params = (("days", 7),)

    def both(shared, passed):
        return shared, passed, issubclass(passed, shared), passed.params.days

    assert list(workers.map(both, Shared, [(Passed,)] * 2)) == [(Shared, Passed, True, 7)] * 2


def test_a_worker_keeps_what_is_shared_for_one_search(workers):
    def count(shared):
        shared.append(None)
        return os.getpid(), len(shared)

    for _ in range(2):
        found = list(workers.map(count, [], [()] * 20))
        for process in {process for process, _ in found}:
            counts = sorted(count for each, count in found if each == process)
            assert counts == list(range(1, len(counts) + 1))


def test_a_cluster_forgets_the_search(cluster):
    answers(Workers(scheduler=cluster.scheduler_address), int)
    with distributed.Client(cluster, set_as_default=False) as client:
        assert set(client.run(lambda: len(serving._searches)).values()) == {0}


def test_an_error_comes_back_with_its_class_cause_and_lines(workers):
    class NoMarginError(Exception):
        def __init__(self, symbol, *, short):
            super().__init__(f"{symbol} is short of {short}")
            self.short, self.pending = short, (order for order in ())

    def trade():
        try:
            {}["cash"]
        except KeyError as error:
            raise NoMarginError("A", short=5) from error

    with pytest.raises(NoMarginError, match="A is short of 5") as caught:
        answers(workers, trade)
    last = traceback.extract_tb(caught.value.__traceback__)[-1]
    assert (last.filename, last.name) == (__file__, "trade")
    assert last.line == 'raise NoMarginError("A", short=5) from error'
    assert caught.traceback[-1]._rawentry.tb_lasti >= 0  # or IPython hangs on it
    assert (caught.value.short, repr(caught.value.__cause__)) == (5, "KeyError('cash')")
    assert '{}["cash"]' in "".join(traceback.format_exception(caught.value))


class BreaksOnArrival:
    def __reduce__(self):
        return int, ("no number",)


@pytest.mark.parametrize("place", ["shared", "call", "arrival", "result"])
def test_what_cannot_be_sent_runs_here_once_with_the_reason(place):
    generator = (number for number in ())
    shared = {"shared": generator, "arrival": BreaksOnArrival()}.get(place)
    calls = [(number, generator if (place, number) == ("call", 7) else None) for number in range(9)]

    def echo(_, number, __):
        return number, (each for each in ()) if place == "result" else None

    with pytest.warns(gcb.GCWarning, match="one core.*(generator|no number)") as caught:
        found = list(Workers(2).map(echo, shared, calls))
    assert (sorted(number for number, _ in found), len(caught)) == (list(range(9)), 1)


def test_a_process_that_dies_is_reported_and_the_next_search_runs():
    with pytest.raises(gcb.GCError, match="worker process died"):
        answers(Workers(2), lambda: os._exit(1))
    assert answers(Workers(2), int) == {0}


def test_only_long_work_goes_to_processes(monkeypatch):
    def slowly():
        time.sleep(0.02)
        return os.getpid()

    monkeypatch.setattr(workers_module.joblib, "cpu_count", lambda: 2)
    assert answers(Workers(), slowly) == {os.getpid()}
    monkeypatch.setattr(workers_module, "_WORTH_STARTING", 0.1)
    monkeypatch.setattr(workers_module, "_WORTH_SENDING", 0.1)
    processes = list(Workers().map(called, slowly, [()] * 12))
    assert (processes[0], len(processes)) == (os.getpid(), 12)
    assert os.getpid() not in processes[2:]


def test_the_queue_grows_with_a_cluster_that_starts_empty():
    options = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "silence_logs": 50,
    }
    options["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0"}

    def calls():
        cluster.scale(1)
        yield from [()] * 100

    def span():
        began = time.time()
        time.sleep(0.5)
        return began, time.time()

    cluster = distributed.LocalCluster(
        n_workers=0, threads_per_worker=24, processes=False, **options
    )
    with cluster, pytest.warns(gcb.GCWarning, match="no workers yet"):
        spans = list(Workers(scheduler=cluster.scheduler_address).map(called, span, calls()))
    assert max(sum(began <= at < ended for began, ended in spans) for at, _ in spans) > 16
