"""What is said about an optimisation."""

from dataclasses import asdict
from functools import partial

import numpy as np
import pandas as pd

from gc_backtrader.account.metric_table import METRIC_TABLE
from gc_backtrader.common.formatting import assignments, count, label, number, percent, some
from gc_backtrader.engines.grid import Grid
from gc_backtrader.report.charts.heat_map import heat_map
from gc_backtrader.report.charts.live import Live
from gc_backtrader.report.charts.live_heat_map import heat_map_blocks
from gc_backtrader.report.charts.score_map import ScoreMap
from gc_backtrader.report.documents.assumptions import assumptions_of, key_assumptions
from gc_backtrader.report.documents.backtest import ENGINE_WORDS, run_data, run_files
from gc_backtrader.report.documents.backtest_charts import winner_chart
from gc_backtrader.report.documents.document import (
    Brief,
    Chart,
    Document,
    Format,
    Table,
    format_of,
    subject,
    table_of,
)
from gc_backtrader.report.documents.findings import cautions_of
from gc_backtrader.report.documents.statistics_tables import key_figures
from gc_backtrader.report.documents.trading_tables import comparison_table, market_metric
from gc_backtrader.research.search.optimizing import OptimizeResult
from gc_backtrader.research.search.ranking import CUSTOM

_SHOWN = ("total_return", "sharpe", "max_drawdown")
# The heat map's choice of metric, each with the name of its format in format.js.
_MAPPED = {
    name: {
        "name": metric.label,
        "format": "percent" if metric.format in ("percent", "share") else "number",
    }
    for name, metric in METRIC_TABLE.items()
    if metric.is_swept and metric.format != "flag"
}
_SCORE = {CUSTOM: {"name": "Score", "format": "number"}}


def grid_text(grid: Grid) -> str:
    def values(labels: list[str]) -> str:
        if len(labels) > 6:
            return f"{labels[0]} to {labels[-1]} ({len(labels):,} values)"
        return "/".join(labels)

    return assignments({name: values(labels) for name, labels in grid.labels.items()})


def describe_optimization(result: OptimizeResult, limit: int | None) -> Document:
    grid, winner = result.grid, result.winner
    ranking = result.ranking.reset_index(names=_spare_name("rank", grid))
    findings = [_headline(result), *_cautions(result), *_surroundings(result)]
    best = _ranking_table(result, grid.readable(ranking.iloc[:limit]))
    return Document(
        kind="optimize",
        title=f"{count(grid.size, 'combination')} of {winner.strategy} on {subject(winner.prices)}",
        findings=findings,
        assumptions=_assumptions(result),
        tables=[
            best,
            comparison_table({"Winner": winner.comparison}, winner.index_name, 0, winner.sizing),
        ],
        charts=[*_heat_map(result, best), winner_chart(winner)],
        files={"sweep": grid.readable(result.rows), "ranking": grid.readable(ranking)}
        | ({"failures": result.failures} if len(result.failures) else {})
        | run_files({"winner": winner}),
        data={
            "combinations": grid.size,
            "best": result.best,
            "in_sample": True,
            "engine": result.sweep.engine,
            "surroundings": asdict(result.surroundings) | {"shape": result.surroundings.shape},
            "ranking": ranking.iloc[:limit],
            "failed_combinations": result.failures,
            "winner": run_data(winner),
        },
        settings={"strategy": winner.strategy, "grid": grid.axes, "metric": result.metric}
        | ({"formula": result.ranked_by.formula} if result.metric == CUSTOM else {})
        | {"min_cycles": result.ranked_by.min_cycles}
        | grid.sampling
        | winner.terms.as_dict()
        | {"benchmark": winner.index_name},
        prices=winner.prices,
        benchmark=winner.benchmark,
        figures=key_figures({"Backtest": winner}),
        brief=Brief(findings, best, [_tried(result), *key_assumptions(winner)]),
    )


def _spare_name(column: str, grid: Grid) -> str:
    """A param keeps its name, if a column of ours would have had it."""
    return f"{column}_" if column in grid.axes else column


def _metric_words(result: OptimizeResult) -> tuple[str, Format]:
    """The metric's name within a sentence, and its format."""
    if result.metric == CUSTOM:
        return "score", lambda value: number(value, 3)
    label = METRIC_TABLE[result.metric].label
    return label if label.endswith("ratio") else label.lower(), format_of(result.metric)


def _is_a_mean(result: OptimizeResult) -> bool:
    return len(result.sweep.symbols) > 1


def _headline(result: OptimizeResult) -> str:
    """The tiles show the winner's backtest, whose figure may differ from the one that ranked it."""
    winner, (name, show) = result.winner, _metric_words(result)
    best = (
        result.grid.describe(result.best_number) if result.grid.varied else "the only combination"
    )
    score = ranked = show(result.surroundings.best)
    if result.metric != CUSTOM:
        score = show(winner.metrics[result.metric].iloc[-1])
    outcome = f"returns {percent(winner.total_return)}, against {percent(winner.buy_and_hold)}"
    opening = f"The winner is {best}. It {outcome} for buy-and-hold"
    if _is_a_mean(result):
        as_one = "" if result.metric == CUSTOM else f", and {score} for them as one portfolio"
        return (
            f"{opening}. Its {name} is {ranked} as a mean of the symbols, which ranked it{as_one}."
        )
    if score != ranked:
        return f"{opening}. Its {name} is {ranked} in the sweep, and {score} in its backtest."
    return f"{opening}, and its {name} is {ranked}."


