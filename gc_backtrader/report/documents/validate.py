"""What is said about a validation."""

import math
from dataclasses import asdict
from functools import partial
from typing import Any, Literal

import pandas as pd

from gc_backtrader.common.formatting import (
    assignments,
    count,
    label,
    p_value,
    percent,
    rate,
    some,
    span,
)
from gc_backtrader.errors import option
from gc_backtrader.report.charts import research_charts
from gc_backtrader.report.documents.curves import curves_chart
from gc_backtrader.report.documents.document import (
    Brief,
    Chart,
    Document,
    Outcome,
    Question,
    questions_table,
    subject,
)
from gc_backtrader.report.documents.optimize import grid_text
from gc_backtrader.report.documents.validation_tables import step_names, tables_of
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.terms import COSTS
from gc_backtrader.research.checks.verdict.rules import Verdict

_ROOM = 1000  # letters
_MAIN_ASSUMPTIONS = 4


def describe_validation(result: ValidationResult, limit: int | None) -> Document:
    walk, verdict, assumptions = result.walk_forward, result.verdict, _assumptions(result)
    questions = [Question(a.question, a.answer, a.figure, a.is_good) for a in verdict.answers]
    files = {
        "ladder": result.ladder.reset_index(),
        "windows": result.grid.readable(walk.windows),
        "walk_forward": walk.curves.reset_index(),
        "fragility": result.fragility,
        "rivals": result.rivals.reset_index(),
        "lead": result.lead.reset_index(),
        "by_symbol": result.by_symbol.reset_index(),
        "by_year": result.by_year.reset_index(),
    }
    # A strategy's param keeps its place where an option has its name.
    options: dict[str, Any] = {
        "strategy": result.strategy,
        "under_test": result.under_test,
        "engine": result.engine,
    }
    options |= result.execution.options()
    if result.ranked_by.min_cycles:
        options["min_cycles"] = result.ranked_by.min_cycles
    return Document(
        kind="validate",
        title=f"Validation of {result.strategy} on {subject(result.prices)}",
        findings=verdict.sentences,
        outcome=Outcome(verdict.sentences[0], _tone(verdict)),
        questions=questions,
        brief=_brief(verdict, questions, assumptions),
        assumptions=assumptions,
        tables=tables_of(result, limit),
        charts=_charts(result),
        files=files,
        data=_data(result, files),
        settings=result.settings
        | {"grid": result.grid.axes, "fill": result.execution.fill}
        | result.execution.costs.as_dict()
        | asdict(result.schedule)
        | result.grid.sampling
        | {"seed": result.seed}
        | {name: value for name, value in options.items() if name not in result.settings},
        prices=result.prices,
    )


def _brief(verdict: Verdict, questions: list[Question], assumptions: list[str]) -> Brief:
    """Remarks give way to cautions, so that the screen keeps room for the main assumptions."""
    has_room = sum(map(len, verdict.cautions + verdict.remarks)) < _ROOM
    return Brief(
        [verdict.sentences[0], *verdict.cautions],
        questions_table(questions),
        [*(verdict.remarks if has_room else []), *assumptions[:_MAIN_ASSUMPTIONS]],
    )


def _tone(verdict: Verdict) -> Literal["good", "bad", "unsure"]:
    if verdict.outcome == "edge":
        return "good"
    is_settled = verdict.looks_ahead or (verdict.is_conclusive and verdict.outcome == "no_edge")
    return "bad" if is_settled else "unsure"


