"""What is said about a validation."""

from dataclasses import asdict
from functools import partial

import pandas as pd

from gc_backtrader.common.formatting import (
    assignments,
    count,
    date,
    number,
    p_value,
    percent,
    some,
    span,
)
from gc_backtrader.report.charts import research_charts, trading_charts
from gc_backtrader.report.documents.document import Chart, Document, Table, subject, table_of
from gc_backtrader.report.documents.optimize import grid_text
from gc_backtrader.research.checks import fragility
from gc_backtrader.research.checks.verdict import RULES
from gc_backtrader.research.validate import ValidationResult

_STEPS = {
    "paper": "Signal close, no costs",
    "later_fill": "{fill}, no costs",
    "with_costs": "{fill}, with costs",
    "buy_and_hold": "Buy and hold",
}


def describe_validation(result: ValidationResult, limit: int | None) -> Document:
    walk, verdict, timing = result.walk_forward, result.verdict, result.timing
    fill = result.execution.fill.replace("-", " ").capitalize()
    steps = {step: _STEPS[step].format(fill=fill) for step in result.ladder.index}
    assumptions = [
        f"Under test: {assignments(result.settings)}.",
        f"Searched: {grid_text(result.grid)}.",
        *result.execution.describe(proportional_only=True),
    ]
    if result.without_opens:
        lacking = some(result.without_opens, 3)
        assumptions.append(f"There are no opens for {lacking}, so the next close stands in.")
    if result.index is not None:
        index = result.index
        assumptions.append(
            f"The tests are against buy-and-hold. {index.name} returns "
            f"{percent(index.iloc[-1] / index.iloc[0] - 1)} from {span(*index.index[[0, -1]])}."
        )
    assumptions.append("Symbols picked today are survivors, which flatters their returns.")
    equity = trading_charts.equity_chart
    curves = {steps[step]: curve for step, curve in result.curves.iloc[:, :-1].items()}
    charts = [
        Chart(
            "walk-forward",
            "Out of sample: each stretch trades the settings that did best before it.",
            partial(
                equity,
                "Walk-forward",
                {"Out of sample": walk.curves["strategy"]},
                walk.curves["buy_and_hold"],
            ),
        ),
        Chart(
            "ladder",
            "The settings under test, from the paper's assumptions to real ones.",
            partial(equity, "Fills and costs", curves, result.curves["buy_and_hold"], result.index),
        ),
        Chart(
            "timing",
            "Skill would put the line to the right of nearly all the shifts.",
            partial(
                research_charts.timing_chart,
                f"Timing against luck: p = {p_value(timing.p_value)}",
                timing.gain,
                timing.shifted,
            ),
        ),
    ]
    files = {
        "ladder": result.ladder.reset_index(),
        "windows": walk.windows,
        "walk_forward": walk.curves.reset_index(),
        "fragility": result.fragility,
    }
    return Document(
        kind="validate",
        title=f"Validation of RideMood on {subject(result.prices)}",
        findings=verdict.sentences,
        assumptions=assumptions,
        tables=[
            _ladder(result, steps),
            _windows(result),
            _luck(result),
            _fragility(result),
            _checks(result),
        ],
        charts=charts,
        files=files,
        data={
            "verdict": {
                "outcome": verdict.outcome,
                "checks": verdict.checks,
                "is_fragile": verdict.is_fragile,
            },
            "ladder": files["ladder"],
            "break_even_cost": result.break_even_cost,
            "walk_forward": {"windows": walk.windows, "metrics": walk.metrics.reset_index()},
            "timing": {
                "gain": timing.gain,
                "p_value": timing.p_value,
                "shifts": len(timing.shifted),
            },
            "search": asdict(result.search),
            "fragility": result.fragility,
        },
        settings=result.settings
        | {"grid": result.grid.axes, "fill": result.execution.fill}
        | result.execution.costs.as_dict()
        | asdict(result.schedule)
        | {"seed": result.seed},
        prices=result.prices,
    )


def _ladder(result: ValidationResult, steps: dict[str, str]) -> Table:
    columns = ["total_return", "annual_return", "sharpe", "max_drawdown", "beats_buy_and_hold"]
    frame = result.ladder[columns].astype(object).rename(index=steps)
    frame.iloc[-1, -1] = ""
    return table_of("1. From the paper's assumptions to real ones", frame.reset_index(names="note"))


def _windows(result: ValidationResult) -> Table:
    plan, windows = result.schedule, result.walk_forward.windows
    past = "all bars" if plan.anchored else f"the {plan.train:,} bars"
    return table_of(
        "2. Walk-forward",
        windows[["train_end", "test_end", *result.grid.varied, "test_return", "buy_and_hold"]],
        {"train_end": ("From", date), "test_end": ("To", date), "test_return": ("Return", percent)},
        f"Each row's settings had the best mean {plan.metric} on {past} up to its first date.",
    )


def _luck(result: ValidationResult) -> Table:
    timing, search = result.timing, result.search
    rows = [
        ("Timing: log return a year that it adds", percent(timing.gain)),
        (f"Timing: p over {count(len(timing.shifted), 'shift')}", p_value(timing.p_value)),
        ("Search: Hansen's SPA p against buy-and-hold", p_value(search.spa_p_value)),
        ("Search: best Sharpe ratio of the lead", number(search.best_sharpe)),
        ("Search: the best that luck would give", number(search.expected_best_sharpe)),
        ("Search: deflated Sharpe ratio (probability)", p_value(search.deflated_sharpe)),
    ]
    frame = pd.DataFrame(rows, columns=["Test", "Result"])
    return table_of("3 and 4. Timing and the search against luck", frame)


def _fragility(result: ValidationResult) -> Table:
    changes = {"prices": "Prices nudged", "start": "Start moved"}
    headings = {"low": "5th", "median": "Median", "high": "95th", "days_changed": "Days changed"}
    return table_of(
        "5. Fragility: percentiles of the total return",
        result.fragility.replace({"change": changes}),
        {name: (heading, partial(percent, digits=1)) for name, heading in headings.items()}
        | {"change": ("", str)},
        f"Signals from {fragility.NUDGES} sets of nudged prices, or from a start up to "
        f"{max(fragility.DELAYS)} bars later, traded at the real prices.",
        keys=2,
    )


def _checks(result: ValidationResult) -> Table:
    rows = [(name, "passed" if ok else "failed") for name, ok in result.verdict.checks.items()]
    return table_of(
        "The verdict's checks", pd.DataFrame(rows, columns=["Check", "Result"]), note=RULES
    )
