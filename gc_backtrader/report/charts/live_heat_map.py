"""The data of a search's interactive heat map."""

from itertools import combinations

from gc_backtrader.common.formatting import printable
from gc_backtrader.engines.grid import is_numeric
from gc_backtrader.report.charts.live import Block, packed
from gc_backtrader.report.charts.score_map import Plane, ScoreMap


def heat_map_blocks(scores: ScoreMap, metrics: dict[str, Block], scope: str) -> list[Block]:
    """A plane for each pair of params, with each of ``metrics`` for each of its cells."""
    result, names = scores.result, list(scores.labels)

    def block_of(plane: Plane) -> Block:
        return {
            "axes": [names.index(name) for name in plane.shown],
            "otherParams": printable(scores.other_params(plane)),
            "positions": [packed(scores.positions[name][plane.numbers]) for name in names],
            "states": packed(scores.states[plane.numbers]),
            "scores": [packed(result.means[metric][plane.numbers]) for metric in metrics],
        }

    axes = [
        {
            "name": printable(name),
            "labels": [printable(text) for text in labels],
            "isOrdered": is_numeric(scores.grid.axes[name]),
            "winner": scores.winner(name),
        }
        for name, labels in scores.labels.items()
    ]
    pairs = combinations(names, min(2, len(names)))
    return [
        {
            "scope": scope,
            "axes": axes,
            "shown": [names.index(name) for name in scores.widest],
            "planes": [block_of(scores.plane(shown)) for shown in pairs],
            "metrics": list(metrics.values()),
            "rankedBy": list(metrics).index(result.metric),
        }
    ]
