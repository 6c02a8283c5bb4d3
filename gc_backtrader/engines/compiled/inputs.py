"""A rule's inputs for a grid: each computed once for each value of the params that it reads."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.strategies.rule_inputs import (
    Recipe,
    check_length,
    computed,
    refuse_if_peeking,
)
from gc_backtrader.cerebro.types import Declared, Feed
from gc_backtrader.engines.search import Search
from gc_backtrader.feed import clean_feed
from gc_backtrader.indicators import MoodFilter
from gc_backtrader.model.filter_kernel import mood_lines
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.mood import LINES
from gc_backtrader.model.rule import Rule
from gc_backtrader.model.settings import DEFAULTS, SETTING_NAMES, Settings

_FILTER_SETTINGS = {"filter", "lam", "period", "floor"}
_MOST_KEPT = 2**25  # values, for one symbol


class _CompiledFilter(MoodFilter):
    """The same lines and warm-up as the indicator's, computed at once."""

    params: Declared = (("filter", DEFAULTS.filter),)

    def _filter_name(self) -> str:
        return self.p.filter

    def preonce(self, start: int, end: int) -> None:
        lines = mood_lines(np.array(self.data.array), self.settings)
        for name in LINES:
            np.frombuffer(getattr(self.l, name).array)[:] = lines[name]

    def once(self, start: int, end: int) -> None:
        """``preonce`` has done it all."""


def _filter_on(settings: Settings, feed: Feed) -> MoodFilter:
    names = (*_FILTER_SETTINGS, "smooth")
    return _CompiledFilter(feed, plot=False, **{name: getattr(settings, name) for name in names})


def recipes_for(rule: Rule, params: dict[str, Any]) -> dict[str, Recipe]:
    make_filter = partial(_filter_on, Settings.of({name: params[name] for name in SETTING_NAMES}))
    return {name: Recipe(name, build, params, make_filter) for name, build in rule.inputs.items()}


class InputTable(NamedTuple):
    rows: Floats
    bars_needed: Ints  # by row
    picks: Ints  # the rows of each combination's inputs, along the last axis


class _Row(NamedTuple):
    values: Floats
    bars_needed: int


class InputStore:
    """Asked for one symbol after another. What an input reads is learnt by watching it."""

    def __init__(self, search: Search, rule: Rule) -> None:
        self._grid, self._rule = search.grid, rule
        self._defaults = {name: values[0] for name, values in search.choices.items()}
        self._reads: dict[str, set[str]] = defaultdict(set)
        self._symbol: str | None = None
        self._kept: dict[tuple[str, int], _Row] = {}

    def table(self, symbol: str, frame: pd.DataFrame, numbers: Ints) -> InputTable:
        """For the combinations with these ``numbers`` in the grid."""
        if symbol != self._symbol:
            self._symbol, self._kept = symbol, {}
        while len(self._kept) * len(frame) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        rows: list[_Row] = []
        picks = np.empty((*numbers.shape, len(self._rule.inputs)), np.int64)
        for place, name in enumerate(self._rule.inputs):
            while True:  # until it reads no param that it wasn't known to read
                distinct, own = np.unique(self._simplest(name, numbers), return_inverse=True)
                if self._compute(name, distinct.tolist(), symbol, frame):
                    break
            picks[..., place] = len(rows) + own.reshape(numbers.shape)
            rows += [self._kept[name, number] for number in distinct.tolist()]
        values = np.array([row.values for row in rows]).reshape(len(rows), len(frame))
        return InputTable(values, np.array([row.bars_needed for row in rows], np.int64), picks)

    def _simplest(self, name: str, numbers: Ints) -> Ints:
        """The first combinations that agree with these in all that the input reads."""
        grid = self._grid
        places = zip(grid.axes, np.unravel_index(numbers, grid.shape), strict=True)
        kept = [own if axis in self._reads[name] else 0 * own for axis, own in places]
        return np.ravel_multi_index(tuple(kept), grid.shape)

    def _compute(self, name: str, numbers: list[int], symbol: str, frame: pd.DataFrame) -> bool:
        missing = [number for number in numbers if (name, number) not in self._kept]
        if not missing:
            return True
        combinations = (self._defaults | self._grid.at(number) for number in missing)
        recipes = [recipes_for(self._rule, params)[name] for params in combinations]
        inputs, _ = computed(recipes, clean_feed(frame))
        known = len(self._reads[name])
        for made in inputs:
            check_length(symbol, name, made, len(frame))
        for number, recipe, made in zip(missing, recipes, inputs, strict=True):
            refuse_if_peeking(recipe, made)
            self._kept[name, number] = _Row(np.array(made.line.array), made.bars_needed)
            self._reads[name] |= made.params_read
            if made.lines_read:
                self._reads[name] |= _FILTER_SETTINGS
            if "mood_ma" in made.lines_read:
                self._reads[name].add("smooth")
        return len(self._reads[name]) == known
