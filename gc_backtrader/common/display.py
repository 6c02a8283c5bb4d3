"""The methods that every result has for showing itself."""

from __future__ import annotations

from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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
        self, path: str | os.PathLike[str] | None = None, *, chart: str | None = None
    ) -> Figure:
        """Show the main chart, or with ``path`` save it as .png, .svg or .pdf; return the figure.

        ``chart`` picks another by the name of its saved file, or by a backtest's symbol.
        """
        return _presenter().plot(self, path, chart)

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the tables, charts, JSON and ``report.html``, and return the report's path."""
        return _presenter().save(self, folder)

    def to_dict(self) -> dict[str, Any]:
        """The result in plain values, as ``--json`` prints it."""
        return _presenter().to_dict(self)

    def __repr__(self) -> str:
        return self.summary()
