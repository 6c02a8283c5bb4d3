"""What is said about backtests and the analyzers."""

from dataclasses import replace
from typing import Any

import pandas as pd

from gc_backtrader.account.result import BacktestResult, SideBySide
from gc_backtrader.analyzers import BenchmarkComparison, CycleTable
from gc_backtrader.common.formatting import assignments
from gc_backtrader.errors import names_flags
from gc_backtrader.report.documents.assumptions import assumptions_of, key_assumptions
from gc_backtrader.report.documents.backtest_charts import (
    account_charts,
    main_chart,
    run_name,
    trades_chart,
)
from gc_backtrader.report.documents.document import Brief, Document, Table, subject
from gc_backtrader.report.documents.findings import Runs, findings_of
from gc_backtrader.report.documents.statistics_tables import (
    drawdown_table,
    key_figures,
    monthly_table,
    statistics_table,
    yearly_table,
)
from gc_backtrader.report.documents.trading_tables import (
    comparison_table,
    contributions_table,
    cycle_table,
    refusals_table,
    returns_table,
    shared_sizing,
    summary_table,
)

ENGINE_WORDS = {
    "cerebro": "through Cerebro",
    "lean": "on the lean engine",
    "compiled": "on the compiled engine",
}


def describe_backtest(result: BacktestResult | SideBySide, limit: int | None) -> Document:
    runs = {run_name(run): run for run in getattr(result, "runs", [result])}
    first = next(iter(runs.values()))
    symbols = list(first.prices)
    is_cut = limit is not None and len(symbols) > limit
    detailed = [] if is_cut else symbols
    settings = dict(first.settings)
    if len(runs) > 1:
        settings["filter"] = " and ".join(runs)
    tried = f"Settings: {assignments(settings) or 'none'}."
    assumptions = [tried, *assumptions_of(first), f"It ran {ENGINE_WORDS[first.engine]}."]
    if is_cut:
        how = "--all shows them" if names_flags() else "plot(chart=symbol) draws any"
        assumptions.append(
            f"With over {limit} symbols, each one's cycles are in the interactive chart and "
            f"cycles.csv only, and it has no still chart; {how}."
        )
    findings = findings_of(runs)
    return Document(
        kind="backtest",
        title=f"{first.strategy} on {subject(first.prices)}",
        findings=findings,
        assumptions=assumptions,
        tables=_tables(runs, limit),
        details=[
            cycle_table(
                f"{symbol}: cycles with {name}", symbol, run.cycles, run.pending, run.sizing
            )
            for symbol in detailed
            for name, run in runs.items()
        ],
        charts=[
            main_chart(runs),
            *(
                replace(trades_chart(run, symbol), is_fallback=True)
                for symbol in detailed
                for run in runs.values()
            ),
            *account_charts(runs),
        ],
        files=run_files(runs),
        data={"runs": [run_data(run) for run in runs.values()]},
        settings={"strategy": first.strategy, **first.settings, **first.terms.as_dict()}
        | {"benchmark": first.index_name}
        | ({"filter": list(runs)} if len(runs) > 1 else {}),
        prices=first.prices,
        benchmark=first.benchmark,
        figures=key_figures(runs),
        page_tables=[
            *(monthly_table(*titled) for titled in _titled("Returns by month", runs)),
            *(drawdown_table(*titled) for titled in _titled("Worst drawdowns", runs)),
        ],
        brief=Brief(findings, summary_table(runs), [*key_assumptions(first), tried]),
    )


def _titled(title: str, runs: Runs) -> list[tuple[str, BacktestResult]]:
    return [(f"{title} with {name}" if len(runs) > 1 else title, run) for name, run in runs.items()]


