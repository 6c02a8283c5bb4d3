"""Reading a large file beside pandas, the distribution's throughput, and the start-up."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import pandas as pd
from timing import best_seconds, simulated

import gc_backtrader as gcb

if __name__ == "__main__":
    minutes = pd.date_range("2020-01-01", periods=500_000, freq="min", name="date")
    frame = (simulated(len(minutes)) ** 0.2).round(4).set_axis(minutes)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        for name, options in (
            ("ISO dates", {}),
            ("US dates", {"date_format": "%m/%d/%Y %H:%M"}),
            ("semicolons and decimal commas", {"sep": ";", "decimal": ","}),
        ):
            frame.to_csv(path, **options)
            theirs, ours = best_seconds(
                partial(pd.read_csv, path, parse_dates=["date"], **options),
                partial(gcb.read_prices, path),
                rounds=7,
            )
            print(f"500,000 rows, {name}: {ours / theirs:.1f} times the time of pandas.read_csv")
    for q in (2, 20):
        chain = gcb.gaussian_chain(q)
        x = chain.rvs(100_000, random_state=0)
        times = best_seconds(
            partial(chain.pdf, x), partial(chain.sf, x), partial(chain.isf, chain.sf(x))
        )
        print(
            f"Order {q}, million points a second: "
            + "pdf {:.1f}, sf {:.1f}, isf {:.1f}".format(*(0.1 / t for t in times))
        )
    (seconds,) = best_seconds(
        partial(subprocess.check_output, [sys.executable, "-m", "gc_backtrader", "--help"])
    )
    print(f"--help: {seconds:.2f} s")
