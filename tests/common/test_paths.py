"""Paths as users write them."""

import os

import pytest
from support.market import cerebro_with, walk

import gc_backtrader as gcb


@pytest.fixture
def home(tmp_path, monkeypatch):
    for name in ("home", "elsewhere"):
        (tmp_path / name).mkdir()
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path / "elsewhere")
    yield tmp_path / "home"
    assert os.listdir() == []


def test_a_tilde_is_the_home_folder_for_all_that_is_written(home, server, monkeypatch):
    result, cerebro = gcb.backtest(walk(60)), cerebro_with(walk(60))
    cerebro.run()
    monkeypatch.setenv("GC_BACKTRADER_CACHE", "~/prices")
    server.prices = {"A": walk(20)}
    gcb.download_prices("A")
    result.plot("~/equity.png")
    gcb.plot_cerebro(cerebro, "~/cerebro.png")
    assert result.save("~/out") == home / "out/report.html"
    assert {"prices", "equity.png", "cerebro.png", "out"} <= set(os.listdir(home))


def test_a_strategy_file_under_a_tilde_imports_its_neighbours(home):
    (home / "my_band.py").write_text("BAND = 0.25")
    (home / "mine.py").write_text(
        "import gc_backtrader as gcb, my_band\n"
        "class Mine(gcb.RideMood): params = (('band', my_band.BAND),)"
    )
    assert gcb.backtest(walk(60), strategy="~/mine.py").settings["band"] == 0.25
