"""The chart of a validation's test of timing."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from gc_backtrader.model.filters import Floats
from gc_backtrader.report.charts import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def timing_chart(title: str, gain: float, shifted: Floats) -> Figure:
    figure, (axes,) = canvas.panels(title, (1,), 3.6)
    reach = max(np.abs(shifted).max(), abs(gain), 1e-4)
    axes.hist(
        shifted,
        60,
        range=(-reach, reach),
        color="#b9c2cf",
        label="The same positions, shifted in time",
    )
    axes.axvline(gain, label="As traded", **canvas.STRATEGY_STYLES[0])
    axes.set(xlabel="Log return a year beyond time in the market, before costs", ylabel="Shifts")
    canvas.show_percent(axes.xaxis)
    canvas.legend(axes)
    return figure
