"""The order of a search's combinations: by a metric, with ruined accounts last."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from gc_backtrader.account.metric_table import RANKING_METRICS
from gc_backtrader.common.expression import parse_formula
from gc_backtrader.engines.base import ROW_METRICS
from gc_backtrader.engines.combinations import Fields
from gc_backtrader.errors import SettingsError
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.settings import check_choice, check_number

RankedBy: TypeAlias = str | Callable[[Any], float]
# Each metric's values, with a row for each symbol and a column for each combination.
Measured: TypeAlias = Mapping[str, Floats]

CUSTOM = "score"  # the name of a metric that is a function or a formula


def mean_scores(values: Floats) -> Floats:
    """The mean over symbols (rows). An undefined ratio, as of a symbol never traded, counts 0."""
    return _defined(values).mean(axis=0)


def _defined(values: Floats) -> Floats:
    return np.where(np.isfinite(values), values, 0.0)


@dataclass(frozen=True)
class Ranking:
    """``metric`` is a name, a formula such as "sharpe + calmar", or a function of a row."""

    metric: RankedBy = "sharpe"
    min_cycles: float = 0

    def __post_init__(self) -> None:
        check_number("min_cycles", self.min_cycles, "0 or more", lambda x: x >= 0)
        if isinstance(self.metric, str) and not self.metric.isidentifier():
            parse_formula("metric", self.metric, ROW_METRICS)
        elif not callable(self.metric):
            check_choice("metric", self.metric, RANKING_METRICS)

    @property
    def name(self) -> str:
        """The metric's column in a ranking."""
        return str(self.metric) if self.metric in RANKING_METRICS else CUSTOM

    @property
    def formula(self) -> str:
        """The metric as the user gave it, as far as text can show that."""
        if isinstance(self.metric, str):
            return self.metric
        name = getattr(self.metric, "__name__", "")
        return f"the function {name}" if name.isidentifier() else "your function"

    def scores(self, measured: Measured) -> Floats:
        """By combination, the mean over symbols. NaN where a function gives no finite number."""
        if self.name != CUSTOM:
            return mean_scores(np.atleast_2d(measured[self.name]))
        score = self.metric
        if isinstance(score, str):
            score = parse_formula("metric", score, measured)
        # NumPy's floats, so that a division by a drawdown of 0 doesn't raise.
        columns = [_defined(np.atleast_2d(values)) for values in measured.values()]
        rows = zip(*(column.ravel() for column in columns), strict=True)
        with np.errstate(all="ignore"):
            try:
                found = [float(score(Fields(zip(measured, row, strict=True)))) for row in rows]
            except Exception as error:
                raise SettingsError(
                    f"the metric must give a number for each row, but it failed with "
                    f"{type(error).__name__}: {error}"
                ) from error
            means = np.array(found).reshape(columns[0].shape).mean(axis=0)
        return np.where(np.isfinite(means), means, np.nan)

    def has_few_cycles(self, measured: Measured) -> np.ndarray:
        return np.atleast_2d(measured["cycles"]).mean(axis=0) < self.min_cycles

    def order(self, measured: Measured, scores: Floats | None = None) -> Ints:
        """The combinations' numbers, best first. Ties keep the grid's order.

        Those with fewer than ``min_cycles`` come after the others. Last come those that ruined an
        account, the fewer accounts the better.
        """
        scores = self.scores(measured) if scores is None else scores
        ruined = np.atleast_2d(measured["is_ruined"]).sum(axis=0)
        return np.lexsort((-scores, self.has_few_cycles(measured), ruined))
