"""The tables of a validation."""

from functools import partial

import pandas as pd

from gc_backtrader.common.formatting import count, date, number, p_value, percent, rate
from gc_backtrader.report.documents.document import Format, Table, table_of
from gc_backtrader.research.checks.performance import fragility, rivals
from gc_backtrader.research.checks.performance.lead import LEVEL, POWER
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.verdict.rules import PASSES_IF, RULES

_STEPS = {
    "paper": "Signal close, no costs",
    "later_fill": "{fill}, no costs",
    "with_costs": "{fill}, with costs",
    "buy_and_hold": "Buy and hold",
}
_RIVALS = {
    "strategy": "Strategy",
    "buy_and_hold": "Buy and hold",
    "same_exposure": "Same exposure",
    "cash": "Cash",
    "average_cross": f"{rivals.FAST}/{rivals.SLOW} average cross",
    "least_squares": "Same rule, least squares",
}
_rough = partial(percent, digits=1)


def tables_of(result: ValidationResult, limit: int | None) -> list[Table]:
    tables = [_ladder(result, step_names(result)), _windows(result), _luck(result)]
    tables += [_fragility(result), _rivals(result), _lead(result), _years(result)]
    if result.without_best is not None:
        tables.append(_symbols(result, limit))
    return [*tables, _checks(result)]


def step_names(result: ValidationResult) -> dict[str, str]:
    fill = result.execution.fill.replace("-", " ").capitalize()
    return {step: _STEPS[step].format(fill=fill) for step in result.ladder.index}


def _ladder(result: ValidationResult, steps: dict[str, str]) -> Table:
    columns = ["total_return", "annual_return", "sharpe", "max_drawdown", "beats_buy_and_hold"]
    frame = result.ladder[columns].astype(object).rename(index=steps)
    frame.iloc[-1, -1] = ""
    if len(result.prices) == 1 or result.is_pooled:
        frame = frame.drop(columns="beats_buy_and_hold")
    note = ""
    if later := result.later_fill:
        fill = later.fill.replace("-", " ")
        note = f"At the {fill}, with the same costs, the return is {percent(later.total_return)}."
    return table_of("Fills and costs", frame.reset_index(names="note"), note=note)


def _windows(result: ValidationResult) -> Table:
    plan, windows = result.schedule, result.grid.readable(result.walk_forward.windows)
    past = "all bars" if plan.anchored else f"the {plan.train:,} bars"
    note = f"Each row's settings ranked first by {result.ranked_by.formula} on {past} before it."
    if result.grid.size == 1:
        note = "There are no other settings to choose from, so these are simply the later dates."
    return table_of(
        "Later data (walk-forward)",
        windows[["train_end", "test_end", *result.grid.varied, "test_return", "buy_and_hold"]],
        {"train_end": ("From", date), "test_end": ("To", date), "test_return": ("Return", percent)},
        note,
    )


def _luck(result: ValidationResult) -> Table:
    timing, search = result.timing, result.search
    is_charged = result.is_picked and search.combinations > 1
    shifts = f"Timing: p over {count(len(timing.shifted), 'shift')}"
    rows = [("Timing: log return a year that it adds", percent(timing.gain))]
    if is_charged:
        unpicked = p_value(timing.unpicked_p_value)
        rows.append(("Timing: p if the settings had not been picked", unpicked))
        shifts += " of the grid's best"
    rows += [
        (shifts, p_value(timing.p_value)),
        ("Timing: its median on nudged prices", p_value(timing.nudged_p_value)),
        ("Timing: p of the forward test", p_value(timing.forward_p_value)),
        ("Lead: p against buy-and-hold", p_value(search.tested_p_value)),
        ("Lead: p against the same exposure", p_value(search.tested_same_exposure_p_value)),
    ]
    note = "The p-values of the lead allow for the search." if is_charged else ""
    if search.combinations > 1:
        note += " The rows about the grid decide no check."
        rows += [
            ("Grid: Hansen's SPA p against buy-and-hold", p_value(search.spa_p_value)),
            ("Grid: SPA p against the same exposure", p_value(search.same_exposure_p_value)),
            ("Grid: best Sharpe ratio of the lead", number(search.best_sharpe)),
            ("Grid: the best that luck would give", number(search.expected_best_sharpe)),
            ("Grid: deflated Sharpe ratio (probability)", p_value(search.deflated_sharpe)),
            ("Grid: probability of backtest overfitting", p_value(search.overfitting)),
        ]
    frame = pd.DataFrame(rows, columns=["Test", "Result"])
    return table_of("Tests against luck", frame, note=note.strip())


