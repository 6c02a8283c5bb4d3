"""What is said about the replication of the paper."""

from dataclasses import replace
from functools import partial

import pandas as pd

from gc_backtrader.common.formatting import count, date, number, percent, price
from gc_backtrader.model.settings import DEFAULTS
from gc_backtrader.paper import published
from gc_backtrader.paper.replication import PaperResult
from gc_backtrader.paper.tracking import SETTLING, Experiment
from gc_backtrader.paper.trading import Replication
from gc_backtrader.report.charts import paper_charts
from gc_backtrader.report.documents import backtest as backtests
from gc_backtrader.report.documents import backtest_charts
from gc_backtrader.report.documents.assumptions import assumptions_of, key_assumptions
from gc_backtrader.report.documents.document import (
    Brief,
    Chart,
    Document,
    Format,
    Table,
    share,
    table_of,
)

_FIGURES = {
    3: "a sine wave under fifth-order noise",
    4: "second-order noise",
    5: "third-order noise",
}
_TENTHS = partial(percent, digits=1)
_COLUMNS: dict[str, tuple[str, Format]] = {
    "low": ("5th", number),
    "median": ("Median", number),
    "high": ("95th", number),
    "beats_ls": ("Beats ls", share),
    "beats_best_ls": ("Beats best ls", share),
    "total_return": ("Ours", percent),
    "published_return": ("Published", percent),
    "same_position": ("Same position", _TENTHS),
    "table": ("Table", str),
}


def describe_paper(result: PaperResult, limit: int | None) -> Document:
    errors = pd.concat([run.errors.assign(figure=run.figure) for run in result.experiments])
    document = Document(
        kind="paper",
        title="Li-Xin Wang, arXiv:1405.2220: our figures beside the published ones",
        findings=_simulation_findings(result),
        assumptions=[
            "Published figures are the paper's, as printed. They feed none of our results.",
            f"The paper gives no lam or period. Ours are {DEFAULTS.lam} and {DEFAULTS.period}, "
            "recovered from its trades; --search repeats that.",
            f"Errors are root mean squares after the first {SETTLING} steps, over "
            f"{count(result.seeds, 'seed')}. The charts show seed 0.",
        ],
        tables=[_errors_table(experiment) for experiment in result.experiments],
        details=[_tail_table(result.tails)],
        charts=_simulation_charts(result),
        files={"table1": result.tails, "tracking": errors},
        data={"table1": result.tails, "tracking": errors, "replications": [], "search": None},
        settings={"seeds": result.seeds, **DEFAULTS.as_dict()},
    )
    if not result.replications:
        document.findings.append(
            "Tables 2 and 3 and Figures 7 and 8 need prices. Run this again with a network, or "
            f"give --data DIR with files for {', '.join(published.SYMBOLS)} and HSI from "
            f"{published.START} to {published.END}."
        )
        return document
    return _with_trading(document, result)


def _simulation_findings(result: PaperResult) -> list[str]:
    sine, *priced = (run.errors["median"].tolist() for run in result.experiments)
    gc2, gc3, _, ls, _, best_ls = range(6)
    rival = " and ".join(number(medians[best_ls]) for medians in priced)
    return [
        f"The paper's Table 1 gives the chances of large moves. Its {len(result.tails)} simulated "
        f"entries lie within {result.tails['standard_errors'].abs().max():.1f} standard errors of "
        "our exact values.",
        f"Tracking a noisy sine wave (Figure 3), the median error is {number(sine[gc2], 1)} for "
        f"the filter gc2 and {number(sine[gc3], 1)} for gc3, against {number(sine[ls], 1)} for "
        f"least squares ({number(sine[best_ls], 1)} at its best lam).",
        f"Tracking big buyers and sellers (Figures 4 and 5), it is {number(priced[0][gc2])} for "
        f"gc2 and {number(priced[1][gc3])} for gc3, against {number(priced[0][ls])} and "
        f"{number(priced[1][ls])} for least squares ({rival} at its best lam).",
    ]


def _errors_table(experiment: Experiment) -> Table:
    note = "The last row is least squares at its best lam; the shares are of seeds."
    if ratio := published.SIGNAL_TO_NOISE.get(experiment.figure):
        note += (
            f" Median signal-to-noise ratio {number(experiment.median_ratio)} (published {ratio})."
        )
    title = f"Figure {experiment.figure}: errors with {_FIGURES[experiment.figure]}"
    return table_of(title, experiment.errors, _COLUMNS, note, keys=3)


def _tail_table(tails: pd.DataFrame) -> Table:
    wide = tails.melt(["order", "x"], ["exact", "published"], "note")
    wide = wide.pivot(index=["order", "note"], columns="x", values="value")
    columns = {str(x): (f"x={x}", lambda p: number(100 * p, 4)) for x in wide.columns}
    frame = wide.rename(columns=str).reset_index()
    return table_of(
        "Table 1: P(|X| > x) in percent", frame, columns | {"order": ("q", str)}, keys=2
    )


def _simulation_charts(result: PaperResult) -> list[Chart]:
    sine, *priced = result.experiments
    title = "Figure 2: tails of the standard Gaussian-Chain"
    charts = [
        Chart("figure-2", title, partial(paper_charts.tails_chart, title, result.tail_curves))
    ]
    title = f"Figure 3: {_FIGURES[3]}"
    charts.append(Chart("figure-3", title, partial(paper_charts.sine_chart, title, sine)))
    for experiment, name in zip(priced, ("gc2", "gc3"), strict=True):
        title = f"Figure {experiment.figure}: {name} under {_FIGURES[experiment.figure]}"
        title += f", signal-to-noise {number(experiment.example.ratio)}"
        draw = partial(paper_charts.strengths_chart, title, experiment, name)
        charts.append(Chart(f"figure-{experiment.figure}", title, draw))
    return charts


