"""A backtest's key figures, statistics, worst drawdowns, and returns by year and month."""

import calendar
from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from gc_backtrader.account.curves import worst_drawdowns
from gc_backtrader.account.metric_table import METRIC_TABLE
from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.formatting import MISSING, date, money, number, percent, printable
from gc_backtrader.report.documents.document import (
    Format,
    KeyFigure,
    Table,
    format_of,
    share,
    table_of,
)
from gc_backtrader.report.documents.trading_tables import market_metric, shared_sizing

_TENTHS = partial(percent, digits=1)


def _duration(days: float) -> str:
    if days >= 1 or not days:
        return f"{days:,.0f} days" if days >= 100 or days == int(days) else f"{days:.1f} days"
    return f"{days * 24:.1f} hours" if days * 24 >= 1 else f"{days * 1440:.1f} minutes"


_STATISTICS: dict[str, tuple[str, Format]] = {
    "profit": ("Profit", money),
    "costs_paid": ("Costs paid", money),
    "profit_factor": ("Profit factor", number),
    "cash_profit_factor": ("Profit factor, in cash", number),
    "mean_cycle": ("Mean cycle", percent),
    "best_cycle": ("Best cycle", percent),
    "worst_cycle": ("Worst cycle", percent),
    "mean_holding_days": ("Mean holding time", _duration),
    "longest_drawdown_days": ("Longest drawdown", _duration),
    "turnover": ("Turnover a year", share),
}


def statistics_table(runs: Mapping[str, BacktestResult]) -> Table:
    wholes = [run.statistics.iloc[-1] for run in runs.values()]
    hidden = "cash_profit_factor" if shared_sizing(runs) == "all-in" else "profit_factor"
    rows = [
        [label, *(MISSING if pd.isna(whole[name]) else show(whole[name]) for whole in wholes)]
        for name, (label, show) in _STATISTICS.items()
        if name != hidden
    ]
    return Table(
        title="Statistics of the portfolio",
        headings=["", *map(printable, runs)],
        rows=rows,
        is_text=[True, *(False for _ in runs)],
        note="A cycle is a trade from entry to exit; open ones are left out of these figures.",
        is_sortable=False,
    )


def yearly_table(runs: Mapping[str, BacktestResult]) -> Table:
    first = next(iter(runs.values()))
    columns = [(name, run.yearly_returns["strategy"]) for name, run in runs.items()]
    columns.append(("Buy and hold", first.yearly_returns["buy_and_hold"]))
    if "index" in first.curves:
        columns.append((str(first.index_name), first.yearly_returns["index"]))
    frame = pd.DataFrame({str(i): values for i, (_, values) in enumerate(columns)})
    headings: dict[str, tuple[str, Format]] = {"year": ("Year", str)}
    headings |= {str(i): (name, percent) for i, (name, _) in enumerate(columns)}
    note = "The first and the last year count the dates that they have."
    return table_of("Returns by year", frame.reset_index(), headings, note)


def monthly_table(title: str, run: BacktestResult) -> Table:
    returns = run.monthly_returns["strategy"]
    by_year = returns.groupby([returns.index.year, returns.index.month]).first().unstack()
    frame = by_year.astype(object).where(by_year.notna(), "").rename(columns=str)
    headings: dict[str, tuple[str, Format]] = {"year": ("Year", str)}
    headings |= {str(month): (calendar.month_abbr[month], _TENTHS) for month in range(1, 13)}
    table = table_of(title, frame.rename_axis("year").reset_index(), headings)
    return replace(table, is_shaded=True)


def drawdown_table(title: str, run: BacktestResult) -> Table:
    growth = run.curves["strategy"]
    worst = worst_drawdowns(growth)
    note = "Each lasts from a peak to the bar that regains it, or to the last bar."
    if worst.empty:
        note = "The equity never fell." if growth.notna().all() else "The growth is undefined."
    worst["recovery"] = worst["recovery"].astype(object).where(worst["recovery"].notna(), "not yet")
    headings: dict[str, tuple[str, Format]] = {
        "depth": ("Depth", percent),
        "peak": ("Peak", date),
        "trough": ("Trough", date),
        "recovery": ("Regained", date),
        "days": ("Length", _duration),
    }
    return table_of(title, worst, headings, note)


def key_figures(runs: Mapping[str, BacktestResult]) -> list[KeyFigure]:
    """The portfolio's, beside buy-and-hold's."""
    comparison = next(iter(runs.values())).comparison
    held = comparison[comparison["series"] == "buy_and_hold"].iloc[-1]
    figures = []
    in_market = market_metric(shared_sizing(runs))
    for metric in (
        "total_return",
        "annual_return",
        "sharpe",
        "max_drawdown",
        in_market,
        "win_rate",
    ):
        label, show = METRIC_TABLE[metric].label, format_of(metric)
        values = {name: show(run.metrics[metric].iloc[-1]) for name, run in runs.items()}
        figures.append(
            KeyFigure(label, values, "" if pd.isna(held[metric]) else show(held[metric]))
        )
    return figures