def _assumptions(result: ValidationResult) -> list[str]:
    """What matters most comes first, as a terminal may drop the rest."""
    shown = {name: label(value) for name, value in result.settings.items()}
    best = f", the best by {result.ranked_by.formula}" if result.under_test == "best" else ""
    searched = grid_text(result.grid) if result.grid.size > 1 else "nothing else"
    conduct = result.conduct
    sizing = "pooled" if result.is_pooled and conduct.sizing == "sized" else conduct.sizing
    fills, costs, *other_terms = conduct.terms.describe(len(result.prices), sizing)
    assumptions = [
        f"Under test{best}: {assignments(shown) or result.strategy}. Searched: {searched}.",
        " ".join([fills, *_fill_changes(result)]),
        _costs(result, costs),
        *result.grid.notes,
        *other_terms,
    ]
    if minimum := result.ranked_by.min_cycles:
        assumptions.append(f"Settings with fewer cycles than {minimum:g} rank after the others.")
    if conduct.refusals:
        assumptions.append(f"The broker refused {count(conduct.refusals, 'order')}.")
    if result.index is not None:
        index = result.index
        assumptions.append(
            f"The tests are against buy-and-hold. {index.name} returns "
            f"{percent(index.iloc[-1] / index.iloc[0] - 1)} from {span(*index.index[[0, -1]])}."
        )
    if len(result.prices) > 1:
        assumptions.append("Buy-and-hold puts an equal sum in each symbol, and leaves it there.")
    return [*assumptions, "Symbols picked today are survivors, which flatters their returns."]


def _fill_changes(result: ValidationResult) -> list[str]:
    if result.execution.fill == "close":
        return []
    changes, said = result.changes, []
    if changes.moves_fill:
        said.append(
            "The set-up fills at the signal's close, and validate moved that, as a real order "
            f"can't know the close; {option('fill', 'close')} keeps it."
        )
    if lacking := [symbol for symbol in result.without_opens if symbol in result.prices]:
        said.append(f"There are no opens for {some(lacking, 3)}, so the next close stands in.")
    return said


def _costs(result: ValidationResult, as_run: str) -> str:
    """``as_run`` stands, unless the added cost was paid. A strategy may have replaced it."""
    paid, added = result.conduct.commission_rate, result.execution.costs
    if not (result.changes.adds_costs and (paid is None or math.isclose(paid, added.steady_rate))):
        return as_run
    return (
        f"{added.describe()} The set-up has no costs, so validate added {rate(COSTS)} a side; "
        f"{option('costs', 0)} leaves that out."
    )


def _charts(result: ValidationResult) -> list[Chart]:
    walk, timing, steps = result.walk_forward, result.timing, step_names(result)
    caption = "Skill would put the line to the right of nearly all the shifts."
    if result.is_picked and result.search.combinations > 1:
        caption += " Each shift shows the grid's best, since the settings were picked from it."
    curves = {steps[step]: curve for step, curve in result.curves.iloc[:, :-1].items()}
    return [
        curves_chart(
            "walk-forward",
            "Out of sample: each stretch trades the settings that did best before it."
            if result.grid.size > 1
            else "The later dates, with the same settings throughout.",
            "Walk-forward",
            {"Out of sample": walk.curves["strategy"]},
            walk.curves["buy_and_hold"],
        ),
        curves_chart(
            "ladder",
            "The settings under test, from the most generous fill and costs to the real ones.",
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
                f"Timing against shifted positions: p = {p_value(timing.p_value)}",
                timing.gain,
                timing.shifted,
            ),
        ),
    ]


def _data(result: ValidationResult, files: dict[str, pd.DataFrame]) -> dict[str, Any]:
    walk, verdict, timing = result.walk_forward, result.verdict, result.timing
    peeking = result.look_ahead
    return {
        "verdict": {
            "outcome": verdict.outcome,
            "checks": verdict.checks,
            "is_fragile": verdict.is_fragile,
            "is_conclusive": verdict.is_conclusive,
            "looks_ahead": verdict.looks_ahead,
            "answers": [asdict(answer) for answer in verdict.answers],
        },
        "ladder": files["ladder"],
        "break_even_cost": result.break_even_cost,
        "walk_forward": {
            "windows": files["windows"],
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
        "look_ahead": vars(peeking)
        | {"foresight": peeking.foresight and asdict(peeking.foresight)},
        "later_fill": result.later_fill and asdict(result.later_fill),
        "size": asdict(result.size),
    }
