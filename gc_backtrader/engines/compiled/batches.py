"""Cutting a grid on many symbols into batches whose vector lanes are full."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import groupby, islice, product
from typing import Any

import numpy as np

from gc_backtrader.account.execution import Execution
from gc_backtrader.common.jit import LANES
from gc_backtrader.engines.compiled.inputs import InputStore, InputTable
from gc_backtrader.engines.compiled.market import Market
from gc_backtrader.engines.compiled.rules import Program
from gc_backtrader.engines.grid import Grid
from gc_backtrader.engines.search import Search
from gc_backtrader.feed import whole_bars
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.prices.read import Frames

# Bars times combinations in one batch: about a tenth of a second, so Ctrl-C is felt at once.
BATCH_WORK = 40_000_000
_MOST_CELLS = 2**23  # bars times lanes, so that very long series don't fill the memory
_LEAST_SHARE = 32  # combinations that make a run of the filter worth its time
_RUN_AXES = ("period", "lam", "floor")


@dataclass(frozen=True, eq=False)
class Part:
    """Some runs of the filter on one symbol, with the combinations that trade on them."""

    symbol: int
    market: Market
    runs: list[tuple[int, float, float]]  # their periods, lams and floors
    numbers: Ints  # each combination's place in the grid, by smooth, the other params, and run
    prices: Floats | None = None  # these two are for a rule
    inputs: InputTable | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """A block has up to LANES runs, whichever symbols and settings they come from."""

    filter: str
    smooths: list[int]  # rising
    blocks: list[list[Part]]
    grid: Grid
    program: Program | None
    defaults: dict[str, Any]  # of the params that the rule reads and the grid lacks


def batches(frames: Frames, search: Search, execution: Execution) -> Iterator[Batch]:
    grid, program, rule = search.grid, search.program(), search.rule
    symbols, bars = list(frames), max(map(len, frames.values()))
    runs = list(product(*(grid.axes[name] for name in _RUN_AXES)))
    smooths = sorted(grid.axes["smooth"])
    store = None if rule is None else InputStore(search, rule)
    read = () if program is None else program.numbers
    defaults = {name: search.choices[name][0] for name in read if name not in grid.axes}

    @lru_cache(2 * LANES)
    def market(symbol: int) -> tuple[Market, Floats | None]:
        frame = frames[symbols[symbol]]
        return Market.of(frame, execution), None if rule is None else whole_bars(frame)

    def parts(block: list[tuple[int, int]], numbers: Ints) -> Iterator[Part]:
        for symbol, pairs in groupby(block, lambda pair: pair[0]):
            own = [run for _, run in pairs]
            mine, name = numbers[:, :, own[0] : own[-1] + 1], symbols[symbol]
            inputs = None if store is None else store.table(name, frames[name], mine)
            terms, prices = market(symbol)
            yield Part(symbol, terms, runs[own[0] : own[-1] + 1], mine, prices, inputs)

    for name, numbers in zip(grid.axes["filter"], _arranged(grid), strict=True):
        lanes = min(len(runs) * len(symbols), LANES, max(_MOST_CELLS // bars // 8 * 8, 8))
        # Very many values of the other params are shared out, at the price of filtering again.
        share = max(BATCH_WORK // (bars * lanes * len(smooths)), -(-_LEAST_SHARE // len(smooths)))
        work = bars * lanes * len(smooths) * min(share, numbers.shape[1])
        blocks_at_once = 1 if rule and rule.inputs else max(BATCH_WORK // work, 1)
        pairs = product(range(len(symbols)), range(len(runs)))
        while taken := list(islice(pairs, lanes * blocks_at_once)):
            blocks = [taken[first : first + lanes] for first in range(0, len(taken), lanes)]
            for first in range(0, numbers.shape[1], share):
                yield Batch(
                    filter=name,
                    smooths=smooths,
                    blocks=[list(parts(own, numbers[:, first : first + share])) for own in blocks],
                    grid=grid,
                    program=program,
                    defaults=defaults,
                )


def _arranged(grid: Grid) -> Ints:
    """The combinations' numbers by filter, rising smooth, the other params, and run."""
    names = list(grid.axes)
    others = [name for name in names if name not in ("filter", "smooth", *_RUN_AXES)]
    order = [names.index(name) for name in ("filter", "smooth", *others, *_RUN_AXES)]
    numbers = np.arange(grid.size, dtype=np.int64).reshape(grid.shape).transpose(order)
    runs = np.prod(numbers.shape[-len(_RUN_AXES) :])
    return numbers.reshape(*numbers.shape[:2], -1, runs)[:, np.argsort(grid.axes["smooth"])]
