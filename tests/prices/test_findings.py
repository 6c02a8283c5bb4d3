"""What is said of many symbols, and what a report keeps of it."""

import json
import re
from pathlib import Path

import pytest
from support.findings import told
from support.market import walk

import gc_backtrader as gcb
from gc_backtrader.errors import naming_flags, option
from gc_backtrader.prices.read import as_frames

pytestmark = pytest.mark.filterwarnings("ignore::gc_backtrader.PriceWarning")


@pytest.fixture
def folder(tmp_path):
    """Twelve stocks with a stale bar each, three of which have a problem too."""
    (tmp_path / "prices").mkdir()
    for seed in range(12):
        frame = walk(120, seed)
        frame.iloc[10] = [*[frame["close"].iloc[9]] * 4, 0]
        rows, factor = {2: ([50], 100), 5: (slice(60, None), 0.5), 9: (slice(60, None), 0.1)}.get(
            seed, ([], 1)
        )
        frame.iloc[rows, :4] *= factor
        frame.to_csv(tmp_path / f"prices/S{seed}.csv")
    return tmp_path / "prices"


def test_one_routine_line_then_the_problems_worst_first(cli, folder):
    done = cli("scan", folder)
    for lines, keep in (
        (told(gcb.read_many, folder)[1], "keep_stale=True"),
        (done.err.splitlines(), "--keep-stale"),
    ):
        assert f"12 symbols: dropped 12 stale bars with no trades ({keep} keeps" in lines[0]
        assert [Path(line.split(".csv")[0]).name for line in lines[1:]] == ["S9", "S5", "S2"]
    assert "Some prices of S9, S5 are doubtful. Some prices of S2 were mended." in done.words
    assert len(cli("scan", folder, "--verbose").err.splitlines()) == 15


def test_a_problem_that_files_share_is_said_once(tmp_path):
    for name in "ABC":
        walk(90).drop(walk(90).index[10:40]).to_csv(tmp_path / f"{name}.csv")
    (line,) = told(gcb.read_many, tmp_path)[1]
    assert all(f"{name}.csv" in line for name in "ABC")


def test_results_from_python_carry_the_findings(folder, tmp_path):
    prices = gcb.read_many(folder)
    prices = {"<b>S9": prices["S9"], "S2": prices["S2"], "S5": prices["S5"][:"2020-03-01"]}
    result, lines = told(gcb.backtest, prices)
    assert lines == []
    rows = result.to_dict()["price_findings"]
    assert [(row["symbol"], row["level"], row["start"]) for row in rows] == [
        ("<b>S9", "doubtful", "2020-03-25"),
        ("<b>S9", "routine", None),
        ("S2", "mended", "2020-03-11"),
        ("S2", "routine", None),
        ("S5", "routine", None),
    ]
    page = gcb.scan(prices).save(tmp_path / "out").read_text(encoding="utf-8")
    assert json.loads((tmp_path / "out/result.json").read_text())["price_findings"] == rows
    page = re.sub(r"</?span[^>]*>", "", page)
    assert "Some prices of &lt;b&gt;S9 are doubtful" in page
    assert "unadjusted split: -90% on 2020-03-25" in page


def test_cleaning_again_changes_no_findings(tmp_path):
    frame = walk(400)
    frame.iloc[3::5, 0] *= 0.7
    (once,) = as_frames(frame).values()
    (twice,) = as_frames(once).values()
    assert once.attrs == twice.attrs
    assert "30 more from" in gcb.scan(twice).to_dict()["price_findings"][-1]["text"]


def test_the_benchmark_and_no_repair_on_the_command_line(cli, folder):
    done = cli(folder / "S2.csv", "--benchmark", folder / "S9.csv", "--no-repair", "--json")
    rows = done.json()["price_findings"]
    assert [row["symbol"] for row in rows if row["level"] == "doubtful"] == ["S2", "S9"]


@pytest.mark.parametrize(
    ("arguments", "keyword", "flag"),
    [
        (["date_format"], "date_format=", "--date-format"),
        (["offline", True], "offline=True", "--offline"),
        (["repair", False], "repair=False", "--no-repair"),
        (["floor", 0.1], "floor=0.1", "--floor 0.1"),
        (["sheet", "My prices"], 'sheet="My prices"', "--sheet 'My prices'"),
        (
            ["columns", {"date": 1, "close": "P"}],
            'columns={"date": 1, "close": "P"}',
            "--columns date=1,close=P",
        ),
    ],
)
def test_options_are_spelt_as_their_user_would(arguments, keyword, flag):
    with naming_flags():
        assert option(*arguments) == flag
    assert option(*arguments) == keyword
