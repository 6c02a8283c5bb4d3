"""The data of a sweep's interactive heat map."""

from itertools import combinations

from gc_backtrader.common.formatting import printable
from gc_backtrader.report.charts.live import Block, packed
from gc_backtrader.research.search.optimizing import OptimizeResult


def heat_map_blocks(result: OptimizeResult, metrics: dict[str, Block]) -> list[Block]:
    """Each pair of settings, with the others at the winner's values, for each of ``metrics``."""
    grid, best = result.grid, result.best_number
    winner = dict(zip(grid.axes, grid.place_of(best), strict=True))
    planes = []
    for shown in combinations(grid.varied, min(2, len(grid.varied))):
        planes.append(
            {
                "axes": [grid.varied.index(name) for name in shown],
                "scores": [packed(grid.plane(result.means[name], shown, best)) for name in metrics],
            }
        )
    axes = [
        {
            "name": printable(name),
            "labels": [printable(text) for text in grid.labels[name]],
            "winner": winner[name],
        }
        for name in grid.varied
    ]
    scope = "as a mean over the symbols"
    if result.together:
        scope = "of all the symbols in one Cerebro"
    return [
        {
            "scope": scope,
            "axes": axes,
            "planes": planes,
            "metrics": list(metrics.values()),
            "rankedBy": list(metrics).index(result.metric),
        }
    ]
