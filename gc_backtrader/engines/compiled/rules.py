"""Compiling a user's rule into a loop over bars and combinations."""

import numbers
import re
import warnings
from collections import namedtuple
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import numba
import numpy as np

from gc_backtrader.common.jit import LOCK
from gc_backtrader.engines.compiled.snapshot import Snapshot, fact_of
from gc_backtrader.engines.compiled.trading import Sides
from gc_backtrader.errors import GCError
from gc_backtrader.model.filter_kernel import A1, A2, MOOD, SIGMA
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.rule import BAR_FIELDS, Memory, Remembered, Rule

# Named tuples have to be built field by field, so the loop is written out for each rule.
_LOOP = f"""
def decide(prices, lines, sums, smooth, inputs, picks, run, first, params, memory, out):
    for t in range(len(out)):
        for i in range(out.shape[1]):
            side = int(out[t - 1, i]) if t else 0
            if t >= first[i]:
                k, own = run[i], params[i]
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
_SPARE = "gc_spare"  # a record can't be empty
_TRIAL_BARS = 1500
_MOST_KEPT = 64

_kernels: dict[str, Any] = {}
_tried: set[str] = set()


class UncompilableError(Exception):
    """The message points to the cause."""


class Scene(NamedTuple):
    """What a rule sees of one symbol at one ``smooth``. The last three are by combination."""

    prices: Floats  # open, high, low, close and volume by bar
    lines: Floats  # the filter's planes, by bar and run
    sums: Floats  # of the mood, by the window's first bar and run
    smooth: int
    inputs: Floats  # a row for each input and value of its params
    picks: Ints  # each input's row
    run: Ints
    first: Ints  # the first bar on which the rule is called


@dataclass(frozen=True, eq=False)
class Program:
    """A rule made ready for a grid. It can be sent to a worker, which compiles it again."""

    function: Any
    memory: dict[str, Remembered]
    inputs: tuple[str, ...]
    numbers: dict[str, str]  # the NumPy type of each numeric param that the rule mentions
    others: dict[str, tuple[Any, ...]]  # the values of each other one; a record has its place
    key: str

    @classmethod
    def of(cls, rule: Rule, choices: Mapping[str, Sequence[Any]]) -> Self:
        """``choices`` are the values of every param. Raises UncompilableError."""
        if numba.config.DISABLE_JIT:
            raise UncompilableError("NUMBA_DISABLE_JIT is set")
        snapshot = Snapshot(rule.function)
        used = {name: tuple(own) for name, own in choices.items() if name in snapshot.names}
        numeric = {name: kind for name, own in used.items() if (kind := _numeric_type(own))}
        others = {name: own for name, own in used.items() if name not in numeric}
        kinds = {name: type(value) for name, value in rule.memory.items()}
        facts = {name: fact_of(own) for name, own in others.items()}
        program = cls(
            function=snapshot.function,
            memory=rule.memory,
            inputs=tuple(rule.inputs),
            numbers=numeric,
            others=others,
            key=repr((snapshot.fingerprint, kinds, list(rule.inputs), numeric, facts)),
        )
        program.kernel()
        return program

    @property
    def param_type(self) -> np.dtype[np.void]:
        fields = [*self.numbers.items(), *((name, "i8") for name in self.others)]
        return np.dtype([*fields, (_SPARE, "?")], align=True)

    @property
    def _memory_type(self) -> np.dtype[np.void]:
        fields = [(name, type(value)) for name, value in self.memory.items()]
        return np.dtype([*fields, (_SPARE, bool)], align=True)

    def _loop(self, rule: Any) -> Any:
        scope: dict[str, Any] = {"rule": rule}
        scope["Bar"] = namedtuple("Bar", [*BAR_FIELDS, *self.inputs])
        scope["Params"] = namedtuple("Params", [*self.numbers, *self.others])
        params = [f"own.{name}" for name in self.numbers]
        for name, values in self.others.items():
            scope[f"all_{name}"] = values
            params.append(f"all_{name}[own.{name}]" if len(values) > 1 else f"all_{name}[0]")
        inputs = (f"float(inputs[picks[i, {number}], t])" for number in range(len(self.inputs)))
        source = _LOOP.replace("INPUTS", ", ".join(inputs)).replace("PARAMS", ", ".join(params))
        exec(compile(source, "<loop>", "exec"), scope)
        return scope["decide"]

    def kernel(self) -> Any:
        """Kept in memory alone, under a key that any edit changes."""
        with LOCK:
            if self.key not in _kernels:
                if len(_kernels) >= _MOST_KEPT:
                    del _kernels[next(iter(_kernels))]
                _kernels[self.key] = self._compiled(), self  # which keeps the ids in the key taken
            found, _ = _kernels[self.key]
        if isinstance(found, str):
            raise UncompilableError(found)
        return found

    def _compiled(self) -> Any:
        """The kernel, or why there is none."""
        records = (numba.from_dtype(own)[::1] for own in (self.param_type, self._memory_type))
        arrays, _ = numba.core.sigutils.normalize_signature(f"({_ARRAYS})")
        try:
            with warnings.catch_warnings(action="ignore"):
                rule = Snapshot(self.function, numba.njit(forceinline=True, boundscheck=True))
                signature = (*arrays, *records, numba.int8[:, ::1])
                return numba.njit(signature, nogil=True)(self._loop(rule.function))
        except Exception as error:  # Numba has several kinds, and lets others through
            return _cause(error, self.function)

    def sides(self, scene: Scene, params: np.ndarray) -> Sides:
        out = np.empty((len(scene.prices), len(params)), np.int8)
        memory = np.zeros(len(params), self._memory_type)
        for name, value in self.memory.items():
            memory[name] = value
        try:
            self.kernel()(*scene, params, memory, out)
        except (ArithmeticError, LookupError, ValueError, AssertionError) as error:
            raise GCError(
                f"the rule failed with {type(error).__name__}: {error}; "
                "the engine cerebro shows where"
            ) from error
        if self.key not in _tried:
            self._compare_with_python(scene, params, out)
            _tried.add(self.key)
        return out

    def _compare_with_python(self, scene: Scene, params: np.ndarray, found: Sides) -> None:
        """Numba's arithmetic is not quite Python's, so a new rule's first sides are checked."""
        columns = sorted({0, len(params) // 2, len(params) - 1})
        few = scene._replace(
            picks=scene.picks[columns], run=scene.run[columns], first=scene.first[columns]
        )
        names = self.param_type.names or ()
        plain = [
            SimpleNamespace(**dict(zip(names, own, strict=True)))
            for own in params[columns].tolist()
        ]
        expected = np.empty((min(len(found), few.first.max() + _TRIAL_BARS), len(columns)), np.int8)
        self._loop(self.function)(*few, plain, [Memory(self.memory) for _ in columns], expected)
        if not np.array_equal(expected, found[: len(expected), columns]):
            raise GCError(
                "the rule trades differently when it is compiled, as with a whole number to a "
                "negative power; write that with floats, or use the engine cerebro"
            )


def _numeric_type(values: tuple[Any, ...]) -> str | None:
    if all(isinstance(value, bool | np.bool_) for value in values):
        return "?"
    if all(isinstance(value, numbers.Integral) and abs(int(value)) < 2**62 for value in values):
        return "i8"
    return "f8" if all(isinstance(value, numbers.Real) for value in values) else None


def _cause(error: Exception, function: Any) -> str:
    """The user's line, and Numba's first words about it."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
    places = re.findall(r'File "(?!<loop>)(.+)", line (\d+)', text)
    places = [place for place in places if not re.search(r"[/\\]numba[/\\]", place[0])]
    code = function.__code__
    file, line = places[0] if places else (code.co_filename, code.co_firstlineno)
    reasons = (own.strip() for own in text.splitlines() if not own.startswith("Failed in"))
    reason = re.sub(r" of type .*|: Cannot determine .*", "", next(filter(None, reasons), ""))
    return f"{file}, line {line}: {reason[:200]}"
