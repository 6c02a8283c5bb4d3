"""A user's script runs unedited up to its cerebro.run(), and no further."""

import os
import sys
import textwrap

import backtrader as bt
import pytest
from support.commands import python
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.cerebro.strategies.script import run_to_cerebro
from gc_backtrader.engines.workers import Workers

SAMPLE = """\
from __future__ import absolute_import, print_function
import argparse, os, sys
import backtrader as bt
from beside import STAKE

class Cross(bt.SignalStrategy):
    params = dict(fast=5)
    packages = (("math", "maths"),)

    def __init__(self):
        import later
        line = bt.ind.SMA(period=maths.floor(self.p.fast * later.FACTOR))
        self.signal_add(bt.SIGNAL_LONG, self.data.close - line)

def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--strat", required=True)
    args = parser.parse_args()
    os.chdir(os.path.dirname(os.path.abspath(sys.argv[0])))
    cerebro = bt.Cerebro()
    columns = dict(open=1, high=1, low=1, close=1, volume=-1, openinterest=-1)
    cerebro.adddata(bt.feeds.GenericCSVData(dataname="bars.csv", dtformat="%Y-%m-%d", **columns))
    cerebro.addstrategy(Cross, **eval("dict(" + args.strat + ")"))
    cerebro.addsizer(bt.sizers.FixedSize, stake=STAKE)
    print("Starting")
    cerebro.run(runonce=False, stdstats=False, unknown=1)
    print(cerebro.broker.getvalue())

if __name__ == "__main__":
    main()
"""


@pytest.fixture(autouse=True)
def left_as_it_was(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))

    def state():
        return dict(vars(bt.Cerebro)), sys.argv, sys.modules["__main__"], sys.gettrace()

    before = state()
    yield
    assert (state(), os.getcwd()) == (before, str(tmp_path))
    sys.modules.pop("later", None)


def of_text(tmp_path, text, *args):
    head = "import backtrader as bt; cerebro = bt.Cerebro()\n"
    (tmp_path / "mine.py").write_text(head + textwrap.dedent(text).strip())
    return run_to_cerebro("mine.py", args).cerebro


def final_value(cerebro):
    cerebro.run()
    return cerebro.broker.getvalue()


def test_the_cerebro_gives_the_scripts_result_here_and_on_workers(tmp_path, capsys):
    folder = tmp_path / "project"
    folder.mkdir()
    gcb.simulate_prices(120).set_axis(walk(120).index).to_csv(folder / "bars.csv")
    (folder / "beside.py").write_text("STAKE = 7")
    (folder / "later.py").write_text("FACTOR = 1.5")
    (folder / "mine.py").write_text(SAMPLE)
    printed = float(python(folder / "mine.py", "--strat", "fast=9").out.split()[-1])
    cerebro = run_to_cerebro("project/mine.py", ["--strat", "fast=9"]).cerebro
    assert tuple(capsys.readouterr()) == ("", "Starting\n")
    assert (cerebro.p.runonce, cerebro.p.stdstats) == (False, False)
    assert next(Workers(2).map(final_value, cerebro, [(), ()])) == printed != 10_000
    assert final_value(cerebro) == printed


@pytest.mark.parametrize(
    "text",
    [
        "cerebro.run(); print('after')",
        "try: cerebro.run()\nexcept Exception: print('caught')\nprint('after')",
        "try: cerebro.run()\nfinally: print('finally')",
        """
        while True:
            try:
                try:
                    cerebro.run()
                except BaseException:
                    print('inner')
            except:
                print('outer')
        """,
        """
        import contextlib
        def go():
            with contextlib.suppress(BaseException):
                try:
                    return [cerebro.run() for _ in range(2)]
                except:
                    pass
            print('after the with')
        try:
            go()
        except:
            print('outer')
        print('after')
        """,
    ],
)
def test_nothing_after_the_run_is_run(tmp_path, capsys, text):
    assert isinstance(of_text(tmp_path, text), bt.Cerebro)
    assert (*capsys.readouterr(), sys.exception()) == ("", "", None)


def test_a_run_in_an_imported_module_stops_it_too(tmp_path, capsys):
    (tmp_path / "beside.py").write_text(
        "import backtrader as bt\ntry:\n bt.Cerebro().run(maxcpus=3)\nexcept:\n print('caught')"
    )
    for _ in range(2):
        assert of_text(tmp_path, "import beside\nprint('after')").p.maxcpus == 3
    assert tuple(capsys.readouterr()) == ("", "")


def test_what_a_subclass_does_before_its_run_is_done_once(tmp_path):
    text = """
        class Mine(bt.Cerebro):
            def run(self, cash):
                self.broker.setcash(self.broker.getcash() + cash)
                return super().run(preload=False)
        Mine().run(5)
    """
    cerebro = of_text(tmp_path, text)
    cerebro.run()
    assert (type(cerebro).__name__, cerebro.broker.getcash(), cerebro.p.preload) == (
        "Mine",
        10_005,
        False,
    )


def test_a_backtest_of_ours_in_the_script_is_not_its_cerebro(tmp_path):
    text = """
        import gc_backtrader as gcb
        gcb.backtest(gcb.simulate_prices(50), engine="cerebro")
        cerebro.run(maxcpus=7)
    """
    assert of_text(tmp_path, text).p.maxcpus == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def load():\n 1 / 0\nload()", "^mine.py, line 3: ZeroDivisionError: division by zero$"),
        ("print 'old'", "^mine.py, line 2: SyntaxError: Missing parentheses"),
        ("import beside", r"beside.py, line 1: ValueError: two lines$"),
        ("cerebro.adddata(None)", "^mine.py, line 2: AttributeError"),
        ("import pandas\npandas.read_csv('no.csv')", "^mine.py, line 3: FileNotFoundError"),
        ("import argparse\nargparse.ArgumentParser().parse_args()", r"exited \(status 2\).*--"),
        ("raise SystemExit('no data')", r"exited \(no data\) before it ran a Cerebro"),
        ("class Only(bt.Strategy): pass", "without calling cerebro.run.*--strategy"),
    ],
)
def test_a_script_that_does_not_get_there_is_told_in_a_line(tmp_path, text, message):
    (tmp_path / "beside.py").write_text("raise ValueError('two\\nlines')")
    with pytest.raises(gcb.GCError, match=message):
        of_text(tmp_path, text, "--unknown")


def test_a_missing_script_is_named():
    with pytest.raises(gcb.GCError, match=r"no\.py: the script can't be read: No such file"):
        run_to_cerebro("no.py")
