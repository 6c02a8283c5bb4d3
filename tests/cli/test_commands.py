import os
import subprocess
import sys

import pandas as pd
import pytest
from support.commands import ROOT, environment, python
from support.market import closes, walk

import gc_backtrader as gcb

ON_PRICES = ["run", "optimize", "validate", "scan"]
SMALL = {"optimize": ["--lam", "0.6,0.7"], "validate": ["--lam", "0.6,0.7"]}


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "prices").mkdir()
    for seed, name in enumerate(["A", "B", "HSI"]):
        walk(seed=seed).to_csv(tmp_path / f"prices/{name}.csv")
    return tmp_path / "prices"


def test_with_no_arguments_it_runs_the_sample_and_writes_the_report(tmp_path):
    done = python(ROOT / "run_backtest.py", cwd=tmp_path)
    assert done.status == 0
    for part in ("GOOG from matplotlib's", "GOOG: cycles with gc3", "S&P 500", "0005.HK 0939.HK"):
        assert part in done.words
    assert {"report.html", "equity.png", "cycles.csv"} < set(os.listdir(tmp_path / "gc-report"))


def test_run_passes_every_flag_on(cli, folder):
    settings = {"filter": "gc3", "lam": 0.8, "period": 4, "smooth": 3, "floor": 2, "band": 0.05}
    trading = {
        "fill": "next-open",
        "costs": "hk",
        "brokerage": "1bp",
        "slippage": "2bp",
        "cash": 4e5,
    }
    flags = [f"--{name}={value}" for name, value in (settings | trading).items()]
    (run,) = cli(
        folder,
        *flags,
        "--lot",
        "A=100,B=500",
        "--start",
        "2020-02-03",
        "--end",
        "2020-11",
        "--json",
    ).json()["runs"]
    prices = {name: walk(seed=seed)["2020-02-03":"2020-11"] for seed, name in enumerate("AB")}
    expected = gcb.backtest(prices, walk(seed=2), lot={"A": 100, "B": 500}, **settings, **trading)
    assert run["total_return"] == expected.total_return
    assert run["index_return"] == expected.metrics["index_return"].iloc[-1]


def test_run_shows_both_filters_and_its_assumptions(cli, folder):
    done = cli(folder, "--costs", "10bp")
    for part in (
        "A: cycles with gc2",
        "B: cycles with gc3",
        "close that gave the signal",
        "0.1%",
        "fractional shares",
    ):
        assert part in done.words


@pytest.mark.parametrize(
    ("arguments", "symbols", "benchmark"),
    [
        (["prices"], "A B", "HSI"),
        (["prices", "--benchmark", "./prices/../prices/HSI.csv"], "A B", "HSI"),
        (["prices", "--benchmark", "B"], "A", "B"),
        (["prices", "--symbol", "b", "--benchmark", "prices/HSI.csv"], "B", "HSI"),
        (["prices/HSI.csv", "prices/A.csv", "prices/A.csv"], "HSI A", None),
        (["--sample", "--symbol", "goog"], "GOOG", "S&P 500"),
    ],
)
def test_which_symbols_are_traded(cli, folder, arguments, symbols, benchmark):
    result = cli(*arguments, "--json").json()
    assert [own["symbol"] for own in result["prices"]] == symbols.split()
    assert result["settings"]["benchmark"] == benchmark


def test_a_bad_or_short_file_in_a_folder_is_left_out_and_shows_in_the_status(cli, folder):
    (folder / "C.csv").write_text("junk")
    walk(3).to_csv(folder / "D.csv")
    done = cli(folder)
    assert done.status == 1
    assert (done.words.count("Left out:"), done.err.count("error:")) == (2, 2)


@pytest.mark.parametrize("command", ["run", "optimize", "validate"])
def test_a_symbol_that_ends_before_trade_from_is_left_out(cli, folder, command):
    walk(40).to_csv(folder / "GONE.csv")
    done = cli(command, folder, *SMALL.get(command, []), "--trade-from", "2020-04", "--json")
    assert (done.status, [own["symbol"] for own in done.json()["prices"]]) == (1, ["A", "B"])
    assert done.json()["failures"][0].startswith("GONE: its prices end on 2020-02-25")
    assert "nothing to trade" in cli(command, folder, "--trade-from", "2030").error()