def _fragility(result: ValidationResult) -> Table:
    changes = {"prices": "Prices nudged", "start": "Start moved"}
    headings = {"low": "5th", "median": "Median", "high": "95th", "days_changed": "Days changed"}
    frame = result.fragility.replace({"change": changes}).dropna(axis=1, how="all")
    nudges = fragility.NUDGES if result.engine == "compiled" else fragility.CEREBRO_NUDGES
    return table_of(
        "Steadiness: percentiles of the total return",
        frame,
        {name: (heading, _rough) for name, heading in headings.items()} | {"change": ("", str)},
        f"Signals from {nudges} sets of prices nudged by {result.nudge}, or from a start up to "
        f"{count(max(fragility.DELAYS), 'bar')} later, traded at the real prices.",
        keys=2 if "floor" in frame else 1,
    )


def _rivals(result: ValidationResult) -> Table:
    charged = result.execution.costs
    costs = "its costs" if charged.hong_kong else f"pay {rate(charged.steady_rate)} a side"
    frame = result.rivals[["total_return", "annual_return", "sharpe", "max_drawdown"]]
    return table_of(
        "Better than what?",
        frame.rename(index=_RIVALS).reset_index(),
        note="Same exposure holds each symbol all the time, at the strategy's mean exposure to it. "
        f"The rivals other than buy-and-hold have the strategy's fill, and {costs}.",
    )


def _lead(result: ValidationResult) -> Table:
    headings = {"lead": "Lead", "low": "From", "high": "To", "detectable": "Detectable"}
    picked = " Both allow for picking from the grid." if result.is_picked else ""
    return table_of(
        "The lead, in log return a year",
        result.lead.rename(index=_RIVALS).reset_index(),
        {name: (heading, _rough) for name, heading in headings.items()} | {"rival": ("Over", str)},
        f"From and To are a {1 - LEVEL:.0%} interval. Detectable is the true lead that a one-sided "
        f"test of this lead alone would find {POWER:.0%} of the time; the verdict has more checks."
        + (picked if result.search.combinations > 1 else ""),
    )


def _years(result: ValidationResult) -> Table:
    columns = {name: (_RIVALS[name], percent) for name in result.by_year}
    return table_of("By year", result.by_year.reset_index(), columns | {"year": ("Year", str)})


def _symbols(result: ValidationResult, limit: int | None) -> Table:
    symbols, rest = result.by_symbol, result.without_best
    assert rest is not None
    shown = symbols.sort_values("p_value", kind="stable").iloc[:limit]
    title = "By symbol"
    if len(shown) < len(symbols):
        title += f": the {len(shown)} of {len(symbols):,} with the best timing"
    columns: dict[str, tuple[str, Format]] = {
        "p_value": ("Timing p", p_value),
        "q_value": ("q", p_value),
    }
    without = "the mean return is"
    if result.is_pooled:  # a symbol then has no money of its own to have a return on
        shown = shown.assign(total_return=shown["total_return"] / len(symbols))
        columns |= {"total_return": ("Contribution", percent), "exposure": ("Mean weight", _rough)}
        without = "the others' contributions, scaled to the whole account, are"
    return table_of(
        title,
        shown.reset_index(),
        columns,
        f"Symbols whose timing holds at a false-discovery rate (q) of {LEVEL:.0%}: "
        f"{(symbols['q_value'] <= LEVEL).sum():,} of {len(symbols):,}. Without {rest.symbol}, "
        f"which has the largest lead, {without} {percent(rest.total_return)} against "
        f"buy-and-hold's {percent(rest.buy_and_hold)}.",
    )


def _checks(result: ValidationResult) -> Table:
    verdict, peeking = result.verdict, result.look_ahead
    failed = "void" if verdict.looks_ahead else "failed"
    rows = [(name, "passed" if ok else failed) for name, ok in verdict.checks.items()]
    if peeking.first_date is not None:
        rows.append(("look-ahead", f"found on {date(peeking.first_date)}"))
    elif peeking.is_in_doubt:
        rows.append(("look-ahead", "can't be checked"))
    elif peeking.cuts:
        rows.append(("look-ahead", f"none at {count(peeking.cuts, 'cut')}"))
    frame = pd.DataFrame(rows, columns=["Check", "Result"])
    frame["Passes if"] = [PASSES_IF.get(name, "no order depends on later data") for name, _ in rows]
    return table_of("The verdict's checks", frame, note=RULES)
