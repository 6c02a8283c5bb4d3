"""Refusing an input that looks ahead: on made-up prices, its values must not need later bars."""

from collections.abc import Callable
from functools import cache
from typing import Any
from weakref import WeakSet

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.arrays.store import IndicatorStore
from gc_backtrader.cerebro.strategies.rule_computer import InputComputer
from gc_backtrader.cerebro.strategies.rule_inputs import Input, Recipe
from gc_backtrader.errors import SettingsError, noted
from gc_backtrader.model.filters import Floats

_TRIAL_BARS, _CUTS = 60, 6
_passed: WeakSet[Callable[..., Any]] = WeakSet()


def refuse_if_looking_ahead(recipe: Recipe, made: Input, feed: Any) -> None:
    """``made`` is the input as built on the real ``feed``."""
    # Known nodes read no later bar whatever their params, so one trial of the function is enough.
    if recipe.build in _passed and made.is_known:
        return
    with noted(), np.errstate(all="ignore"):  # a warning about made-up prices would mislead
        is_honest = _is_honest(recipe, type(feed.lines), made.longest_warm_up + _TRIAL_BARS)
    if not is_honest:
        raise SettingsError(
            f"the input {recipe.name!r} looks ahead: its values change with later bars, so no one "
            "could have traded on them; use only past bars, as in feed.close(-1)"
        )
    _passed.add(recipe.build)


def _is_honest(recipe: Recipe, lines_class: Any, bars: int) -> bool:
    feed = _feed_class(lines_class)()
    computer, results = InputComputer(feed, IndicatorStore()), list[Floats]()
    columns = _made_up_columns(feed.getlinealiases(), bars)
    for cut in range(_CUTS):
        for line, column in zip(feed.lines, columns, strict=True):
            line.reset()
            line.array.frombytes(column[: bars - cut].tobytes())
        try:
            results.append(computer.values(computer.build(recipe)))
        except IndexError:  # it reads beyond the last bar
            return False
        except Exception:  # it can't cope with made-up prices, which says nothing of real ones
            break
    return all(np.array_equal(cut, results[0][: len(cut)], equal_nan=True) for cut in results)


@cache
def _feed_class(lines_class: Any) -> Any:
    """An empty feed with the real one's lines, further ones such as ``pe`` too."""
    kind: Any = type("_TrialFeed", (bt.feed.DataBase,), {"__module__": __name__})
    kind.lines = lines_class
    return kind


def _made_up_columns(names: tuple[str, ...], bars: int) -> list[Floats]:
    generator = np.random.default_rng(0)
    moves = generator.normal(0, 0.01, (4, bars))
    close = 100 * np.exp(np.cumsum(moves[0]))
    open_, reach = close * np.exp(moves[1]), np.exp(np.abs(moves[2]))
    usual = {
        "datetime": 730_000.0 + np.arange(bars),
        "open": open_,
        "high": np.maximum(open_, close) * reach,
        "low": np.minimum(open_, close) / reach,
        "close": close,
        "volume": 1e6 * np.exp(30 * moves[3]),
    }
    return [usual.get(name, generator.lognormal(2, 0.3, bars)) for name in names]
