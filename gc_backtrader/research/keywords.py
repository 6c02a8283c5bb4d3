"""Sorting the keywords of ``backtest``, ``sweep``, ``optimize`` and ``validate``.

These functions take our options and the strategy's params side by side, so names can clash.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from gc_backtrader.cerebro.strategies.params import is_ours, known_params
from gc_backtrader.cerebro.strategies.strategy_file import StrategyLike, strategy_class
from gc_backtrader.common.options import AUTO, OFF, OPTIONS, with_options
from gc_backtrader.engines.setups.from_prices import as_strategy
from gc_backtrader.errors import warn
from gc_backtrader.prices.read import Prices
from gc_backtrader.research.study import Study

_Function = TypeVar("_Function", bound=Callable[..., Any])


class StudyCall(NamedTuple):
    study: Study
    params: dict[str, Any]
    options: dict[str, Any]  # of the Study's method


@dataclass(frozen=True)
class Keywords:
    """A function's options.

    Those in ``ours`` were released as always ours, and stay so. Any other yields to a strategy's
    param of its name, so that adding an option breaks no program.
    """

    offered: tuple[str, ...]
    ours: tuple[str, ...]
    has_grid: bool = True

    def __call__(self, function: _Function) -> _Function:
        yielding = {name: OFF for name in self.offered if name not in self.ours}
        return with_options(self.offered, yielding | {"engine": AUTO})(function)

    def sorted(
        self,
        prices: Prices,
        strategy: StrategyLike,
        benchmark: Prices | None,
        keywords: Mapping[str, Any],
    ) -> StudyCall:
        chosen = as_strategy(strategy)
        declared, options, params = known_params(chosen), dict[str, Any](), dict[str, Any]()
        if self.has_grid and is_ours(chosen):
            declared.remove("traded")  # RideMood's list of holdings is no axis of a grid
        # As released, the params that yield come last among a sweep's columns.
        places = {name: place for place, name in enumerate(self.offered)}
        for name, value in sorted(keywords.items(), key=lambda item: places.get(item[0], -1)):
            if value is OFF or value is AUTO:
                continue
            if name not in self.offered or (name in declared and name not in self.ours):
                params[name] = value
                continue
            options |= plain(**{name: value})
            if name in declared and not isinstance(value, _DefaultText | _DefaultNumber):
                _warn_of_clash(strategy_class(chosen).__name__, name)
        if benchmark is not None and "benchmark" in declared:
            _warn_of_clash(strategy_class(chosen).__name__, "benchmark")
        of_setup = {n: options.pop(n) for n in list(options) if OPTIONS[n].goes_to == "setup"}
        return StudyCall(Study.from_prices(prices, chosen, benchmark, **of_setup), params, options)


class _DefaultText(str):
    """The default of a positional option, which can be told from the same value when given."""


class _DefaultNumber(float):
    """The like for a number."""


def default(value: Any) -> Any:
    return _DefaultText(value) if isinstance(value, str) else _DefaultNumber(value)


def plain(**options: Any) -> dict[str, Any]:
    """With such defaults as ordinary text and numbers."""
    kinds: dict[type, type] = {_DefaultText: str, _DefaultNumber: float}
    return {name: kinds[type(v)](v) if type(v) in kinds else v for name, v in options.items()}


def _warn_of_clash(strategy: str, name: str) -> None:
    warn(
        f"{name}= is taken as this function's option, and {strategy}'s param {name!r} keeps its "
        f"default; to set the param, use gcb.Study.from_prices(...) and pass {{{name!r}: ...}}"
    )