def _cautions(result: OptimizeResult) -> list[str]:
    grid, is_ruined = result.grid, result.means["is_ruined"] > 0
    found = [
        "This is in-sample: the winner was picked for its score on these same prices, so expect "
        "less from it. validate shows how such picks do on later prices."
    ]
    if is_ruined.all():
        found.insert(0, "Every combination ruined an account, so none of them is fit to trade.")
    elif is_ruined.any():
        ruined = count(int(is_ruined.sum()), "combination")
        found.append(f"Ranked last, for taking an account to zero: {ruined} of {grid.size:,}.")
    if result.ranked_by.has_few_cycles(result.sweep.metrics)[result.best_number]:
        found.append("The winner has too few cycles, but all those with enough were ruined.")
    found += [f"In the winner's backtest: {caution}" for caution in cautions_of(result.winner)]
    if result.winner.cycles.empty:
        found.append("The winner makes no trades.")
    if len(result.failures):
        failed = some((f"({params})" for params in result.failures["params"]), 3)
        found.append(f"Left out: {failed}. The first raised {result.failures['error'].iloc[0]}.")
    return found


def _surroundings(result: OptimizeResult) -> list[str]:
    around, (_, show), found = result.surroundings, _metric_words(result), []
    if around.ruined_neighbours:
        found.append(
            f"It sits on a spike: {around.ruined_neighbours} of its nearest neighbours in the grid "
            "ruined an account."
        )
    elif around.shape:
        meaning = {"plateau": "similar params do well too", "spike": "similar params do worse"}
        found.append(
            f"It sits on a {around.shape} ({meaning[around.shape]}): its nearest neighbours "
            f"average {show(around.neighbours)}, and the grid's median is {show(around.median)}."
        )
    elif around.neighbours == around.best:
        return ["Its nearest neighbours score the same, so these params may make no difference."]
    if around.on_edge:
        found.append(
            f"It is at the edge of the range of {' and '.join(around.on_edge)}, so a wider range "
            "may have a better one."
        )
    return found


def _tried(result: OptimizeResult) -> str:
    return " ".join([f"Tried: {grid_text(result.grid) or 'the defaults'}.", *result.grid.notes])


def _assumptions(result: OptimizeResult) -> list[str]:
    winner, ranked_by, (name, _) = result.winner, result.ranked_by, _metric_words(result)
    if result.metric == CUSTOM:
        name = f"score, {ranked_by.formula},"
    scope = "as a mean over the symbols, each run alone" if _is_a_mean(result) else "of the account"
    ranking = f"Ranked by the {name} {scope}; an undefined ratio counts as 0."
    if ranked_by.min_cycles:
        few = count(int(ranked_by.has_few_cycles(result.sweep.metrics).sum()), "combination")
        ranking += f" Passed over for having fewer cycles than {ranked_by.min_cycles:g}: {few}."
    sentences = [
        _tried(result),
        *assumptions_of(winner),
        ranking,
        f"The sweep ran {ENGINE_WORDS[result.sweep.engine]}, and the winner's backtest "
        f"{ENGINE_WORDS[winner.engine]}.",
    ]
    execution = result.setup.execution
    if result.sweep.engine == "compiled" and not execution.is_proportional:
        sentences.append(
            "The sweep differs from the winner's backtest: it trades fractional shares. "
            + execution.costs.describe(proportional_only=True)
        )
    return sentences


def _ranking_table(result: OptimizeResult, top: pd.DataFrame) -> Table:
    metrics = [result.metric, *_SHOWN, market_metric(result.winner.sizing), "cycles"]
    metrics += ["beats_buy_and_hold"] if _is_a_mean(result) else []
    is_ruined = result.means["is_ruined"][result.order[: len(top)]] > 0
    has_few = result.ranked_by.has_few_cycles(result.sweep.metrics)[result.order[: len(top)]]
    notes = np.select([is_ruined, has_few], ["ruined", "few cycles"], "")
    rank, note = _spare_name("rank", result.grid), _spare_name("note", result.grid)
    table = top[list(dict.fromkeys([rank, *result.grid.varied, *metrics]))]
    return table_of(
        "The best params" + (", as means over the symbols" if _is_a_mean(result) else ""),
        table.assign(**{note: notes}) if is_ruined.any() or has_few.any() else table,
        {rank: ("#", str), CUSTOM: ("Score", _metric_words(result)[1])}
        # A param may have the name of another table's column.
        | {name: (name, label) for name in result.grid.varied},
    )


def _heat_map(result: OptimizeResult, best: Table) -> list[Chart]:
    if not result.grid.varied:
        return []
    scores, (name, show) = ScoreMap(result), _metric_words(result)
    heading = name[0].upper() + name[1:]
    scale = f"Mean {name}" if _is_a_mean(result) else heading
    scope = "as a mean over the symbols" if _is_a_mean(result) else "of the account"
    mapped = (_SCORE if result.metric == CUSTOM else {}) | _MAPPED
    chart = Chart(
        name="heat-map",
        caption="A winner among similar neighbours is on a plateau; a lone one is likely luck.",
        draw=partial(heat_map, scores, heading, scale, show),
        live=Live("heatMap", partial(heat_map_blocks, scores, mapped, scope)),
        table=best,
    )
    return [chart]
