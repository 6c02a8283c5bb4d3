"""Comparing a compiled rule with plain Python, since Numba's arithmetic differs in corners."""

import math
from dataclasses import replace

import numpy as np

from gc_backtrader.engines.compiled.inputs import InputStore
from gc_backtrader.engines.compiled.layout import RUN_AXES, distinct
from gc_backtrader.engines.compiled.rule_params import records_of
from gc_backtrader.engines.compiled.rules import Program, RuleArrays
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.grid import Grid
from gc_backtrader.errors import warn
from gc_backtrader.feed import whole_bars
from gc_backtrader.model.filter_kernel import MOOD, Filter, FilterRun, WindowSums
from gc_backtrader.model.filters import Ints
from gc_backtrader.prices.read import Frames

_MOST_VALUES = 200  # of one param, or of all of them together
_LEAST_BARS, _MOST_BARS = 200, 1500  # for one combination
_BARS_IN_ALL = 30_000


def checked_against_python(
    program: Program, search: Search, frames: Frames, store: InputStore
) -> Program:
    """The same program, or one that runs the rule as plain Python if the two trade differently."""
    grid, in_python = search.grid, replace(program, runs_in_python=True)
    symbol, frame = max(frames.items(), key=lambda item: len(item[1]))
    numbers, compared = _sample(program, grid), program.compiled().bars_compared
    bars = min(max(_BARS_IN_ALL // len(numbers), _LEAST_BARS), _MOST_BARS, len(frame))
    records = [record.tobytes() for record in records_of(program.params, grid, numbers)]
    prices = whole_bars(frame)
    for record, number in zip(records, numbers.tolist(), strict=True):
        if compared.get(record, 0) >= bars:
            continue
        params, alone = grid.at(number), np.array([number])
        table, smooth = store.table(symbol, frame, alone), params["smooth"]
        first = max(params["period"] + smooth, table.bars_needed.max(initial=0)) - 1
        shown = np.array(prices[: first + bars], order="C")
        run = FilterRun(0, *(params[name] for name in RUN_AXES))
        lines = Filter(params["filter"], [np.array(shown[:, 3])]).lines([run], planes=4)
        sums, lane = WindowSums(lines[MOOD]).of(smooth), np.zeros(1, np.int64)
        arrays = RuleArrays(shown, lines, sums, smooth, table.rows, table.picks, lane, lane + first)
        if (in_python.sides(arrays, grid, alone) != program.sides(arrays, grid, alone)).any():
            warn(
                f"the rule trades differently when it is compiled (with {grid.describe(number)}), "
                "so it runs as plain Python, which is right but much slower. The usual cause is "
                "a power of a whole number: write 2.0 ** n, not 2 ** n"
            )
            return in_python
        compared[record] = bars
    return program


def _sample(program: Program, grid: Grid) -> Ints:
    """Combinations that cover the values of the params that the rule reads.

    That is every mix of them if there are few; else each value once, beside random others.
    """
    params = [param for param in program.params if param.name in grid.varied]
    if not params:
        return np.zeros(1, np.int64)
    numbers = np.random.default_rng(0).permutation(grid.size)
    if min(math.prod(len(param.fields) for param in params), grid.size) <= _MOST_VALUES:
        return distinct(grid, [param.name for param in params], numbers)[0]
    chosen = []
    for param in params:
        by_value = np.full(len(param.fields), -1)
        by_value[grid.places_of(param.name, numbers)] = numbers
        rising = by_value[np.argsort(param.fields)]
        rising = rising[rising >= 0]
        spread = np.linspace(0, len(rising) - 1, min(len(rising), _MOST_VALUES))
        chosen.append(rising[spread.round().astype(int)])
        if param.is_none is not None:
            chosen.append(by_value[param.is_none & (by_value >= 0)])
    return np.unique(np.concatenate(chosen))
