"""A short series as the outline of a small picture that needs no script."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_WIDTH, _REACH = 120, 10  # as in the template's viewBox


class Spark(NamedTuple):
    """SVG paths of the bars above and below zero, and the same in words."""

    above: str
    below: str
    words: str
    share: float  # of the bars that are above


def spark_of(values: Sequence[float]) -> Spark:
    known = np.array(values, dtype=float)
    known = known[np.isfinite(known)]
    words = f"Above 0 on {(known > 0).sum()} of the last {len(known)} bars"
    if not known.any():
        return Spark(above="", below="", words=words, share=0.0)
    # One outlier must not flatten the rest, and a tiny one still shows its sign.
    sizes = np.sort(np.abs(known[known != 0]))
    heights = np.clip(np.abs(known) / sizes[int(0.9 * len(sizes))] * _REACH, 1, _REACH)
    above, below = [], []
    for age, (value, height) in enumerate(zip(known[::-1], heights[::-1].tolist(), strict=True)):
        start = f"M{_WIDTH - 1 - 2 * age} 0v"
        if value > 0:
            above.append(f"{start}-{height:.0f}")
        elif value < 0:
            below.append(f"{start}{height:.0f}")
    return Spark(
        above="".join(above), below="".join(below), words=words, share=len(above) / len(known)
    )