def _tables(runs: Runs, limit: int | None) -> list[Table]:
    first, sizing = next(iter(runs.values())), shared_sizing(runs)
    comparisons = {name: run.comparison for name, run in runs.items()}
    tables = [comparison_table(comparisons, first.index_name, limit, sizing)]
    if sizing == "pooled":
        titled = _titled("Contributions", runs)
        tables += [contributions_table(title, run.contributions) for title, run in titled]
    elif len(first.prices) > 1:
        metrics = {name: run.metrics for name, run in runs.items()}
        tables.append(returns_table(metrics, first.index_name))
    refusals = [
        refusals_table(title, run.refused, limit)
        for title, run in _titled("Refused orders", runs)
        if len(run.refused)
    ]
    return [*tables, statistics_table(runs), yearly_table(runs), *refusals]


def run_files(runs: dict[str, BacktestResult]) -> dict[str, pd.DataFrame]:
    def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
        named = dict(zip(runs, frames, strict=True))
        filled = {name: frame for name, frame in named.items() if len(frame)}
        return pd.concat(filled or named, names=["run"]).reset_index(0, allow_duplicates=True)

    return {
        "cycles": stacked([run.cycles for run in runs.values()]),
        "pending": stacked([run.pending for run in runs.values()]),
        "fills": stacked([run.fills for run in runs.values()]),
        "refused": stacked([run.refused for run in runs.values()]),
        "weights": stacked([_weights(run) for run in runs.values()]),
        "contributions": stacked([run.contributions.reset_index() for run in runs.values()]),
        "comparison": stacked([run.comparison for run in runs.values()]),
        "equity": stacked([run.curves.reset_index() for run in runs.values()]),
        "account": stacked([_account(run) for run in runs.values()]),
        "statistics": stacked([run.statistics.reset_index() for run in runs.values()]),
        "yearly": stacked([run.yearly_returns.reset_index() for run in runs.values()]),
        "monthly": stacked([_monthly(run) for run in runs.values()]),
    }


def _account(run: BacktestResult) -> pd.DataFrame:
    return pd.concat([run.equity, run.deposits, run.remainder], axis=1).reset_index()


def _weights(run: BacktestResult) -> pd.DataFrame:
    return run.weights.reset_index(allow_duplicates=True)  # a symbol may be called "date"


def _monthly(run: BacktestResult) -> pd.DataFrame:
    return run.monthly_returns.reset_index().astype({"month": str})


def run_data(run: BacktestResult) -> dict[str, Any]:
    return {
        "name": run_name(run),
        "settings": run.settings,
        "total_return": run.total_return,
        "buy_and_hold": run.buy_and_hold,
        "index_return": run.metrics["index_return"].iloc[-1],
        "metrics": run.metrics.reset_index(),
        "comparison": run.comparison,
        "cycles": run.cycles,
        "pending": run.pending,
        "statistics": run.statistics.reset_index(),
        "yearly_returns": run.yearly_returns.reset_index(),
        "monthly_returns": _monthly(run),
        "deposits": run.deposits.iloc[-1],
        "remainder": run.remainder.iloc[-1],
        "engine": run.engine,
        "fills": run.fills,
        "refused": run.refused,
        "contributions": run.contributions.reset_index(),
        "sizing": run.sizing,
        "starting_cash": run.starting_cash,
        "stopped": run.stopped,
    }


def describe_cycles(analyzer: CycleTable, limit: int | None) -> Document:
    tables = [
        cycle_table(symbol, symbol, analyzer.cycles, analyzer.pending, analyzer.sizing)
        for symbol in analyzer.rets
    ]
    return Document("cycles", "", tables=tables)


def describe_comparison(analyzer: BenchmarkComparison, limit: int | None) -> Document:
    if analyzer.comparison.empty:
        return Document("comparison", "", findings=["There is nothing to compare."])
    comparisons = {"Strategy": analyzer.comparison}
    tables = [comparison_table(comparisons, analyzer.index_name, None, analyzer.sizing)]
    if analyzer.sizing == "pooled":
        tables.append(contributions_table("Contributions", analyzer.contributions))
    return Document("comparison", "", tables=tables)