def test_the_reading_flags_reach_the_reader(cli, tmp_path):
    frame = walk(12, start="2020-01-01").set_axis(pd.date_range("2020-01-01", periods=12))
    text = (
        frame[["close"]]
        .rename(columns={"close": "Föö"})
        .assign(other=1.0)
        .to_csv(sep=";", date_format="%d/%m/%Y", decimal=",", float_format="%.3f")
    )
    (tmp_path / "x.txt").write_bytes(text.encode("cp037"))
    flags = ["--encoding", "cp037", "--date-format", "dmy", "--decimal", ",", "--column", "Föö"]
    (row,) = cli("scan", "x.txt", *flags, "--json").json()["symbols"]
    assert (row["date"], row["close"]) == ("2020-01-12", frame["close"].iloc[-1])


def test_scan_agrees_with_the_backtest_and_puts_new_signals_first(cli, tmp_path):
    date = gcb.backtest(walk(seed=1)).cycles["buy_date"].iloc[-1]
    stopped = walk(seed=1)[: gcb.backtest(walk(seed=1)).cycles["buy_date"].iloc[1]]
    wide = pd.DataFrame(
        {"OLD": stopped["close"], "A": walk()["close"], "NEW": walk(seed=1)["close"]}
    )
    wide[:date].to_csv(tmp_path / "wide.csv")
    new, quiet, old = cli("scan", "wide.csv", "--json").json()["symbols"]
    assert [new[key] for key in ("symbol", "signal", "position", "is_new")] == [
        "NEW",
        "buy",
        "long",
        True,
    ]
    assert (old["symbol"], old["is_new"]) == ("OLD", False)
    lines = gcb.estimate_mood(walk()[:date]).iloc[-1]
    assert [quiet[key] for key in ("a1", "a2", "mood")] == lines.iloc[:3].tolist()
    assert quiet["upper_hand"] == ("buyers" if lines["mood"] > 0 else "sellers")
    last = gcb.backtest(walk()[:date]).cycles.iloc[-1]
    assert (
        pd.Timestamp(quiet["signal_date"]) == last["buy_date" if last["is_open"] else "sell_date"]
    )
    assert "prices end earlier for OLD" in cli("scan", "wide.csv").words


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_optimize_saves_every_row(cli, folder, tmp_path, kind):
    done = cli(
        "optimize",
        folder,
        "--lam",
        "0.5:0.9:0.1",
        "--period",
        "2:4",
        "--top",
        3,
        "--out",
        "o",
        "--format",
        kind,
        "--json",
    )
    rows = getattr(pd, f"read_{kind}")(tmp_path / f"o/sweep.{kind}")
    expected = gcb.sweep(
        {"A": walk(), "B": walk(seed=1)}, lam=[0.5, 0.6, 0.7, 0.8, 0.9], period=[2, 3, 4]
    )
    pd.testing.assert_frame_equal(rows, expected, check_dtype=False, check_categorical=False)
    assert len(done.json()["ranking"]) == 3
    assert (tmp_path / "o/heat-map.png").exists()


def test_validate_passes_its_flags_on(cli, folder):
    flags = [
        "--lam",
        "0.6,0.8",
        "--train",
        100,
        "--test",
        50,
        "--anchored",
        "--seed",
        3,
        "--costs",
        "hk",
    ]
    result = cli("validate", folder / "A.csv", *flags, "--json").json()
    expected = gcb.validate(
        {"A": walk()}, costs="hk", lam=[0.6, 0.8], train=100, test=50, anchored=True, seed=3
    )
    assert result == expected.to_dict() | {"failures": []}
    assert "proportional part" in " ".join(result["assumptions"])


@pytest.mark.parametrize("command", ON_PRICES)
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["empty.csv"], "empty.csv: is empty"),
        (["one.csv"], "1 bar"),
        (["five.csv"], "5 bars"),
        (["missing.csv"], "no such file"),
        (["no/where"], "no such file"),
        (["x.csv", "--start", "2031-01-01"], "its dates run from 2020-01-01"),
        (["x.csv", "--start", "2020-06-01", "--end", "2020-02-01"], "is after end"),
        (["x.csv", "--lam", "1.5"], "above 0 and below 1"),
        (["x.csv", "--lam", "abc"], "not 'abc'"),
        (["x.csv", "--lam", "nan"], "not nan"),
        (["x.csv", "--period", "2.5"], "whole number"),
        (["x.csv", "--filter", "gc9"], "one of gc2"),
        (["x.csv", "--perod", "3"], "--period"),
        (["x.csv", "--symbol", "A", "--sample"], "or else use --sample"),
        (["x.csv", "--out", "x.csv/out"], "can't write to x.csv/out"),
        (["x.csv", "--out", "x.csv"], "it is a file"),
        (["x.csv", "--offline", "--refresh"], "choose one"),
        (["AAPL", "--offline"], "not in the cache"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, list) else "",
)
def test_bad_input_gets_one_line(cli, tmp_path, command, arguments, message):
    (tmp_path / "empty.csv").touch()
    for name, bars in (("x", 200), ("one", 1), ("five", 5)):
        walk(bars).to_csv(tmp_path / f"{name}.csv")
    assert message in cli(command, *arguments).error()


