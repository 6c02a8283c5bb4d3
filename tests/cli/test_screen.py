"""A terminal gets one screen with the answer first; a pipe and --all get everything."""

import os
import sys
import webbrowser
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pytest
from support.market import walk

from gc_backtrader.report import present

SMALL = ["--sample", "--period", "2,3", "--jobs", "1"]


@pytest.fixture
def on_terminal(cli, monkeypatch):
    def run(*arguments):
        with monkeypatch.context() as patched:
            for stream in (sys.stdout, sys.stderr):
                patched.setattr(stream, "isatty", lambda: True)
            return cli(*arguments)

    return run


@pytest.mark.parametrize(
    ("arguments", "answer"),
    [
        (["--sample"], "RideMood returned"),
        (["optimize", *SMALL], "The winner is"),
        (["scan", "--sample"], "New signals"),
    ],
)
def test_a_terminal_gets_one_screen(on_terminal, arguments, answer):
    done = on_terminal(*arguments)
    lines = done.out.splitlines()
    assert len(lines) <= 38
    assert max(map(len, lines)) <= 100
    assert lines[2].startswith(answer)
    assert all(flag in done.words for flag in ("--open", "--out", "--all"))


def test_a_pipe_and_all_get_every_table(cli, on_terminal):
    piped = cli("--sample", "--filter", "gc3")
    assert piped.out == on_terminal("--sample", "--filter", "gc3", "--all").out
    for part in ("GOOG: cycles with gc3", "Accumulated", "Returns by month", "Worst drawdowns"):
        assert part in piped.out


def test_errors_count_against_the_screen_and_are_pointed_to(on_terminal, tmp_path):
    (tmp_path / "prices").mkdir()
    for number in range(40):
        walk(60, number).to_csv(tmp_path / f"prices/S{number}.csv")
    whole = on_terminal("scan", "prices")
    (tmp_path / "prices/bad.csv").write_text("junk")
    done = on_terminal("scan", "prices")
    assert len(whole.out.splitlines()) == 38 > len(done.out.splitlines())
    assert "leaves out 1 source" in done.words


def test_many_warnings_about_prices_are_counted_and_not_listed(on_terminal, tmp_path):
    (tmp_path / "prices").mkdir()
    for number in range(8):
        bars = walk(200, number)
        bars.drop(bars.index[50 + number : 120]).to_csv(tmp_path / f"prices/S{number}.csv")
    brief, whole = on_terminal("scan", "prices"), on_terminal("scan", "prices", "--all")
    assert (brief.err.count("long gap"), whole.err.count("long gap")) == (3, 8)
    assert "5 more warnings" in brief.err


def test_the_first_run_fits_too(on_terminal, monkeypatch):
    monkeypatch.setattr(present, "save_document", lambda _, out, *more: Path(out, "report.html"))
    lines = on_terminal().out.splitlines()
    assert (len(lines) <= 38, max(map(len, lines)) <= 100) == (True, True)
    assert "Saved gc-report/report.html.".replace("/", os.sep) in lines


@pytest.mark.parametrize("more", [[], ["--out", "report"], ["--json"]])
def test_open_shows_the_report(cli, monkeypatch, tmp_path, more):
    shown = []
    monkeypatch.setattr(webbrowser, "open", lambda address: shown.append(address) or True)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert cli("scan", "--sample", "--open", *more).status == 0
    (address,) = shown
    page = Path(url2pathname(urlparse(address).path))
    assert "Big buyers and sellers" in page.read_text(encoding="utf-8")
    assert (page.parent.name == "report") == ("--out" in more)
