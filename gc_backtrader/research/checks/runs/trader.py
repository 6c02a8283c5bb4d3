"""What the checks ask of an engine."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol, TypeAlias

import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.sizing import Sizing
from gc_backtrader.account.terms import Terms
from gc_backtrader.cerebro.recording.line_guard import StrayReads
from gc_backtrader.cerebro.recording.order_log import Decision
from gc_backtrader.engines.grid import Grid
from gc_backtrader.prices.read import Frames
from gc_backtrader.research.checks.runs.book import Book

Params: TypeAlias = Mapping[str, Any]
# Gives a feed's frame with other values, or without its first bars.
Change: TypeAlias = Callable[[str, pd.DataFrame], pd.DataFrame]


class Rerun(NamedTuple):
    change: Change | None = None
    until: float = math.inf  # the date number after which its orders don't matter
    reseeded: bool = False
    unwrapped: bool = False  # whether close[-1] on the first bar is kept from wrapping round
    keeps_variables: bool = False


class OrderRecord(NamedTuple):
    """What the look-ahead checks need to know of a run."""

    decisions: list[Decision]
    reads: StrayReads
    error: str | None = None  # if it raised, the decisions end there
    variables: Mapping[str, Any] = {}  # the time series among the strategy's attributes


class Conduct(NamedTuple):
    """What a run really did, which may not be what was asked of it."""

    terms: Terms
    sizing: Sizing = "all-in"
    stopped: pd.Timestamp | None = None  # the date of a runstop
    has_costs: bool = True  # whether any were set, or paid
    commission_rate: float | None = None  # what it paid, as a share of what it traded
    fills: int = 0  # counted only where orders can be refused
    refusals: int = 0
    reads_past_end: bool = False


class Searched(NamedTuple):
    """The combinations that ran to the end, with a run and its conduct for each."""

    grid: Grid
    book: Book
    conducts: Sequence[Conduct]


class RunFailedError(Exception):
    """The strategy raised in a run that only one check needs."""


class Trader(Protocol):
    @property
    def frames(self) -> Frames:
        """The bars of every feed, traded or not, as a ``Change`` gets them."""

    def search(self, grid: Grid) -> Searched:
        """A run for each combination. It comes before the others."""

    def run(self, params: Params) -> Book:
        """Other params, on the terms under test."""

    def refilled(self, params: Params, fill: str, is_free: bool = False) -> Book:
        """With this fill, and perhaps without costs, even if the strategy would set others."""

    def conduct_on(self, params: Params, terms: Execution) -> Conduct:
        """Of a run on other terms, which the strategy is free to replace."""

    def disturbed(self, params: Params, changes: Sequence[Change]) -> Book:
        """A run for each change, which decides on the changed prices and trades the real ones."""

    def orders(self, params: Params, reruns: Sequence[Rerun]) -> list[OrderRecord]: ...
