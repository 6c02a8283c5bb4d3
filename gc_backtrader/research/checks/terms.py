"""The terms of trading on which a set-up is tested."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from gc_backtrader.account.costs import HONG_KONG, Costs
from gc_backtrader.account.execution import Execution, has_opens
from gc_backtrader.engines.setups.base import Setup

FILL, COSTS = "next-open", 0.001
_OPTIONS = ("trade_from", "cash_rate", "borrow_rate")


class Changes(NamedTuple):
    """What a validation changed in the set-up without being asked."""

    adds_costs: bool
    moves_fill: bool  # from the signal's close
    without_opens: list[str]  # the symbols for which the next close stands in


def realistic(setup: Setup, given: Mapping[str, Any]) -> tuple[Setup, Changes]:
    """The terms ``given`` over the set-up's, and a cost and a later fill where it has neither."""
    stated = setup.execution
    execution, lacking = _terms(stated, given), []
    if execution.fill == "next-open":
        lacking = [symbol for symbol, frame in setup.frames.items() if not has_opens(frame)]
    if len(lacking) == len(setup.frames):
        execution = replace(execution, fill="next-close")
    elif lacking:
        setup = setup.with_prices(partial(_opening_at_the_close, lacking))
    changes = Changes(
        adds_costs=stated.costs == Costs() and "costs" not in given,
        moves_fill=stated.fill == "close" and "fill" not in given,
        without_opens=lacking,
    )
    return setup.with_terms(execution), changes


def _terms(stated: Execution, given: Mapping[str, Any]) -> Execution:
    usual = Costs(COSTS) if stated.costs == Costs() else stated.costs
    costs = Costs.of(
        given.get("costs", HONG_KONG if usual.hong_kong else usual.flat),
        given.get("brokerage", usual.brokerage),
        given.get("slippage", usual.slippage),
        given.get("instrument"),
    )
    if costs.hong_kong and "instrument" not in given:
        costs = replace(costs, instrument=usual.instrument)
    options = {name: given[name] for name in _OPTIONS if name in given}
    checked = stated.with_options(**options)
    return replace(
        stated,
        fill=given.get("fill", FILL if stated.fill == "close" else stated.fill),
        costs=costs,
        **{name: getattr(checked, name) for name in options},
    )


def _opening_at_the_close(symbols: list[str], symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(open=frame["close"]) if symbol in symbols else frame
