"""A sweep of a whole market, its growth with bars and combinations, and its vector code."""

import re
import resource
import sys
import time
import tracemalloc
from functools import partial

import numba
import numpy as np
from timing import best_seconds, real_file, simulated

import gc_backtrader as gcb
from gc_backtrader.model.filter_kernel import filter_kernel
from gc_backtrader.model.settings import FILTERS

SIZES = ((4100, 1000), (41_000, 1000), (4100, 10_000))


def peak_bytes(bars: int, lams: int) -> int:
    frame = simulated(bars)
    tracemalloc.start()
    gcb.sweep(frame, lam=np.linspace(0.5, 0.99, lams), jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def vector_width(name: str) -> int:
    """The most floats that the filter's loop divides at once. Cached code can't be inspected."""
    kernel = filter_kernel(name)
    fresh = numba.njit(kernel.signatures[0], error_model="numpy")(kernel.py_func)
    code = fresh.inspect_llvm(fresh.signatures[0])
    return max(map(int, re.findall(r"fdiv <(\d+) x double>", code)), default=1)


if __name__ == "__main__":
    path = real_file("hk-universe.csv.gz")
    market = gcb.read_many(path) if path else {f"S{i}": simulated(2850, i) for i in range(131)}
    for name in ("gc2", "gc3"):
        start = time.perf_counter()
        # No two combinations share a run of the filter, which is the slowest case.
        rows = len(
            gcb.sweep(market, filter=name, lam=np.linspace(0.5, 0.99, 1000), period=range(2, 12))
        )
        print(f"{name}: {rows:,} rows in {time.perf_counter() - start:.0f} s on all cores")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    print(f"Peak memory: {peak / 1e9:.2f} GB")
    # What the kernels allocate is theirs for one batch, so only the rows grow with the grid.
    peaks = [peak_bytes(bars, lams) for bars, lams in SIZES]
    print(
        "Ten times the bars, and the combinations: {:.1f} and {:.1f} times the memory".format(
            *np.divide(peaks[1:], peaks[0])
        )
    )
    base, longer, wider = best_seconds(
        *(
            partial(gcb.sweep, simulated(bars), lam=np.linspace(0.5, 0.99, lams), jobs=1)
            for bars, lams in SIZES
        ),
        rounds=5,
    )
    print(f"Ten times the bars: {longer / base:.1f} times the time")
    print(f"Ten times the combinations: {wider / base:.1f} times the time")
    print("Floats divided at once:", {name: vector_width(name) for name in FILTERS})
