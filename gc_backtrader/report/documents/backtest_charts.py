"""Which charts a backtest has, and what they are called."""

from dataclasses import replace
from functools import partial

from gc_backtrader.account.result import BacktestResult
from gc_backtrader.common.files import safe_name
from gc_backtrader.common.formatting import percent
from gc_backtrader.report.charts import trading_charts
from gc_backtrader.report.charts.live import Live
from gc_backtrader.report.charts.live_backtest import backtest_blocks, index_of
from gc_backtrader.report.documents.curves import curves_chart
from gc_backtrader.report.documents.document import Chart, subject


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
    """The equity as a still, and every symbol's bars and trades where scripts run."""
    return replace(equity_chart(runs), live=Live("backtest", partial(backtest_blocks, runs)))


def trades_chart(run: BacktestResult, symbol: str, prefix: str = "") -> Chart:
    own = run.metrics.loc[symbol]
    title = (
        f"{prefix}{symbol} with {run_name(run)}: {percent(own['total_return'])}, "
        f"buy-and-hold {percent(own['buy_and_hold'])}"
    )
    draw = partial(
        trading_charts.trades_chart,
        title,
        run.prices[symbol]["close"],
        run.cycles[run.cycles["symbol"] == symbol],
        run.moods.get(symbol),
        run.indicators.get(symbol, []),
    )
    return Chart(
        name=f"trades-{safe_name(symbol)}-{safe_name(run_name(run))}",
        caption=f"{prefix}{symbol}: the trades made with {run_name(run)}.",
        draw=draw,
        has_dates=True,
    )
