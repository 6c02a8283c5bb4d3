"""What is said about an optimisation."""

from dataclasses import asdict
from functools import partial
from typing import Any

from gc_backtrader.common.formatting import assignments, count, percent
from gc_backtrader.engines.grid import Grid
from gc_backtrader.report.charts import research_charts
from gc_backtrader.report.charts.live import Live
from gc_backtrader.report.charts.live_heat_map import heat_map_blocks
from gc_backtrader.report.documents.backtest import ENGINE_WORDS, run_data, run_files
from gc_backtrader.report.documents.backtest_charts import winner_chart
from gc_backtrader.report.documents.document import (
    Chart,
    Document,
    format_of,
    heading_of,
    subject,
    table_of,
)
from gc_backtrader.report.documents.statistics_tables import key_figures
from gc_backtrader.report.documents.trading_tables import comparison_table
from gc_backtrader.research.optimize import OptimizeResult

_SHOWN = ("total_return", "sharpe", "max_drawdown", "exposure", "cycles", "beats_buy_and_hold")
# The heat map's choice of metric, each with the name of its format in format.js.
_MAPPED = {
    "sharpe": {"name": "Sharpe ratio", "format": "number"},
    "sortino": {"name": "Sortino ratio", "format": "number"},
    "calmar": {"name": "Calmar ratio", "format": "number"},
    "total_return": {"name": "Return", "format": "percent"},
    "annual_return": {"name": "Annual return", "format": "percent"},
    "max_drawdown": {"name": "Worst drawdown", "format": "percent"},
    "volatility": {"name": "Volatility", "format": "percent"},
    "exposure": {"name": "Time in the market", "format": "percent"},
    "cycles": {"name": "Cycles", "format": "number"},
}


def grid_text(grid: Grid) -> str:
    def values(own: tuple[Any, ...]) -> str:
        if len(own) > 6:
            return f"{own[0]} to {own[-1]} ({len(own):,} values)"
        return "/".join(map(str, own))

    return assignments({name: values(own) for name, own in grid.axes.items()})


def describe_optimization(result: OptimizeResult, limit: int | None) -> Document:
    grid, winner, metric = result.search.grid, result.winner, result.metric
    varied = grid.varied
    top = result.ranking.iloc[:limit].reset_index()
    ranked_by = f"the mean {metric} over the symbols"
    if result.together:
        ranked_by = f"the {metric} of all the symbols in one Cerebro"
    assumptions = [
        f"Tried: {grid_text(grid) or 'the defaults'}.",
        *result.execution.describe(proportional_only=result.search.is_compiled),
        f"Ranked by {ranked_by}; an undefined ratio counts as 0.",
        f"The sweep ran {ENGINE_WORDS[result.search.engine]}, and the winner's backtest "
        f"{ENGINE_WORDS[winner.engine]}.",
    ]
    if result.search.is_compiled and (result.execution.costs.hong_kong or result.execution.lot):
        assumptions.append(
            f"The winner's rerun differs: {' '.join(result.execution.describe()[1:])}"
        )
    charts = [winner_chart(winner)]
    if len(result.surface):
        fixed = {
            name: result.best[name] for name in varied if name not in result.surface.index.names
        }
        title = f"{heading_of(metric)} by setting"
        if fixed:
            title += f", at {assignments(fixed)}"
        draw = partial(
            research_charts.heat_map,
            title,
            result.surface,
            result.best,
            f"Mean {metric}",
            format_of(metric),
        )
        caption = "A winner among similar neighbours is on a plateau; a lone one is likely luck."
        live = Live("heatMap", partial(heat_map_blocks, result, _MAPPED))
        charts.insert(0, Chart("heat-map", caption, draw, live))
    return Document(
        kind="optimize",
        title=f"{count(grid.size, 'combination')} of {winner.strategy} on {subject(winner.prices)}",
        findings=_findings(result, varied),
        assumptions=assumptions,
        tables=[
            table_of(
                "The best settings, as means over the symbols",
                top[["rank", *varied, *dict.fromkeys([metric, *_SHOWN])]],
                {"rank": ("#", str)},
            ),
            comparison_table({"Winner": winner.comparison}, winner.index_name, limit=0),
        ],
        charts=charts,
        files={"sweep": result.rows, "ranking": result.ranking.reset_index()}
        | run_files({"winner": winner}),
        data={
            "combinations": grid.size,
            "best": result.best,
            "in_sample": True,
            "engine": result.search.engine,
            "surroundings": asdict(result.surroundings) | {"shape": result.surroundings.shape},
            "ranking": top,
            "winner": run_data(winner),
        },
        settings={"strategy": winner.strategy, "grid": grid.axes, "metric": metric}
        | result.execution.as_dict()
        | {"benchmark": winner.index_name},
        prices=winner.prices,
        benchmark=winner.benchmark,
        figures=key_figures({"Backtest": winner}),
    )


def _findings(result: OptimizeResult, varied: list[str]) -> list[str]:
    around, winner, show = result.surroundings, result.winner, format_of(result.metric)
    best = assignments({name: result.best[name] for name in varied}) or "the only combination"
    findings = [
        f"The winner is {best}, with a mean {result.metric} of {show(around.best)}. As a "
        f"backtest it returns {percent(winner.total_return)}, against "
        f"{percent(winner.buy_and_hold)} for buy-and-hold.",
        "This is in-sample: the winner was picked for its score on these same prices, so expect "
        "less from it. validate shows how such picks do on later prices.",
    ]
    if winner.cycles.empty:
        findings.append("The winner makes no trades.")
    if around.shape:
        findings.append(
            f"It sits on a {around.shape}: its nearest neighbours average "
            f"{show(around.neighbours)}, and the grid's median is {show(around.median)}."
        )
    if around.on_edge:
        findings.append(f"It is at the edge of the range of {' and '.join(around.on_edge)}.")
    return findings
