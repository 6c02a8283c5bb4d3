"""What a worker does of a sweep, on either engine, and putting the pieces together."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.metric_table import SWEEP_METRICS
from gc_backtrader.cerebro.strategies.strategy_file import (
    StrategyFile,
)
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.compiled.batches import Batch
from gc_backtrader.engines.compiled.sides import batch_sides
from gc_backtrader.engines.compiled.trading import metrics_from, totals_of
from gc_backtrader.engines.shipping.quiet import prints_dropped
from gc_backtrader.engines.shipping.state import state_restored
from gc_backtrader.errors import GCWarning, Note, noted, warn
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.prices.read import Frames
from gc_backtrader.runner import run_backtest

_MOST_WARNINGS = 5


class Piece(NamedTuple):
    symbol: int
    numbers: Ints  # of combinations
    metrics: Floats
    notes: list[Note]


def compiled_pieces(batch: Batch) -> list[Piece]:
    markets, found = {}, defaultdict(list)
    for part, numbers, sides in batch_sides(batch):
        market = markets[part.symbol] = part.market
        found[part.symbol].append((numbers, totals_of(sides, market)))
    pieces = []
    for symbol, market in markets.items():
        numbers, totals = map(np.hstack, zip(*found[symbol], strict=True))
        metrics = metrics_from(totals, market)
        pieces.append(Piece(symbol, numbers, metrics, []))
    return pieces


def cerebro_pieces(
    place: int,
    number: int,
    frames: Frames,
    execution: Execution,
    strategy: type | StrategyFile,
    params: dict[str, Any],
) -> list[Piece]:
    with noted() as notes, state_restored(strategy, params), prints_dropped():
        result = run_backtest(frames, None, execution, strategy, params)
    metrics = result.metrics[list(SWEEP_METRICS)].to_numpy(dtype=float)[-1:].T
    return [Piece(place, np.array([number]), metrics, notes)]


def gathered(results: Iterator[list[Piece]], shape: tuple[int, int], progress: Progress) -> Floats:
    metrics, done, total = np.empty((len(SWEEP_METRICS), *shape)), 0, shape[0] * shape[1]
    raised: dict[str, type[GCWarning]] = {}
    progress("Sweeping", done, total)
    for pieces in results:
        for piece in pieces:
            metrics[:, piece.symbol, piece.numbers] = piece.metrics
            raised |= dict(piece.notes)
            done += len(piece.numbers)
        progress("Sweeping", done, total)
    for message in sorted(raised)[:_MOST_WARNINGS]:
        warn(message, raised[message])
    if len(raised) > _MOST_WARNINGS:
        warn(f"the sweep raised {len(raised) - _MOST_WARNINGS:,} more warnings")
    return metrics