def _name(replication: Replication) -> str:
    return f"{replication.run.settings['filter']} at lam {replication.run.settings['lam']}"


def _with_trading(document: Document, result: PaperResult) -> Document:
    runs = {
        backtest_charts.run_name(replication.run): replication.run
        for replication in result.replications
    }
    first = result.replications[0].run
    findings = [*map(_trading_finding, result.replications), *document.findings]
    for replication in result.replications:
        document.tables.append(_agreement_table(replication))
        document.details.extend(_cycles_table(replication, symbol) for symbol in published.SYMBOLS)
        document.data["replications"].append(
            {"table": replication.table, "agreement": replication.agreement.reset_index()}
            | backtests.run_data(replication.run)
        )
    document.assumptions.extend(assumptions_of(first))
    document.tables.append(_benchmarks_table(result.replications[0]))
    for figure, name in ((7, "gc2"), (8, "gc3")):
        for part, symbol in enumerate(published.SYMBOLS, 1):
            chart = backtest_charts.trades_chart(runs[name], symbol, f"Figure {figure}.{part}: ")
            document.charts.append(replace(chart, name=f"figure-{figure}-{symbol}"))
    document.charts.append(
        backtest_charts.equity_chart(
            {_name(replication): replication.run for replication in result.replications}
        )
    )
    agreements = [
        replication.agreement.assign(table=replication.table) for replication in result.replications
    ]
    document.files.update(
        backtests.run_files(runs),
        agreement=pd.concat(agreements, keys=list(runs), names=["run"]).reset_index(),
    )
    if result.search is not None:
        best = result.search.groupby(["table", "filter"]).head(3)
        best = best[["table", "filter", "lam", "period", "same_position"]]
        document.tables.append(table_of("The settings that match each table best", best, _COLUMNS))
        document.files["search"], document.data["search"] = result.search, best
    assumptions = [*document.assumptions[:2], *key_assumptions(first)]
    brief = Brief(findings, _returns_table(result.replications), assumptions)
    return replace(
        document, findings=findings, prices=first.prices, benchmark=first.benchmark, brief=brief
    )


def _trading_finding(replication: Replication) -> str:
    whole = replication.agreement.iloc[-1]
    return (
        f"The paper's Table {replication.table} reports a return of "
        f"{percent(whole['published_return'])}. We get {percent(whole['total_return'])} with the "
        f"filter {_name(replication)}, and hold the same position on "
        f"{_TENTHS(whole['same_position'])} of days."
    )


def _returns_table(replications: list[Replication]) -> Table:
    """Each table's returns, ours beside the published ones."""
    columns, headings = {}, {}
    for place, replication in enumerate(replications):
        ours, theirs = f"ours {place}", f"published {place}"
        columns[theirs] = replication.agreement["published_return"]
        columns[ours] = replication.agreement["total_return"]
        headings[theirs] = (f"Table {replication.table}", percent)
        headings[ours] = (f"Our {replication.run.settings['filter']}", percent)
    return table_of("Returns", pd.DataFrame(columns).reset_index(), headings)


def _agreement_table(replication: Replication) -> Table:
    frame = replication.agreement.reset_index()
    hits = zip(frame.pop("dates_hit"), frame.pop("published_dates"), strict=True)
    frame["Trade dates hit"] = [f"{hit} of {dates}" for hit, dates in hits]
    return table_of(f"Table {replication.table} against {_name(replication)}", frame, _COLUMNS)


def _benchmarks_table(replication: Replication) -> Table:
    metrics = replication.run.metrics
    frame = pd.DataFrame({"total_return": metrics["buy_and_hold"]})
    frame.loc["Hang Seng Index"] = metrics["index_return"].iloc[-1]
    printed = (*published.BUY_AND_HOLD, published.PORTFOLIO_BUY_AND_HOLD, published.INDEX_RETURN)
    frame["published_return"] = [value / 100 for value in printed]
    note = (
        "The published portfolio figure is a misprint for the mean of its stocks, and its "
        "index figure starts a day early. Yahoo's dividend adjustments have changed since 2014."
    )
    return table_of("Buy-and-hold and the index", frame.reset_index(), _COLUMNS, note)


def _cycles_table(replication: Replication, symbol: str) -> Table:
    """In date order, with cycles that start on the same day on one row."""
    trade = ["buy_date", "buy_price", "sell_date", "sell_price"]
    ours = replication.run.cycles.query("symbol == @symbol")[[*trade, "net_return"]]
    theirs = published.cycles(replication.table).query("symbol == @symbol")
    theirs = theirs[trade].assign(net_return=theirs["return_pct"] / 100).add_prefix("published_")
    frame = ours.merge(
        theirs, "outer", left_on="buy_date", right_on="published_buy_date", sort=True
    )
    headings: list[tuple[str, Format]] = [
        ("Published buy", date),
        ("Price", price),
        ("Sell", date),
        ("Price", price),
        ("Return", percent),
    ]
    columns = dict(zip(theirs.columns, headings, strict=True)) | {"buy_date": ("Our buy", date)}
    frame = frame.astype(object).where(frame.notna(), "")
    frame.insert(0, "cycle", range(1, len(frame) + 1))
    return table_of(
        f"Table {replication.table}, {symbol}: {_name(replication)} beside the published cycles",
        frame,
        columns,
    )
