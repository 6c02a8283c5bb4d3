"""What the benchmarks share. Each compares timings made in one run, never with a stored number."""

import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import gc_backtrader as gcb

warnings.simplefilter("ignore", gcb.PriceWarning)


def best_seconds(*jobs: Callable[[], object], rounds: int = 3) -> list[float]:
    """Each job's best time. They take turns, so a busy spell hits them all."""
    best = [np.inf] * len(jobs)
    for _ in range(rounds):
        for i, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[i] = min(best[i], time.perf_counter() - start)
    return best


def simulated(bars: int, seed: int = 0) -> pd.DataFrame:
    close = gcb.simulate_prices(bars, seed=seed)["close"]
    return pd.DataFrame(dict.fromkeys(["open", "high", "low", "close"], close) | {"volume": 1e6})


def real_file(name: str) -> Path | None:
    path = Path(os.environ.get("GC_TEST_DATA", "none"), "prices", name)
    print(f"Prices: {name if path.exists() else 'simulated, as GC_TEST_DATA is not set'}")
    return path if path.exists() else None
