"""Compiling a user's rule into a loop over bars and combinations."""

import re
import warnings
from collections import namedtuple
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import numba
import numpy as np

from gc_backtrader.common.jit import LOCK
from gc_backtrader.engines.compiled.rule_params import (
    SPARE_FIELD,
    RuleParam,
    record_type,
    records_of,
    rule_params,
)
from gc_backtrader.engines.compiled.snapshot import Snapshot
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.engines.grid import Grid
from gc_backtrader.errors import GCError, SettingsError
from gc_backtrader.model.filter_kernel import A1, A2, MOOD, SIGMA
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.rule import BAR_FIELDS, Memory, Remembered, Rule, checked_side

# Named tuples have to be built field by field, so the loop is written out for each rule.
_LOOP = f"""
def decide(prices, lines, sums, smooth, inputs, picks, run, first, params, memory, out):
    for t in range(len(out)):
        for i in range(out.shape[1]):
            side = int(out[t - 1, i]) if t else 0
            if t >= first[i]:
                k, record = run[i], params[i]
                bar = Bar(
                    {", ".join(f"float(prices[t, {column}])" for column in range(5))},
                    float(lines[{A1}, t, k]), float(lines[{A2}, t, k]), float(lines[{MOOD}, t, k]),
                    float(sums[t - smooth + 1, k] / smooth), float(lines[{SIGMA}, t, k]), side,
                    INPUTS
                )
                wanted = rule(bar, Params(PARAMS), memory[i])
                if wanted is not None:
                    if wanted != 1 and wanted != 0 and wanted != -1:
                        raise ValueError("a rule must return 1, 0, -1, or nothing")
                    side = int(wanted > 0) - int(wanted < 0)
            out[t, i] = side
"""
_ARRAYS = "f8[:, ::1], f8[:, :, ::1], f8[:, ::1], i8, f8[:, ::1], i8[:, ::1], i8[::1], i8[::1]"
_MOST_KERNELS = 64


class UncompilableError(SettingsError):
    """The compiled engine can't run this search, and another may. The message gives the cause."""


@contextmanager
def failure_handed_on(culprit: str) -> Iterator[None]:
    """A batch can't leave out one combination, so an engine that runs them singly takes over."""
    try:
        yield
    except GCError:
        raise
    except Exception as error:
        raise UncompilableError(f"{culprit} raised {type(error).__name__}: {error}") from error


class RuleArrays(NamedTuple):
    """What a rule reads of one symbol at one ``smooth``. The last three are by combination."""

    prices: Floats  # open, high, low, close and volume by bar
    lines: Floats  # the filter's planes, by bar and run
    sums: Floats  # of the mood, by the window's first bar and run
    smooth: int
    inputs: Floats  # a row for each input and value of its params
    picks: Ints  # each input's row
    run: Ints
    first: Ints  # the first bar on which the rule is called


@dataclass(frozen=True, eq=False)
class _Compiled:
    program: "Program"  # keeps alive the objects whose ids are in the key
    kernel: Any
    failure: str = ""
    bars_compared: dict[bytes, int] = field(default_factory=dict)  # with Python, by params' record


_compiled: dict[str, _Compiled] = {}


