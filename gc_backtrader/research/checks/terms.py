"""The terms of trading on which an optimisation's winner is tested."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from gc_backtrader.account.costs import HONG_KONG, Costs
from gc_backtrader.account.execution import Execution

FILL, COSTS = "next-open", 0.001
_OPTIONS = ("trade_from", "cash_rate", "borrow_rate")
TERMS = ("fill", "costs", "brokerage", "slippage", "instrument", *_OPTIONS)


def realistic(own: Execution, given: Mapping[str, Any]) -> Execution:
    """``given`` over the optimisation's ``own``, and validation's defaults over the paper's."""
    stated = Costs(COSTS) if own.costs == Costs() else own.costs
    costs = Costs.of(
        given.get("costs", HONG_KONG if stated.hong_kong else stated.flat),
        given.get("brokerage", stated.brokerage),
        given.get("slippage", stated.slippage),
        given.get("instrument"),
    )
    if costs.hong_kong and "instrument" not in given:
        costs = replace(costs, instrument=stated.instrument)
    options = {name: given[name] for name in _OPTIONS if name in given}
    checked = own.with_options(**options)
    return replace(
        own,
        fill=given.get("fill", FILL if own.fill == "close" else own.fill),
        costs=costs,
        **{name: getattr(checked, name) for name in options},
    )
