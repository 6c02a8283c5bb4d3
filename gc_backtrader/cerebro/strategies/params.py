"""A strategy's params, checked as far as we know them."""

import datetime as dt
import inspect
from collections.abc import Iterable, Mapping
from typing import Any

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.feeds.roles import OurParams
from gc_backtrader.cerebro.insides import declared_params, feed_name
from gc_backtrader.cerebro.strategies.strategy_file import StrategyFile, strategy_class
from gc_backtrader.model.settings import SETTING_NAMES, Settings, check_names, longest_warm_up


def is_ours(strategy: type | StrategyFile) -> bool:
    return issubclass(strategy_class(strategy), OurParams)


def overridden(strategy: type, base: type) -> list[str]:
    """The methods of ``base`` that a subclass has changed."""
    classes = [subclass for subclass in strategy.__mro__ if subclass not in base.__mro__]
    return [
        name
        for subclass in classes
        for name, value in vars(subclass).items()
        if inspect.isfunction(value) and callable(getattr(base, name, None))
    ]


def init_arguments(strategy: type) -> list[inspect.Parameter]:
    """What the strategy's ``__init__`` takes after ``self``, if its author wrote one."""
    author = next(base for base in strategy.__mro__ if "__init__" in vars(base))
    if author.__module__.split(".")[0] in ("backtrader", "gc_backtrader"):
        return []
    return list(inspect.signature(vars(author)["__init__"]).parameters.values())[1:]


def known_params(strategy: type | StrategyFile, given: Iterable[str] = ()) -> list[str]:
    """Its declared params, and its ``__init__``'s arguments.

    A strategy that declares no params and takes ``**kwargs`` is taken to know all the ``given``.
    """
    chosen = strategy_class(strategy)
    names = [n for n in declared_params(chosen) if n != "benchmark" or not is_ours(chosen)]
    arguments = init_arguments(chosen)
    if not names and any(argument.kind == argument.VAR_KEYWORD for argument in arguments):
        names += given
    by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
    names += [argument.name for argument in arguments if argument.kind in by_name]
    return list(dict.fromkeys(names))


def all_params(
    strategy: type | StrategyFile, given: Mapping[str, Any], added: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The strategy's defaults, those ``added`` with it to a Cerebro, and ``given`` over both."""
    params = declared_params(strategy_class(strategy)) | dict(added or {})
    check_names(given, dict.fromkeys([*known_params(strategy, given), *(added or ())]))
    if is_ours(strategy):
        del params["benchmark"]
        if params["traded"] is None:
            del params["traded"]
    params |= given
    if is_ours(strategy):
        params |= Settings.of({name: params[name] for name in SETTING_NAMES}).as_dict()
    return params


def bars_needed(strategy: type | StrategyFile, choices: Mapping[str, Iterable[Any]]) -> int:
    """The longest warm-up among these values of the params, as far as it can be known."""
    return longest_warm_up(choices["period"], choices["smooth"]) if is_ours(strategy) else 2


def warm_up_of(strategy: type | StrategyFile, params: Mapping[str, Any]) -> int:
    return bars_needed(strategy, {name: [value] for name, value in params.items()})


def plain_params(strategy: Any) -> dict[str, Any]:
    """A running strategy's params, without the feeds and functions that a result can't keep."""
    params = {name: getattr(strategy.p, name) for name in declared_params(strategy)}
    if isinstance(strategy, OurParams):
        del params["benchmark"], params["traded"]
    return {name: _plain(value) for name, value in params.items()}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float | dt.date | dt.time | dt.timedelta):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, dict):
        return {str(_plain(key)): _plain(item) for key, item in value.items()}
    if isinstance(value, bt.AbstractDataBase):
        return feed_name(value)
    return getattr(value, "__name__", type(value).__name__)
