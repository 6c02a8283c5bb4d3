"""From the paper's assumptions to real ones, a step at a time."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.metrics import NOISE, curve_metrics, equal_sleeves
from gc_backtrader.model.settings import MOST_RATE
from gc_backtrader.research.checks.panel import Panel
from gc_backtrader.research.engine.compiled import Positions


def cost_ladder(panel: Panel, positions: dict[str, Positions]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row of the portfolio's metrics for each step, and a column of its growth."""
    real = panel.execution
    steps = {Execution(): "paper"}
    steps.setdefault(Execution(real.fill), "later_fill")
    steps.setdefault(Execution(real.fill, real.costs), "with_costs")
    held = np.array([close[-1] / close[0] for close in panel.closes.values()])
    rows, curves = [], {}
    for execution, step in steps.items():
        trial = replace(panel, execution=execution)
        sleeves = [trial.sleeve(symbol, own) for symbol, own in positions.items()]
        curves[step] = equal_sleeves(sleeves)
        growth = np.array([sleeve.iloc[-1] for sleeve in sleeves])
        lead = {"lead": np.mean(growth - held), "beats_buy_and_hold": np.mean(growth > held)}
        rows.append({"step": step, "fill": execution.fill} | curve_metrics(curves[step]) | lead)
    curves["buy_and_hold"] = panel.buy_and_hold
    rows.append({"step": "buy_and_hold", "fill": ""} | curve_metrics(panel.buy_and_hold))
    return pd.DataFrame(rows).set_index("step"), pd.DataFrame(curves)


def break_even_cost(panel: Panel, positions: dict[str, Positions]) -> float:
    """The flat cost a side that uses up the lead: 0 if there is none, and at most MOST_RATE."""
    free = replace(panel, execution=Execution(panel.execution.fill))
    growth = np.array([free.sleeve(symbol, own).iloc[-1] for symbol, own in positions.items()])
    changes = [np.diff(own[:-1].astype(int), prepend=0) for own in positions.values()]
    buys, sells = (np.array([np.sum(own == sign) for own in changes]) for sign in (1, -1))
    held = panel.buy_and_hold.iloc[-1]

    def lead(cost: float) -> float:
        return float(np.mean(growth * (1 - cost) ** sells * (1 + cost) ** -buys) - held)

    if lead(0.0) <= NOISE:
        return 0.0
    return MOST_RATE if lead(MOST_RATE) > 0 else brentq(lead, 0.0, MOST_RATE, xtol=1e-12)
