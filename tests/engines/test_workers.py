"""Sweeps on processes and on a real Dask cluster on loopback."""

import os
import signal
import subprocess
import sys

import distributed
import numpy as np
import pandas as pd
import pytest
from support.commands import ROOT, environment, python
from support.effort import only_in_full
from support.market import calendars, walk

import gc_backtrader as gcb
from gc_backtrader.engines.compiled import batches

STOP = ROOT / "tests/release/desk/strategies/trailing_stop.py"  # with target(), so through Cerebro


def test_a_strategy_file_on_processes_matches_backtests():
    rows = gcb.sweep(calendars(), costs=0.001, strategy=STOP, trail=[0.01, 0.99], jobs=2)
    for row in rows.itertuples():
        alone = gcb.backtest(calendars()[row.symbol], costs=0.001, strategy=STOP, trail=row.trail)
        assert row.total_return == alone.total_return
    never_stopped = rows.query("trail == 0.99").drop(columns="trail").reset_index(drop=True)
    pd.testing.assert_frame_equal(never_stopped, gcb.sweep(calendars(), costs=0.001), atol=1e-9)


def test_a_cluster_gives_the_same_rows_though_a_worker_is_killed(cluster, monkeypatch):
    monkeypatch.setattr(batches, "BATCH_WORK", 1)
    axes = {"lam": np.linspace(0.5, 0.99, 200), "period": [2, 3, 4]}
    with distributed.Client(cluster, set_as_default=False) as client:
        victims = list(client.run(os.getpid).values())[:1]

    def kill_one(task, done, total):
        if victims and total / 5 < done < total:
            os.kill(victims.pop(), signal.SIGTERM)

    study = gcb.Study.from_prices(calendars())
    study.progress = kill_one
    rows = study.sweep(axes, scheduler=cluster.scheduler_address)
    assert not victims
    assert rows.equals(gcb.sweep(calendars(), **axes))


def test_a_cluster_runs_a_strategy_file(cluster):
    options = {"strategy": STOP, "trail": [0.01, 0.05]}
    rows = gcb.sweep(walk(), scheduler=cluster.scheduler_address, **options)
    assert rows.equals(gcb.sweep(walk(), jobs=1, **options))


def test_a_bad_address_or_a_missing_dask_is_named(monkeypatch):
    with pytest.raises(gcb.GCError, match="can't reach a Dask scheduler"):
        gcb.sweep(walk(), scheduler="nonsense://127.0.0.1:1")
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(gcb.GCError, match="needs Dask"):
        gcb.sweep(walk(), scheduler="tcp://127.0.0.1:1")


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize(
    "options",
    [
        ["--filter", "gc3", "--period", "2:400"],
        pytest.param(["--strategy", STOP], marks=only_in_full),
    ],
)
def test_ctrl_c_stops_a_sweep_and_leaves_no_files(tmp_path, options):
    walk(20_000).to_csv(tmp_path / "x.csv")
    script = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from gc_backtrader.cli import console, main; console._LOG_EVERY = 0; main.main()"
    )
    command = [
        sys.executable,
        "-c",
        script,
        "optimize",
        "x.csv",
        "--lam",
        "0.5:0.99:0.0001",
        "--out",
        "out",
    ]
    with subprocess.Popen(
        [*command, *options],
        cwd=tmp_path,
        env=environment(),
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        sweeping = (line for line in process.stderr if line.startswith("Sweeping"))
        next(sweeping), next(sweeping)
        os.killpg(process.pid, signal.SIGINT)
        rest = process.stderr.read()
    assert (process.returncode, "Traceback" in rest) == (130, False), rest
    assert not list((tmp_path / "out").iterdir())


RULE_IN_A_SCRIPT = """
import sys
import backtrader as bt, gc_backtrader as gcb

LEVEL = 0.1

def is_strong(value):
    return value > LEVEL

class Mine(gcb.RuleStrategy):
    params = (("days", 5),)
    inputs = {"trend": lambda feed, mood, p: bt.ind.SMA(feed, period=p.days)}

    def rule(bar, p, memory):
        return is_strong(bar.mood_ma) and bar.close > bar.trend

prices = gcb.simulate_prices(300)
for LEVEL in (0.1, 0.6):
    there = gcb.sweep(prices, strategy=Mine, days=[5, 9], scheduler=sys.argv[1])
    print(there.equals(gcb.sweep(prices, strategy=Mine, days=[5, 9])), there["exposure"][0])
"""
# A scheduler on which importing the package fails.
BARE_SCHEDULER = """
import asyncio, sys
import distributed

sys.modules["gc_backtrader"] = None

async def serve():
    async with distributed.Scheduler(host="127.0.0.1", dashboard_address="127.0.0.1:0") as server:
        print(server.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)

asyncio.run(serve())
"""


def test_a_cluster_compiles_a_rule_from_a_script_and_follows_its_edits(cluster, tmp_path):
    (tmp_path / "script.py").write_text(RULE_IN_A_SCRIPT)
    done = python(tmp_path / "script.py", cluster.scheduler_address)
    assert done.status == 0, done.err
    first, first_exposure, second, second_exposure = done.out.split()
    assert (first, second, first_exposure != second_exposure) == ("True", "True", True)


def test_a_bare_scheduler_and_threaded_workers_lose_nothing(tmp_path):
    (tmp_path / "noisy.py").write_text(
        "import backtrader as bt\n"
        "from gc_backtrader.errors import warn\n"
        "class Noisy(bt.Strategy):\n"
        "    params = (('times', 1),)\n"
        "    def next(self):\n"
        "        if len(self) == 1: warn('x' * self.p.times)\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", BARE_SCHEDULER], text=True, **pipes) as scheduler:
        address = scheduler.stdout.readline().strip()
        options = ["--nthreads", "8", "--no-nanny", "--no-dashboard", "--host", "127.0.0.1"]
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, *options]
        with subprocess.Popen(command, env=environment(), stderr=subprocess.DEVNULL) as worker:
            try:
                with pytest.warns(gcb.GCWarning) as caught:
                    gcb.sweep(
                        walk(),
                        strategy=tmp_path / "noisy.py",
                        times=range(1, 33),
                        scheduler=address,
                    )
            finally:
                worker.kill()
    assert "the sweep raised 27 more warnings" in [str(warning.message) for warning in caught]
