import pytest

from gc_backtrader.research.checks.performance import fragility


@pytest.fixture(autouse=True)
def few_nudges(monkeypatch):
    monkeypatch.setattr(fragility, "CEREBRO_NUDGES", 2)
    monkeypatch.setattr(fragility, "DELAYS", range(1, 2))