TALKATIVE = """
import gc_backtrader as gcb

print("loaded")


class Talkative(gcb.RideMood):
    def stop(self):
        print("stopped")
"""


@pytest.mark.parametrize("command", ["run", "scan"])
def test_what_a_strategy_prints_stays_out_of_the_json(cli, folder, tmp_path, command):
    (tmp_path / "own.py").write_text(f"{TALKATIVE}# {command}")
    done = cli(command, folder, "--strategy", "own.py", "--json")
    assert (done.json()["failures"], done.err.split()) == ([], ["loaded", "stopped"])
    assert "stopped" in cli(command, folder, "--strategy", "own.py").out


def test_what_it_prints_in_a_worker_stays_out_too(folder, tmp_path):
    (tmp_path / "own.py").write_text(TALKATIVE)
    flags = ["--strategy", "own.py", "--lam", "0.6,0.7", "--jobs", 2, "--json"]
    done = python("-m", "gc_backtrader", "optimize", folder, *flags, cwd=tmp_path)
    assert (done.json()["combinations"], done.err.count("stopped")) == (2, 0)


def test_a_mistyped_command_is_not_looked_up_on_yahoo(cli):
    assert "did you mean optimize?" in cli("optimise", "x.csv").error()


def test_a_huge_range_is_refused_before_it_is_made(cli):
    assert (
        "400,000,000,001 combinations"
        in cli("optimize", "--sample", "--lam", "0.5:0.9:1e-12").error()
    )


@pytest.mark.parametrize("command", ON_PRICES)
def test_constant_prices_give_a_report_without_nan(cli, tmp_path, command):
    closes([5.5] * 150).to_csv(tmp_path / "flat.csv", header=["Close"])
    done = cli(command, "flat.csv", *SMALL.get(command, []), "--out", "o")
    assert (done.status, "warning" in done.err) == (0, False), done.err
    assert not {"nan", "nan%", "inf", "none", "nat"} & set(done.out.lower().split())


@pytest.mark.parametrize("command", [*ON_PRICES, "paper"])
def test_output_fits_60_columns_and_help_has_an_example(cli, folder, monkeypatch, command):
    monkeypatch.setenv("COLUMNS", "60")
    arguments = (
        ["--offline", "--seeds", 1] if command == "paper" else [folder, *SMALL.get(command, [])]
    )
    done = cli(command, *arguments)
    assert done.out.isascii()
    assert 40 < max(map(len, done.out.splitlines())) <= 60
    assert f"gc-backtrader {command} " in cli(command, "--help").out


def test_an_ascii_terminal_spells_out_a_chinese_name(tmp_path):
    walk().to_csv(tmp_path / "汇丰.csv")
    done = python("-m", "gc_backtrader", "汇丰.csv", cwd=tmp_path, PYTHONIOENCODING="ascii")
    assert (done.status, done.err) == (0, "")
    assert r"\u6c47\u4e30: cycles" in done.out


def test_a_closed_pipe_is_quiet_and_loses_no_file(tmp_path):
    command = [sys.executable, "-m", "gc_backtrader", "scan", "--sample", "--out", "o"]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
    assert (tmp_path / "o/scan.csv").exists()


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        (
            "from gc_backtrader import RideMood, GC2Filter, CycleTable, PriceFeed, backtest",
            "matplotlib numba scipy arch yfinance",
        ),
        (
            "import gc_backtrader as g; r = g.backtest(g.simulate_prices(50));"
            "print(r, r._repr_html_(), r.to_dict(), g.scan(r.prices))",
            "matplotlib numba scipy arch plotly yfinance",
        ),
        (
            "from gc_backtrader.cli.main import execute; execute(['run', '--help'])",
            "pandas numpy backtrader",
        ),
        (
            "from gc_backtrader.cli.main import execute; execute(['--sample'])",
            "numba scipy arch yfinance",
        ),
    ],
)
def test_heavy_libraries_load_only_when_needed(code, unwanted):
    done = python("-c", f"{code}; import sys; print(set({unwanted.split()}) & set(sys.modules))")
    assert done.out.splitlines()[-1] == "set()", done
