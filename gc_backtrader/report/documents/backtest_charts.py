"""Which charts a backtest has, and what they are called."""

from dataclasses import replace
from functools import partial

import numpy as np

from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.files import safe_name
from gc_backtrader.common.formatting import count
from gc_backtrader.report.charts import trading_charts
from gc_backtrader.report.charts.holdings_chart import holdings_chart
from gc_backtrader.report.charts.live import Live
from gc_backtrader.report.charts.live_backtest import backtest_blocks, index_of, symbol_headline
from gc_backtrader.report.documents.curves import curves_chart
from gc_backtrader.report.documents.document import Chart, subject
from gc_backtrader.report.documents.risk import risk_section

# An optimisation's page has room for about 2 MB of price charts.
_WINNERS_NUMBERS = 270_000
_NUMBERS_IN_A_BAR = 11  # its date, prices, volume, curves and mood


def run_name(run: BacktestResult) -> str:
    is_one_filter = run.moods and " and " not in run.strategy
    return str(run.settings["filter"]) if is_one_filter else run.strategy


def equity_chart(runs: dict[str, BacktestResult]) -> Chart:
    first = next(iter(runs.values()))
    return curves_chart(
        name="equity",
        caption="Equity, and its fall from the peak so far.",
        title=f"{first.strategy} on {subject(first.prices)}",
        strategies={name: run.curves["strategy"] for name, run in runs.items()},
        held=first.curves["buy_and_hold"],
        index=index_of(first),
    )


def main_chart(runs: dict[str, BacktestResult]) -> Chart:
    """The equity as a still, and the portfolio and every symbol where scripts run."""
    return replace(equity_chart(runs), live=Live("backtest", partial(backtest_blocks, runs)))


def winner_chart(winner: BacktestResult) -> Chart:
    """An optimisation's winner, with all its trades and as many symbols' charts as fit the page."""
    by_size = winner.contributions["contribution"].abs().sort_values(ascending=False).index
    numbers = np.cumsum([_numbers_in_chart(winner, symbol) for symbol in by_size])
    charted = sorted(by_size[numbers <= _WINNERS_NUMBERS], key=list(winner.prices).index)
    remark = ""
    if len(charted) < len(by_size):
        which = (
            f"only the {count(len(charted), 'symbol')} that mattered most" if charted else "none"
        )
        remark = (
            f"To keep this page small, it has a price chart for {which}. "
            "A backtest with the winner's params has them all."
        )
    live = Live("backtest", partial(backtest_blocks, {run_name(winner): winner}, charted, remark))
    still = equity_chart({"Winner (in-sample)": winner})
    return replace(still, live=live, heading="The winner's trades")


def _numbers_in_chart(run: BacktestResult, symbol: str) -> int:
    lines = sum(indicator.lines.shape[1] for indicator in run.indicators.get(symbol, []))
    return len(run.prices[symbol]) * (_NUMBERS_IN_A_BAR + lines)


def account_charts(runs: dict[str, BacktestResult]) -> list[Chart]:
    """The holdings of a portfolio that traded, and the section on risk."""
    holdings = [
        _holdings_chart(name, run, f"holdings-{safe_name(name)}" if len(runs) > 1 else "holdings")
        for name, run in runs.items()
        if len(run.prices) > 1 and run.weights.any(axis=None)
    ]
    return [*holdings, *risk_section(runs)]


def _holdings_chart(name: str, run: BacktestResult, file_name: str) -> Chart:
    title = f"Holdings and contributions with {name}"
    return Chart(
        name=file_name,
        caption="What the account held over time, and what each symbol added to its return.",
        draw=partial(holdings_chart, title, run.weights, run.contributions["contribution"]),
        is_fallback=True,
    )


def trades_chart(run: BacktestResult, symbol: str, prefix: str = "") -> Chart:
    title = prefix + symbol_headline(run, run_name(run), symbol)
    draw = partial(
        trading_charts.trades_chart,
        title,
        run.prices[symbol]["close"],
        run.cycles[run.cycles["symbol"] == symbol],
        run.fills[run.fills["symbol"] == symbol],
        run.moods.get(symbol),
        run.indicators.get(symbol, []),
    )
    return Chart(
        name=f"trades-{safe_name(symbol)}-{safe_name(run_name(run))}",
        caption=f"{prefix}{symbol}: the trades made with {run_name(run)}.",
        draw=draw,
        has_dates=True,
    )
