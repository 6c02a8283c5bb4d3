import gc
import os
import warnings
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from support.commands import Outcome
from support.fake_yahoo import FakeYahoo

import gc_backtrader as gcb
from gc_backtrader.cli.main import execute
from gc_backtrader.prices.yahoo import request as yahoo

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The collector would otherwise spend much of the run going through the loaded libraries."""
    gc.freeze()
    gc.set_threshold(50_000)


@pytest.fixture(autouse=True)
def isolated(monkeypatch, tmp_path):
    """No test may reach Yahoo, the user's cache, or a screen."""

    def refuse(*_):
        pytest.fail("this test would have contacted Yahoo")

    monkeypatch.setattr(yahoo, "fetch", refuse)
    monkeypatch.setenv("GC_BACKTRADER_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    monkeypatch.setenv("COLUMNS", "100")


_fetch = yahoo.fetch


@pytest.fixture
def server(isolated, monkeypatch, tmp_path_factory):
    """The real yfinance, on an in-memory transport."""
    import yfinance

    fake = FakeYahoo()
    yfinance.set_tz_cache_location(str(tmp_path_factory.mktemp("zones")))
    monkeypatch.setattr(yahoo, "fetch", lambda symbol, _: _fetch(symbol, fake.session))
    monkeypatch.setattr(yahoo, "sleep", fake.pauses.append)
    return fake


@pytest.fixture
def clock(monkeypatch):
    def set_to(moment):
        monkeypatch.setattr(
            yahoo, "now", lambda: pd.Timestamp(moment, tz="Asia/Hong_Kong").tz_convert("UTC")
        )

    return set_to


@pytest.fixture(scope="session")
def shared():
    if not os.environ.get("GC_TEST_DATA"):
        pytest.skip("GC_TEST_DATA doesn't point at the vendor prices, which aren't distributed")
    return Path(os.environ["GC_TEST_DATA"]).resolve()


def _stocks_and_index(folder):
    with warnings.catch_warnings(action="ignore", category=gcb.PriceWarning):
        prices = gcb.read_many(folder)
    return prices, prices.pop("HSI")


@pytest.fixture(scope="session")
def hk_2014(shared):
    return _stocks_and_index(shared / "prices/hk-2014")


@pytest.fixture(scope="session")
def hk(shared):
    return _stocks_and_index(shared / "prices/hk")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Runs a command line in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = execute([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
