"""What is said about a validation."""

from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from gc_backtrader.common.formatting import assignments, p_value, percent, some, span
from gc_backtrader.report.charts import research_charts
from gc_backtrader.report.documents.curves import curves_chart
from gc_backtrader.report.documents.document import Chart, Document, subject
from gc_backtrader.report.documents.optimize import grid_text
from gc_backtrader.report.documents.validation_tables import step_names, tables_of
from gc_backtrader.research.checks.result import ValidationResult


def describe_validation(result: ValidationResult, limit: int | None) -> Document:
    walk = result.walk_forward
    files = {
        "ladder": result.ladder.reset_index(),
        "windows": walk.windows,
        "walk_forward": walk.curves.reset_index(),
        "fragility": result.fragility,
        "rivals": result.rivals.reset_index(),
        "lead": result.lead.reset_index(),
        "by_symbol": result.by_symbol.reset_index(),
        "by_year": result.by_year.reset_index(),
    }
    # A strategy's param keeps its place where an option has its name.
    options = {
        "strategy": result.strategy,
        "under_test": result.under_test,
        "engine": result.engine,
    }
    options |= result.execution.options()
    return Document(
        kind="validate",
        title=f"Validation of {result.strategy} on {subject(result.prices)}",
        findings=result.verdict.sentences,
        assumptions=_assumptions(result),
        tables=tables_of(result, limit),
        charts=_charts(result),
        files=files,
        data=_data(result, files),
        settings=result.settings
        | {"grid": result.grid.axes, "fill": result.execution.fill}
        | result.execution.costs.as_dict()
        | asdict(result.schedule)
        | {"seed": result.seed}
        | {name: value for name, value in options.items() if name not in result.settings},
        prices=result.prices,
    )


def _assumptions(result: ValidationResult) -> list[str]:
    is_compiled = result.engine == "compiled"
    shown = {name: getattr(own, "__name__", own) for name, own in result.settings.items()}
    best = f", the best by {result.schedule.metric}" if result.under_test == "best" else ""
    assumptions = [
        f"Under test{best}: {assignments(shown) or result.strategy}.",
        f"Searched: {grid_text(result.grid) if result.grid.size > 1 else 'nothing else'}.",
        "The compiled engine made the trades."
        if is_compiled
        else "Each run had all the symbols in one Cerebro.",
        *result.execution.describe(proportional_only=is_compiled),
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
    return assumptions


def _charts(result: ValidationResult) -> list[Chart]:
    walk, timing, steps = result.walk_forward, result.timing, step_names(result)
    caption = "Skill would put the line to the right of nearly all the shifts."
    if result.is_picked and result.grid.size > 1:
        caption += " Each shift shows the grid's best, since the settings were picked from it."
    curves = {steps[step]: curve for step, curve in result.curves.iloc[:, :-1].items()}
    return [
        curves_chart(
            "walk-forward",
            "Out of sample: each stretch trades the settings that did best before it.",
            "Walk-forward",
            {"Out of sample": walk.curves["strategy"]},
            walk.curves["buy_and_hold"],
        ),
        curves_chart(
            "ladder",
            "The settings under test, from the paper's assumptions to real ones.",
            "Fills and costs",
            curves,
            result.curves["buy_and_hold"],
            result.index,
        ),
        Chart(
            "timing",
            caption,
            partial(
                research_charts.timing_chart,
                f"Timing against luck: p = {p_value(timing.p_value)}",
                timing.gain,
                timing.shifted,
            ),
        ),
    ]


def _data(result: ValidationResult, files: dict[str, pd.DataFrame]) -> dict[str, Any]:
    walk, verdict, timing = result.walk_forward, result.verdict, result.timing
    return {
        "verdict": {
            "outcome": verdict.outcome,
            "checks": verdict.checks,
            "is_fragile": verdict.is_fragile,
            "is_conclusive": verdict.is_conclusive,
            "looks_ahead": verdict.looks_ahead,
        },
        "ladder": files["ladder"],
        "break_even_cost": result.break_even_cost,
        "walk_forward": {
            "windows": walk.windows,
            "metrics": walk.metrics.reset_index(),
            "same_exposure": walk.same_exposure,
            "cash": walk.cash,
        },
        "timing": {
            "gain": timing.gain,
            "p_value": timing.p_value,
            "shifts": len(timing.shifted),
            "unpicked_p_value": timing.unpicked_p_value,
            "nudged_p_value": timing.nudged_p_value,
            "forward_p_value": timing.forward_p_value,
        },
        "search": asdict(result.search),
        "fragility": result.fragility,
        "is_picked": result.is_picked,
        **{name: files[name] for name in ("rivals", "lead", "by_symbol", "by_year")},
        "without_best": result.without_best and asdict(result.without_best),
        "look_ahead": vars(result.look_ahead),
    }
