"""The paper's Figures 2 to 5."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gc_backtrader.paper.tracking import Experiment
from gc_backtrader.report.charts import canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def tails_chart(title: str, curves: pd.DataFrame) -> Figure:
    figure, (axes,) = canvas.panels(title, (1,), 4.8)
    for (order, tail), style in zip(curves.items(), canvas.STRATEGY_STYLES, strict=True):
        axes.loglog(tail, label="q = 1 (Gaussian)" if order == 1 else f"q = {order}", **style)
    axes.set(xlabel="x, in standard deviations", ylabel="P(X > x)", ylim=(1e-8, 1))
    canvas.legend(axes)
    return figure


def sine_chart(title: str, experiment: Experiment) -> Figure:
    figure, (top, *lower) = canvas.panels(title, (1, 1, 1, 1), 8.0)
    top.plot(experiment.example.r, color=canvas.INK, linewidth=0.6)
    top.set_ylabel("Data r")
    for axes, name in zip(lower, ("ls", "gc2", "gc3"), strict=True):
        axes.plot(
            experiment.example.truth, "--", color=canvas.LIGHT_GREEN, linewidth=2, label="True a"
        )
        estimates = experiment.example_estimates[name]
        axes.plot(estimates, color="#143d73", linewidth=0.8, label=f"Estimate by {name}")
        if name != "ls":
            axes.sharey(lower[0])
        axes.set_ylabel("a")
        canvas.legend(axes)
    lower[-1].set_xlabel("Step")
    return figure


def strengths_chart(title: str, experiment: Experiment, name: str) -> Figure:
    figure, (*upper, bottom) = canvas.panels(title, (1, 1, 0.8), 6.6)
    estimates = experiment.example_estimates[name]
    for i, (axes, color) in enumerate(zip(upper, (canvas.GREEN, canvas.RED), strict=True)):
        axes.plot(estimates[:, i], color=color, linewidth=0.8, label=f"Estimate by {name}")
        axes.plot(experiment.example.truth[:, i], "--", color=canvas.INK, label=f"True a{i + 1}")
        axes.set_ylabel(f"a{i + 1}")
        canvas.limit_to_bulk(axes, estimates[:, i])
        canvas.legend(axes)
    bottom.plot(np.asarray(experiment.example.close), color=canvas.INK, linewidth=0.8)
    bottom.set(xlabel="Bar", ylabel="Price")
    return figure
