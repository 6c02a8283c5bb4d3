"""The terms of trading on which a set-up is tested."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from gc_backtrader.account.costs import Costs
from gc_backtrader.account.execution import Execution
from gc_backtrader.common.options import TERMS
from gc_backtrader.engines.setups.base import Setup

FILL, COSTS = "next-open", 0.001


class Changes(NamedTuple):
    """What a validation changed in the set-up without being asked."""

    adds_costs: bool
    moves_fill: bool  # from the signal's close
    without_opens: list[str]  # the symbols for which the next close stands in
    asked: Execution  # the terms without these changes


def realistic(setup: Setup, given: Mapping[str, Any]) -> tuple[Setup, Changes]:
    """The terms ``given`` over the set-up's, and a cost and a later fill where it has neither."""
    stated = setup.execution
    execution, lacking = _terms(stated, given), []
    if execution.fill == "next-open":
        lacking = [symbol for symbol, frame in setup.frames.items() if frame["open"].isna().all()]
    if len(lacking) == len(setup.frames):
        execution = replace(execution, fill="next-close")
    elif lacking:
        setup = setup.with_prices(partial(_opening_at_the_close, lacking))
    changes = Changes(
        adds_costs=stated.costs == Costs() and "costs" not in given,
        moves_fill=stated.fill == "close" and "fill" not in given,
        without_opens=lacking,
        asked=_with_given(stated, given),
    )
    return setup.with_terms(execution), changes


def _with_given(terms: Execution, given: Mapping[str, Any]) -> Execution:
    return terms.changed({name: given[name] for name in TERMS if name in given})


def _terms(stated: Execution, given: Mapping[str, Any]) -> Execution:
    usual = replace(
        stated,
        fill=FILL if stated.fill == "close" else stated.fill,
        costs=Costs(COSTS) if stated.costs == Costs() else stated.costs,
    )
    return _with_given(usual, given)


def _opening_at_the_close(symbols: list[str], symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(open=frame["close"]) if symbol in symbols else frame
