"""The strategy that a Cerebro is set to run: its class, its arguments and its grid."""

import gc
import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import backtrader as bt

from gc_backtrader.cerebro.insides import declared_params
from gc_backtrader.cerebro.strategies.params import init_arguments
from gc_backtrader.errors import SettingsError

_SIGNAL_PARAMS = ("signals", "_accumulate", "_concurrent", "_data")


class Entry(NamedTuple):
    """As ``addstrategy`` keeps it."""

    strategy: type
    args: tuple[Any, ...]
    kwargs: dict[str, Any]


def entries_of(cerebro: Any) -> list[list[Entry]]:
    """For each added strategy, its one entry or those of its ``optstrategy``."""
    found = [_listed(cerebro, place) for place in range(len(cerebro.strats))]
    # A run adds one for the signals, or else an empty strategy if there is none.
    return [
        entries
        for entries in found
        if not (entries and entries[0].kwargs.get("signals") is cerebro.signals)
        and not (entries and entries[0].strategy is bt.Strategy)
    ]


def _listed(cerebro: Any, place: int) -> list[Entry]:
    entries = cerebro.strats[place]
    if isinstance(entries, itertools.product):
        # Reading it would use it up, and a run has. But it holds on to what it was made from.
        pools = [held for held in gc.get_referents(entries) if type(held) is tuple]
        pools = [held for held in pools if all(type(pool) is tuple for pool in held)]
        if pools:
            return [Entry(*entry) for entry in itertools.product(*pools[0])]
    if not isinstance(entries, list):
        entries = cerebro.strats[place] = list(entries)
    return [Entry(*entry) for entry in entries]


@dataclass(frozen=True, eq=False)
class Studied:
    """The strategy whose params a study sets. Any others run beside it, as they were added."""

    strategy: type
    place: int | None  # among the added strategies; None for the one that follows the signals
    arg_names: tuple[str, ...]
    signal_params: dict[str, list[int]]  # the signals that have each param
    given: dict[str, Any]  # the values in the Cerebro, over the defaults
    grid: dict[str, list[Any]]  # the params to which optstrategy gave several values

    @classmethod
    def of(cls, cerebro: Any, entries: list[list[Entry]]) -> Self:
        if not all(entries):
            raise SettingsError("optstrategy was given a param with no values to try")
        searched = [place for place, listed in enumerate(entries) if len(listed) > 1]
        if len(searched) > 1:
            raise SettingsError(
                f"the Cerebro has {len(searched)} calls of optstrategy; a study searches the "
                "params of one strategy, so add the others with addstrategy"
            )
        if not (entries or cerebro.signals):
            raise SettingsError("the Cerebro has no strategy; call cerebro.addstrategy first")
        place, listed = None, [_signal_entry(cerebro)]
        if searched or not cerebro.signals:
            place = searched[0] if searched else 0
            listed = entries[place]
        strategy, args, kwargs = listed[0]
        arg_names = _names_of_args(strategy, len(args))
        values = {name: [entry.args[i] for entry in listed] for i, name in enumerate(arg_names)}
        values |= {name: [entry.kwargs[name] for entry in listed] for name in kwargs}
        axes = {name: list({id(v): v for v in found}.values()) for name, found in values.items()}
        defaults, signal_params = declared_params(strategy), dict[str, list[int]]()
        given = {name: _default_or_first(axes[name], defaults.get(name)) for name in axes}
        for number, (_, signal, _, options) in enumerate(cerebro.signals if place is None else ()):
            declared = declared_params(signal) if hasattr(signal, "params") else {}
            for name, value in (declared | options).items():
                if name not in defaults and name not in axes:
                    signal_params.setdefault(name, []).append(number)
                    given.setdefault(name, value)
        grid = {name: found for name, found in axes.items() if len(found) > 1}
        return cls(strategy, place, arg_names, signal_params, given, grid)

    @property
    def hidden(self) -> tuple[str, ...]:
        """The params that Cerebro fills in."""
        return _SIGNAL_PARAMS if self.place is None else ()

    def set_params(self, copy: Any, params: Mapping[str, Any]) -> None:
        """In a copy of the Cerebro that has one entry for each strategy."""
        strategy, args, kwargs = (
            _signal_entry(copy) if self.place is None else copy.strats[self.place][0]
        )
        args, kwargs = list(args), dict(kwargs)
        for name, value in params.items():
            if name in self.arg_names:
                args[self.arg_names.index(name)] = value
            elif name in self.signal_params:
                for number in self.signal_params[name]:
                    copy.signals[number][3][name] = value
            else:
                kwargs[name] = value
        if self.place is not None:
            copy.strats[self.place] = [(strategy, tuple(args), kwargs)]
        elif args or kwargs:
            copy.signal_strategy(strategy, *args, **kwargs)


def _signal_entry(cerebro: Any) -> Entry:
    strategy, args, kwargs = cerebro._signal_strat
    return Entry(strategy or bt.SignalStrategy, args or (), kwargs or {})


def _names_of_args(strategy: type, count: int) -> tuple[str, ...]:
    named = [
        argument.name
        for argument in init_arguments(strategy)
        if argument.kind in (argument.POSITIONAL_ONLY, argument.POSITIONAL_OR_KEYWORD)
    ]
    return (*named, *(f"arg{number}" for number in range(len(named), count)))[:count]


def _default_or_first(values: list[Any], default: Any) -> Any:
    is_plain = isinstance(default, int | float | str)
    same = (
        v
        for v in values
        if v is default or (is_plain and type(v) is type(default) and v == default)
    )
    return next(same, values[0])
