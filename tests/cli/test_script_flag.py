"""The commands on a Backtrader script, unedited."""

import pytest
from support.commands import python
from support.market import walk

SCRIPT = """
import argparse
import backtrader as bt

class Cross(bt.Strategy):
    params = dict(fast=3, slow=12)

    def __init__(self):
        fast, slow = bt.ind.SMA(period=self.p.fast), bt.ind.SMA(period=self.p.slow)
        self.cross = bt.ind.CrossOver(fast, slow)

    def next(self):
        print("a line for each bar")
        if self.cross > 0:
            self.buy(size=cerebro.broker.getcash() * 0.9 // self.data.close[0])
        elif self.cross < 0:
            self.close()

if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--fast", type=int, default=3)
    parser.add_argument("--cash", type=float, default=20_000)
    args = parser.parse_args()
    cerebro = bt.Cerebro()
    cerebro.adddata(bt.feeds.GenericCSVData(dataname="a.csv", dtformat="%Y-%m-%d", openinterest=-1))
    cerebro.broker.setcash(args.cash)
    cerebro.broker.setcommission(commission=0.002)
    cerebro.addstrategy(Cross, fast=args.fast)
    cerebro.run()
    open("the rest ran", "w").close()
    print(cerebro.broker.getvalue() / args.cash - 1)
"""


@pytest.fixture(autouse=True)
def desk(tmp_path):
    (tmp_path / "mine.py").write_text(SCRIPT)
    walk(200, 1).to_csv(tmp_path / "a.csv")
    walk(200, 2).to_csv(tmp_path / "index.csv")


def test_run_and_optimize_give_what_the_script_prints(cli, tmp_path):
    script = ["--script", "mine.py", "--json"]
    arguments = ["--", "--cash", 5000]
    (run,) = cli(*script, "--benchmark", "index.csv", *arguments, "--fast", 5).json()["runs"]
    grid = ["--param", "fast=5:15:5", "--constraint", "fast < slow", "--jobs", 2]
    search = cli("optimize", *script, *grid, *arguments).json()
    assert not (tmp_path / "the rest ran").exists()
    printed = float(python("mine.py", "--cash", 5000, "--fast", 5, cwd=tmp_path).out.split()[-1])
    returns = {row["fast"]: row["total_return"] for row in search["ranking"]}
    assert (run["total_return"], returns[5]) == pytest.approx((printed, printed), rel=1e-9)
    assert (sorted(returns), run["index_return"] is not None) == ([5, 10], True)
    assert search["settings"]["constraint"] == "fast < slow"


def test_tries_min_cycles_and_a_formula_are_flags(cli):
    flags = [
        "--param",
        "slow=10:60",
        "--tries",
        4,
        "--min-cycles",
        1,
        "--metric",
        "sharpe + calmar",
    ]
    found = cli("optimize", "--script", "mine.py", *flags, "--jobs", 1, "--json").json()
    best = found["ranking"][0]
    assert (found["combinations"], best["score"]) == (4, best["sharpe"] + best["calmar"])


@pytest.mark.parametrize(
    ("more", "says"),
    [
        (["--costs", "hk"], "--costs can't be combined with --script"),
        (["--sample"], "--sample can't be combined with --script"),
        (["a.csv"], "a.csv can't be combined with --script"),
        (["--param", "quick=1"], "unknown setting 'quick'"),
    ],
)
def test_what_the_script_decides_is_refused(cli, more, says):
    assert says in cli("run", "--script", "mine.py", *more).error()


def test_a_switch_that_the_script_gives_is_turned_off_by_false(cli, tmp_path):
    script = SCRIPT.replace("slow=12", "slow=12, trades='no'")
    script = script.replace("if self.cross > 0", "if self.p.trades and self.cross > 0")
    (tmp_path / "mine.py").write_text(script.replace("args.fast)", "args.fast, trades=True)"))
    found = cli("--script", "mine.py", "--param", "trades=off", "--json").json()
    assert found["runs"][0]["total_return"] == 0


def test_the_strategy_runs_in_the_scripts_folder_with_its_arguments(cli, tmp_path):
    script = SCRIPT.replace("import argparse", "import argparse, os, sys\nos.chdir('inner')")
    asks = "if sys.argv[1:] == ['--fast', '4'] and os.path.exists('go') and self.cross > 0"
    script = script.replace("if self.cross > 0", asks).replace('"a.csv"', '"../a.csv"')
    (tmp_path / "mine.py").write_text(script)
    (tmp_path / "inner").mkdir()
    (tmp_path / "inner/go").touch()
    printed = float(python("mine.py", "--fast", 4, cwd=tmp_path).out.split()[-1])
    flags = ["--script", "mine.py", "--param", "fast=4,5", "--jobs", 2, "--json"]
    ranking = cli("optimize", *flags, "--", "--fast", 4).json()["ranking"]
    assert {row["fast"]: row["total_return"] for row in ranking}[4] == pytest.approx(printed)
    assert printed != 0


@pytest.mark.parametrize("command", [["run"], ["optimize", "--param", "slow=9,12", "--jobs", 1]])
def test_a_strategy_that_fails_is_told_in_a_line(cli, command):
    error = cli(*command, "--script", "mine.py", "--param", "fast=quick").error()
    assert "mine.py, line 9: TypeError" in error


def test_a_script_given_as_prices_is_pointed_to_its_flag(cli):
    assert "write --script mine.py" in cli("mine.py").error()