@dataclass(frozen=True, eq=False)
class Program:
    """A rule made ready for a grid. It can be sent to a worker, which compiles it again."""

    function: Any
    memory: dict[str, Remembered]
    inputs: tuple[str, ...]
    params: list[RuleParam]  # those that the rule mentions
    choices: dict[str, Sequence[Any]]  # their values, as the user gave them
    key: str
    runs_in_python: bool = False

    @classmethod
    def of(cls, rule: Rule, choices: Mapping[str, Sequence[Any]]) -> Self:
        """``choices`` are the values of every param. Raises UncompilableError."""
        if numba.config.DISABLE_JIT:
            raise UncompilableError("NUMBA_DISABLE_JIT is set")
        snapshot = Snapshot(rule.function)
        params = rule_params(choices, snapshot.names)
        kinds = {name: type(value) for name, value in rule.memory.items()}
        program = cls(
            function=snapshot.function,
            memory=rule.memory,
            inputs=tuple(rule.inputs),
            params=params,
            choices={param.name: choices[param.name] for param in params},
            key=repr((snapshot.fingerprint, kinds, [*rule.inputs], [p.fact for p in params])),
        )
        program.compiled()
        return program

    def compiled(self) -> _Compiled:
        """Kept in memory only, under a key that any edit changes."""
        with LOCK:
            if self.key not in _compiled:
                if len(_compiled) >= _MOST_KERNELS:
                    del _compiled[next(iter(_compiled))]
                _compiled[self.key] = self._compile()
            found = _compiled[self.key]
        if found.failure:
            raise UncompilableError(found.failure)
        return found

    def _compile(self) -> _Compiled:
        kinds = record_type(self.params), self._memory_type
        arrays, _ = numba.core.sigutils.normalize_signature(f"({_ARRAYS})")
        signature = (*arrays, *(numba.from_dtype(kind)[::1] for kind in kinds), numba.int8[:, ::1])
        try:
            with warnings.catch_warnings(action="ignore"):
                rule = Snapshot(self.function, numba.njit(forceinline=True, boundscheck=True))
                return _Compiled(self, numba.njit(signature, nogil=True)(self._loop(rule.function)))
        except Exception as error:  # Numba has several kinds, and lets others through
            return _Compiled(self, None, _cause(error, self.function))

    @property
    def _memory_type(self) -> np.dtype[np.void]:
        fields = [(name, type(value)) for name, value in self.memory.items()]
        return np.dtype([*fields, (SPARE_FIELD, bool)], align=True)

    @property
    def _bar_type(self) -> Any:
        return namedtuple("Bar", [*BAR_FIELDS, *self.inputs])

    def _loop(self, rule: Any) -> Any:
        scope: dict[str, Any] = {f"all_{param.name}": param.constants for param in self.params}
        scope["rule"], scope["Bar"] = rule, self._bar_type
        scope["Params"] = namedtuple("Params", list(self.choices))
        inputs = (f"float(inputs[picks[i, {number}], t])" for number in range(len(self.inputs)))
        head, tail = _LOOP.replace("INPUTS", ", ".join(inputs)).rsplit("PARAMS", 1)
        source = head + ", ".join(param.source for param in self.params) + tail
        exec(compile(source, "<loop>", "exec"), scope)
        return scope["decide"]

    def sides(self, arrays: RuleArrays, grid: Grid, numbers: Ints) -> Sides:
        """A column for each of these combinations of the grid."""
        out = np.zeros((len(arrays.prices), len(numbers)), np.int8)
        with failure_handed_on("the rule"):
            if self.runs_in_python:
                for column, number in enumerate(numbers.tolist()):
                    self._decide_in_python(arrays, column, grid.at(number), out[:, column])
            else:
                memory = np.zeros(len(numbers), self._memory_type)
                for name, value in self.memory.items():
                    memory[name] = value
                self.compiled().kernel(*arrays, records_of(self.params, grid, numbers), memory, out)
        return out

    def _decide_in_python(
        self, arrays: RuleArrays, column: int, given: dict[str, Any], out: Sides
    ) -> None:
        defaults = {name: values[0] for name, values in self.choices.items()}
        params = SimpleNamespace(**defaults | given)
        run, smooth = arrays.run[column], arrays.smooth
        bars = np.arange(arrays.first[column], len(out))
        lines, means = arrays.lines[:, bars, run], arrays.sums[bars - smooth + 1, run] / smooth
        fields = np.column_stack([arrays.prices[bars], *lines[[A1, A2, MOOD]], means, lines[SIGMA]])
        inputs = arrays.inputs[arrays.picks[column]][:, bars].T
        bar_type, memory, side = self._bar_type, Memory(self.memory), 0
        for bar, values, more in zip(bars.tolist(), fields.tolist(), inputs.tolist(), strict=True):
            wanted = self.function(bar_type(*values, side, *more), params, memory)
            out[bar] = side = checked_side(wanted, side)


def _cause(error: Exception, function: Any) -> str:
    """The user's line, and Numba's first words about it."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    places = re.findall(r'File "(?!<loop>)(.+)", line (\d+)', text)
    places = [place for place in places if not re.search(r"[/\\]numba[/\\]", place[0])]
    code = function.__code__
    file, line = places[0] if places else (code.co_filename, code.co_firstlineno)
    if unknown := re.search(r"Unknown attribute '(\w+)' of type Params", text):
        reason = (
            f"p.{unknown[1]} must be a param whose values are all numbers or None, or all texts"
        )
    else:
        reasons = (row.strip() for row in text.splitlines() if not row.startswith("Failed in"))
        reason = re.sub(r" of type .*|: Cannot determine .*", "", next(filter(None, reasons), ""))
    return f"{file}, line {line}: {reason[:200]}"
