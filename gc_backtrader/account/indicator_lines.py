"""The values of a strategy's indicators, kept for the charts."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd


@dataclass(frozen=True, eq=False)
class Plotted:
    """An indicator's lines by date. ``panel`` is None on the prices, or else a panel's title."""

    name: str
    panel: str | None
    lines: pd.DataFrame


class Indicators(NamedTuple):
    """By symbol."""

    moods: dict[str, pd.DataFrame]  # the five lines of RideMood's own filters
    others: dict[str, list[Plotted]]

    def since(self, start: pd.Timestamp) -> "Indicators":
        return Indicators(
            {symbol: lines.loc[start:] for symbol, lines in self.moods.items()},
            {
                symbol: [replace(plot, lines=plot.lines.loc[start:]) for plot in plotted]
                for symbol, plotted in self.others.items()
            },
        )
