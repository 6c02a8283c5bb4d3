"""Cutting a grid on many symbols into batches whose vector lanes are full."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, islice, product

import numpy as np

from gc_backtrader.account.execution import Execution
from gc_backtrader.common.jit import LANES
from gc_backtrader.engines.compiled.inputs import InputStore, InputTable
from gc_backtrader.engines.compiled.layout import Layout, RunSettings, SmoothGroup, layout_of
from gc_backtrader.engines.compiled.market import Market
from gc_backtrader.engines.compiled.rule_check import checked_against_python
from gc_backtrader.engines.compiled.rules import Program
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.grid import Grid
from gc_backtrader.feed import whole_bars
from gc_backtrader.model.filters import Floats
from gc_backtrader.prices.read import Frames

# Bars times combinations in one batch: about a tenth of a second, so Ctrl-C is felt at once.
BATCH_WORK = 40_000_000
_MOST_CELLS = 2**23  # bars times lanes or rows of inputs, so that a batch doesn't fill the memory
_LEAST_DEPTH = 32  # combinations that make a run of the filter worth its time


@dataclass(frozen=True, eq=False)
class SymbolRuns:
    """Some runs of the filter on one symbol, with the combinations that trade on them."""

    symbol: int
    market: Market
    runs: list[RunSettings]
    groups: list[SmoothGroup]
    prices: Floats | None = None  # these two are for a rule
    inputs: InputTable | None = None  # its picks follow the groups, one after another


@dataclass(frozen=True, eq=False)
class Batch:
    """A block has up to LANES runs, whichever symbols and settings they come from."""

    filter: str
    blocks: list[list[SymbolRuns]]
    grid: Grid
    program: Program | None


def batches(frames: Frames, search: Search, execution: Execution) -> Iterator[Batch]:
    """Raises UncompilableError if a rule or its input fails for some combination."""
    grid, program, rule = search.grid, search.program(), search.rule
    symbols, bars = list(frames), max(map(len, frames.values()))
    store = None if rule is None else InputStore(search, rule)
    if program is not None and store is not None:
        program = checked_against_python(program, search, frames, store)
    inputs = 0 if rule is None else len(rule.inputs)

    @lru_cache(2 * LANES)
    def market(symbol: int) -> tuple[Market, Floats | None]:
        frame = frames[symbols[symbol]]
        return Market.of(frame, execution), None if rule is None else whole_bars(frame)

    def by_symbol(
        layout: Layout, block: list[tuple[int, int]], depths: range
    ) -> Iterator[SymbolRuns]:
        for symbol, pairs in groupby(block, lambda pair: pair[0]):
            places = [run for _, run in pairs]
            runs, name, table = range(places[0], places[-1] + 1), symbols[symbol], None
            if not (groups := layout.groups(runs, depths)):
                continue
            if store is not None:
                numbers = np.concatenate([group.numbers for group in groups])
                table = store.table(name, frames[name], numbers)
            terms, prices = market(symbol)
            settings = layout.runs[runs.start : runs.stop]
            yield SymbolRuns(symbol, terms, settings, groups, prices, table)

    for place, name in enumerate(grid.axes["filter"]):
        layout = layout_of(grid, place)
        if not layout.runs:
            continue
        lanes = min(len(layout.runs) * len(symbols), LANES, max(_MOST_CELLS // bars // 8 * 8, 8))
        work_of_a_depth = bars * lanes * layout.smooths_in_a_run
        most_work = min(BATCH_WORK, _MOST_CELLS // inputs) if inputs else BATCH_WORK
        # Very many values of the other params go into several batches, which each filter again.
        depth = max(most_work // work_of_a_depth, -(-_LEAST_DEPTH // layout.smooths_in_a_run))
        blocks_at_once = max(most_work // (work_of_a_depth * min(depth, layout.depth)), 1)
        pairs = product(range(len(symbols)), range(len(layout.runs)))
        while taken := list(islice(pairs, lanes * blocks_at_once)):
            cuts = [taken[first : first + lanes] for first in range(0, len(taken), lanes)]
            for first in range(0, layout.depth, depth):
                blocks = (list(by_symbol(layout, cut, range(first, first + depth))) for cut in cuts)
                if filled := [block for block in blocks if block]:
                    yield Batch(name, filled, grid, program)
