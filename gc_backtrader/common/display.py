"""The methods that every result has for showing itself."""

from __future__ import annotations

from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import datetime as dt
    import os

    from matplotlib.figure import Figure


def _presenter() -> ModuleType:
    from gc_backtrader.report import present

    return present


class Printable:
    """Prints as text tables, and shows as HTML tables in a notebook."""

    def summary(self) -> str:
        """The result as plain text."""
        return _presenter().summary(self)

    def __str__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return _presenter().notebook_html(self)


class Result(Printable):
    """A result that also has charts and a report."""

    def plot(
        self,
        path: str | os.PathLike[str] | None = None,
        *,
        chart: str | None = None,
        start: str | dt.date | None = None,
        end: str | dt.date | None = None,
    ) -> Figure:
        """Show a still chart, or save it, and return its matplotlib figure.

        Parameters
        ----------
        path : str or path, optional
            Save the chart here, as .png, .svg or .pdf, instead of showing it.
        chart : str, optional
            Another chart than the main one: the name of its saved file, or a backtest's symbol.
        start, end : str or date, optional
            Draw only these dates, year first and both included, as in "2020" or "2020-03-16".
            The values stay those of the whole run.
        """
        return _presenter().plot(self, path, chart, start, end)

    def explore(self, path: str | os.PathLike[str] | None = None) -> Path | None:
        """Show the interactive report, in the browser or in a notebook. It needs no network.

        Parameters
        ----------
        path : str or path, optional
            Save the report as this one .html file, instead of showing it.

        Returns
        -------
        Path or None
            The page's file, which is a temporary one without ``path``. None in a notebook's cell.
        """
        return _presenter().explore(self, path)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, charts, JSON and ``report.html``, and return the report's path."""
        return _presenter().save(self, folder)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain values, as ``--json`` prints it."""
        return _presenter().to_dict(self)

    def __repr__(self) -> str:
        return self.summary()
