"""The tables of a validation."""

from functools import partial

import pandas as pd

from gc_backtrader.common.formatting import count, date, number, p_value, percent
from gc_backtrader.report.documents.document import Table, table_of
from gc_backtrader.research.checks.performance import fragility, rivals
from gc_backtrader.research.checks.performance.lead import LEVEL, POWER
from gc_backtrader.research.checks.result import ValidationResult
from gc_backtrader.research.checks.verdict.rules import RULES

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
    shifts = f"Timing: p over {count(len(timing.shifted), 'shift')}"
    rows = [("Timing: log return a year that it adds", percent(timing.gain))]
    if result.is_picked and result.grid.size > 1:
        rows.append(
            ("Timing: p if the settings had not been picked", p_value(timing.unpicked_p_value))
        )
        shifts += " of the grid's best"
    rows += [
        (shifts, p_value(timing.p_value)),
        ("Timing: its median on nudged prices", p_value(timing.nudged_p_value)),
        ("Timing: p of the forward test", p_value(timing.forward_p_value)),
        ("Search: Hansen's SPA p against buy-and-hold", p_value(search.spa_p_value)),
        ("Search: SPA p against the same exposure", p_value(search.same_exposure_p_value)),
        ("Search: best Sharpe ratio of the lead", number(search.best_sharpe)),
        ("Search: the best that luck would give", number(search.expected_best_sharpe)),
        ("Search: deflated Sharpe ratio (probability)", p_value(search.deflated_sharpe)),
        ("Search: probability of backtest overfitting", p_value(search.overfitting)),
    ]
    frame = pd.DataFrame(rows, columns=["Test", "Result"])
    note = "The last four rows decide no check."
    return table_of("3 and 4. Timing and the search against luck", frame, note=note)


def _fragility(result: ValidationResult) -> Table:
    changes = {"prices": "Prices nudged", "start": "Start moved"}
    headings = {"low": "5th", "median": "Median", "high": "95th", "days_changed": "Days changed"}
    frame = result.fragility.replace({"change": changes}).dropna(axis=1, how="all")
    nudges = fragility.NUDGES if result.engine == "compiled" else fragility.CEREBRO_NUDGES
    return table_of(
        "5. Fragility: percentiles of the total return",
        frame,
        {name: (heading, _rough) for name, heading in headings.items()} | {"change": ("", str)},
        f"Signals from {nudges} sets of prices nudged by {result.nudge}, or from a start up to "
        f"{max(fragility.DELAYS)} bars later, traded at the real prices.",
        keys=2 if "floor" in frame else 1,
    )


def _rivals(result: ValidationResult) -> Table:
    frame = result.rivals[["total_return", "annual_return", "sharpe", "max_drawdown"]]
    return table_of(
        "Better than what?",
        frame.rename(index=_RIVALS).reset_index(),
        note="Same exposure holds each symbol all the time, at the strategy's mean exposure to it. "
        "All but buy-and-hold have the strategy's fills and costs.",
    )


def _lead(result: ValidationResult) -> Table:
    headings = {"lead": "Lead", "low": "From", "high": "To", "detectable": "Least that shows"}
    picked = " Both allow for picking from the grid." if result.is_picked else ""
    return table_of(
        "The lead, in log return a year",
        result.lead.rename(index=_RIVALS).reset_index(),
        {name: (heading, _rough) for name, heading in headings.items()} | {"rival": ("Over", str)},
        f"A {1 - LEVEL:.0%} interval, and the true lead that a test at {LEVEL:.0%} would find "
        f"{POWER:.0%} of the time.{picked if result.grid.size > 1 else ''}",
    )


def _years(result: ValidationResult) -> Table:
    own = {name: (_RIVALS[name], percent) for name in result.by_year}
    return table_of("By year", result.by_year.reset_index(), own | {"year": ("Year", str)})


def _symbols(result: ValidationResult, limit: int | None) -> Table:
    symbols, rest = result.by_symbol, result.without_best
    assert rest is not None
    shown = symbols.sort_values("p_value", kind="stable").iloc[:limit]
    title = "By symbol"
    if len(shown) < len(symbols):
        title += f": the {len(shown)} of {len(symbols):,} with the best timing"
    return table_of(
        title,
        shown.reset_index(),
        {"p_value": ("Timing p", p_value), "q_value": ("q", p_value)},
        f"Symbols whose timing holds at a false-discovery rate (q) of {LEVEL:.0%}: "
        f"{(symbols['q_value'] <= LEVEL).sum():,} of {len(symbols):,}. Without {rest.symbol}, "
        f"which has the largest lead, the mean return is {percent(rest.total_return)} against "
        f"buy-and-hold's {percent(rest.buy_and_hold)}.",
    )


def _checks(result: ValidationResult) -> Table:
    verdict, peeking = result.verdict, result.look_ahead
    failed = "void" if verdict.looks_ahead else "failed"
    rows = [(name, "passed" if ok else failed) for name, ok in verdict.checks.items()]
    if peeking.first_date is not None:
        rows.append(("look-ahead", f"found on {date(peeking.first_date)}"))
    elif not peeking.is_repeatable:
        rows.append(("look-ahead", "can't be checked"))
    elif peeking.cuts:
        rows.append(("look-ahead", f"none at {count(peeking.cuts, 'cut')}"))
    frame = pd.DataFrame(rows, columns=["Check", "Result"])
    return table_of("The verdict's checks", frame, note=RULES)
