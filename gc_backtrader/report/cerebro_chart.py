"""Backtrader's chart, made to work without a screen and in Jupyter."""

from typing import Any
from unittest import mock

import backtrader as bt
import matplotlib
from matplotlib import pyplot
from matplotlib.figure import Figure

from gc_backtrader.cerebro.insides import can_plot, timeframe
from gc_backtrader.cerebro.types import Cerebro
from gc_backtrader.common.files import StrPath
from gc_backtrader.errors import GCError
from gc_backtrader.report.charts.canvas import fonts
from gc_backtrader.report.charts.viewer import show_or_save


def plot_cerebro(cerebro: Cerebro, path: StrPath | None = None, **options: Any) -> list[Figure]:
    """Backtrader's chart, with dates on its axis, working without a screen and in Jupyter.

    Parameters
    ----------
    cerebro : bt.Cerebro
        One that has run, without ``optstrategy`` or ``exactbars``.
    path : str or path, optional
        Save the chart here, as .png, .svg or .pdf, instead of showing it.
    **options
        Those of ``cerebro.plot``, such as ``style="candle"``, ``start`` and ``end``.

    Returns
    -------
    list of Figure
        One for each strategy and each of ``numfigs``.

    Examples
    --------
    >>> prices, index = gcb.sample_prices()
    >>> cerebro = bt.Cerebro()
    >>> _ = cerebro.adddata(gcb.PriceFeed(dataname=prices["GOOG"]))
    >>> _ = cerebro.run()
    >>> len(gcb.plot_cerebro(cerebro, "cerebro.png", volume=False))
    1
    """
    if not can_plot(cerebro):
        raise GCError("plot_cerebro needs a Cerebro that has run, without optstrategy or exactbars")
    # The import switches to TkAgg, which fails without a screen and stops a notebook's pictures.
    with mock.patch.object(matplotlib, "use"):
        from backtrader.plot import Plot

    call = {name: options.pop(name) for name in ("numfigs", "start", "end") if name in options}
    options.pop("iplot", None)
    size = options.pop("width", 14), options.pop("height", 4 + 5 * len(cerebro.datas))
    if all(timeframe(feed)[0] >= bt.TimeFrame.Days for feed in cerebro.datas):
        options.setdefault("fmt_x_ticks", "%Y-%m-%d")
    plotter = Plot(**{"rowsmajor": 2} | options)
    plotter.show = lambda: None
    # Backtrader draws on pyplot's figure 0, 1, ..., which may be the user's; give it fresh ones.
    first_free = max(pyplot.get_fignums(), default=0) + 1
    new_figure = pyplot.figure
    style: Any = {"text.parse_math": False, "font.family": fonts(), "figure.figsize": size}
    with (
        matplotlib.rc_context(style),
        mock.patch.object(pyplot, "figure", lambda number: new_figure(number + first_free)),
    ):
        by_strategy = cerebro.plot(plotter, iplot=False, **call)
    figures = [figure for drawn in by_strategy for figure in drawn]
    for figure in figures:
        pyplot.close(figure)
        lowest = min(axes.get_position().y0 for axes in figure.axes)
        bottom = next(axes for axes in figure.axes if axes.get_position().y0 == lowest)
        bottom.tick_params(axis="x", labelbottom=True)
        for tick_label in bottom.get_xticklabels():
            tick_label.set_visible(True)
    show_or_save(figures, path)
    return figures
