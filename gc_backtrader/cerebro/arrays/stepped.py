"""Backtrader's indicators that go bar by bar, and are known to depend on their input alone."""

import backtrader as bt
import numpy as np

from gc_backtrader.cerebro.arrays.memo import Memo, digest
from gc_backtrader.cerebro.arrays.nodes import Node, children, run_own_code
from gc_backtrader.model.filters import Floats

_PURE = (
    bt.ind.HurstExponent,
    bt.ind.LaguerreFilter,
    bt.ind.LaguerreRSI,
    bt.ind.ParabolicSAR,
    bt.ind.ZeroLagIndicator,
)
# With their aliases, such as PSAR. A user's subclass may read or change anything.
_CLASSES = {
    kind
    for base in _PURE
    for kind in (base, *base.__subclasses__())
    if kind.__module__ == base.__module__
}


def is_shareable(node: Node) -> bool:
    """Not on another indicator, whose pointer moves or not by where earlier nodes left its feed."""
    return (
        type(node) in _CLASSES
        and len(node.datas) == 1
        and not isinstance(node.data, bt.Indicator)
        and not {"prenext", "nextstart", "next"} & vars(node).keys()
        and not node.line.bindings
        and node._minperiod <= node.buflen()
    )


def fill_shared(node: Node, memo: Memo) -> None:
    """Runs the node's own code the first time, and copies those values afterwards."""
    has_run = False

    def run() -> Floats:
        nonlocal has_run
        run_own_code(node)
        has_run = True
        return np.array(node.line.array)

    sources = (node, node.data, *children(node))
    contents = [digest(line.array) for source in sources for line in source.lines]
    params = repr(node.p._getvalues())
    values = memo.get((type(node), params, node._minperiod, *contents), run)
    if not has_run:
        np.frombuffer(node.line.array)[:] = values
        for source in (node.data, *children(node), node):  # as stepping would have left them
            source.advance(size=node.buflen())
