"""A chart of curves, in its still and its interactive form."""

from collections.abc import Mapping
from functools import partial

import pandas as pd

from gc_backtrader.report.charts import trading_charts
from gc_backtrader.report.charts.live import Live, curves_block
from gc_backtrader.report.documents.document import Chart


def curves_chart(
    name: str,
    caption: str,
    title: str,
    strategies: Mapping[str, pd.Series],
    held: pd.Series,
    index: pd.Series | None = None,
) -> Chart:
    """The curves grow from 1. ``index`` has any scale, and is named after the benchmark."""
    return Chart(
        name=name,
        caption=caption,
        draw=partial(trading_charts.equity_chart, title, strategies, held, index),
        live=Live("curves", lambda: [curves_block(strategies, held, index)], title),
        has_dates=True,
    )
