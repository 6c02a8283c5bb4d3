import pandas as pd
import pytest

from gc_backtrader.research.orders import doubts, listing
from gc_backtrader.research.steadiness import Steadiness


@pytest.fixture
def no_trials(monkeypatch):
    """Leaves out the reruns that check steadiness."""
    monkeypatch.setattr(listing, "steadiness_of", lambda *_: Steadiness(frozenset(), 1, 1, False))


@pytest.fixture
def today(monkeypatch):
    return lambda day: monkeypatch.setattr(doubts, "today", lambda: pd.Timestamp(day))
