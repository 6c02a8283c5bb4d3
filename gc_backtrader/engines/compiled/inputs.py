"""A rule's inputs for a grid: each is computed once for each value of the params that it reads."""

from collections import defaultdict
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.arrays.store import IndicatorStore
from gc_backtrader.cerebro.strategies.rule_computer import InputComputer
from gc_backtrader.cerebro.strategies.rule_inputs import Recipe, check_length
from gc_backtrader.cerebro.strategies.rule_look_ahead import refuse_if_looking_ahead
from gc_backtrader.cerebro.types import Feed
from gc_backtrader.engines.compiled.layout import distinct
from gc_backtrader.engines.compiled.rules import failure_handed_on
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.feed import clean_feed
from gc_backtrader.indicators import MoodFilter, mood_filter
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.rule import Rule
from gc_backtrader.model.settings import SETTING_NAMES, Settings

_Key: TypeAlias = tuple[Any, ...]  # an input's name, and its places on the axes that it reads

_FILTER_SETTINGS = {"filter", "lam", "period", "floor"}
_MOST_KEPT = 2**24  # values, for one symbol
_MOST_SHARED_BYTES = 2**26
_MANY_RUNS = 10**9  # Numba is loaded already, so the filters may as well use it


def _filter_on(params: dict[str, Any], feed: Feed) -> MoodFilter:
    mood: Any = mood_filter(feed, Settings.of({name: params[name] for name in SETTING_NAMES}))
    mood.plotinfo.plot = False  # the mood has a chart of its own
    return mood


def _recipe(rule: Rule, name: str, params: dict[str, Any]) -> Recipe:
    return Recipe(name, rule.inputs[name], params, partial(_filter_on, params))


def _computer(symbol: str, frame: pd.DataFrame) -> InputComputer:
    store = IndicatorStore(_MANY_RUNS, _MOST_SHARED_BYTES)
    return InputComputer(clean_feed(frame, symbol), store)


def with_all_inputs(
    rule: Rule, params: dict[str, Any], symbol: str, frame: pd.DataFrame
) -> InputComputer:
    """Its ``strategy`` holds the inputs' indicators, filled, for a backtest's charts."""
    computer = _computer(symbol, frame)
    computer.compute([computer.build(_recipe(rule, name, params)) for name in rule.inputs])
    return computer


class InputTable(NamedTuple):
    rows: Floats  # one for each input and each value of the params that it reads
    bars_needed: Ints  # by row
    picks: Ints  # by combination and input, the row to read


class _Row(NamedTuple):
    values: Floats
    bars_needed: int


class InputStore:
    """Serves one symbol after another. It learns which params an input reads by watching it."""

    def __init__(self, search: Search, rule: Rule) -> None:
        self._grid, self._varied, self._rule = search.grid, search.grid.varied, rule
        self._defaults = {name: values[0] for name, values in search.choices.items()}
        self._reads: dict[str, set[str]] = defaultdict(set)
        self._checked: set[_Key] = set()  # for looking ahead, on any symbol
        self._symbol: str | None = None
        self._kept: dict[_Key, _Row] = {}

    def table(self, symbol: str, frame: pd.DataFrame, numbers: Ints) -> InputTable:
        """For the combinations with these ``numbers`` in the grid."""
        if symbol != self._symbol and self._rule.inputs:
            self._symbol, self._kept, self._computer = symbol, {}, _computer(symbol, frame)
        while len(self._kept) * len(frame) > _MOST_KEPT:
            del self._kept[next(iter(self._kept))]
        rows: list[_Row] = []
        picks = np.empty((len(numbers), len(self._rule.inputs)), np.int64)
        for column, name in enumerate(self._rule.inputs):
            while (found := self._rows(name, numbers)) is None:
                pass
            picks[:, column] = len(rows) + found[1]
            rows += found[0]
        values = np.array([row.values for row in rows]).reshape(len(rows), len(frame))
        return InputTable(values, np.array([row.bars_needed for row in rows], np.int64), picks)

    def _rows(self, name: str, numbers: Ints) -> tuple[list[_Row], Ints] | None:
        """The distinct rows, and each combination's. None if a new param was read: ask again."""
        axes, rows = self._axes_read(name), []
        examples, picks = distinct(self._grid, axes, numbers)
        for number, key in zip(examples.tolist(), self._keys(name, examples), strict=True):
            if key not in self._kept:
                row = self._compute(name, number, key)
                if self._axes_read(name) != axes:
                    self._kept[self._keys(name, np.array([number]))[0]] = row
                    return None
                self._kept[key] = row
            rows.append(self._kept[key])
        return rows, picks

    def _axes_read(self, name: str) -> list[str]:
        return [axis for axis in self._varied if axis in self._reads[name]]

    def _keys(self, name: str, numbers: Ints) -> list[_Key]:
        places = (self._grid.places_of(axis, numbers).tolist() for axis in self._axes_read(name))
        return list(zip([name] * len(numbers), *places, strict=True))

    def _compute(self, name: str, number: int, key: _Key) -> _Row:
        computer = self._computer
        recipe = _recipe(self._rule, name, self._defaults | self._grid.at(number))
        with failure_handed_on(f"the input {name!r}"):
            made = computer.build(recipe)
            self._reads[name] |= made.params_read
            if made.lines_read:
                self._reads[name] |= _FILTER_SETTINGS
            if "mood_ma" in made.lines_read:
                self._reads[name].add("smooth")
            check_length(str(self._symbol), name, made, computer.feed.buflen())
            if key not in self._checked:
                refuse_if_looking_ahead(recipe, made, computer.feed)
                self._checked.add(key)
            return _Row(computer.values(made), made.bars_needed)
