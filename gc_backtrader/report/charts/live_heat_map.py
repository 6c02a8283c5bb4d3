"""The data of a sweep's interactive heat map."""

from itertools import combinations

from gc_backtrader.common.formatting import printable
from gc_backtrader.report.charts.live import Block, packed
from gc_backtrader.research.optimize import OptimizeResult, mean_scores


def heat_map_blocks(result: OptimizeResult, metrics: dict[str, Block]) -> list[Block]:
    """Each pair of settings, with the others at the winner's values, for each of ``metrics``."""
    grid = result.search.grid
    winner = {name: values.index(result.best[name]) for name, values in grid.axes.items()}
    scores = {
        name: mean_scores(result.rows[name].to_numpy().reshape(-1, grid.size)).reshape(grid.shape)
        for name in metrics
    }
    planes = []
    for shown in combinations(grid.varied, min(2, len(grid.varied))):
        cut = tuple(slice(None) if name in shown else place for name, place in winner.items())
        planes.append(
            {
                "axes": [grid.varied.index(name) for name in shown],
                "scores": [packed(scores[name][cut]) for name in metrics],
            }
        )
    axes = [
        {
            "name": printable(name),
            "labels": [printable(value) for value in grid.axes[name]],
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
