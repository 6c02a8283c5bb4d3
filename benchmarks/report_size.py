"""The report's size, and how long it takes to save, to open and to redraw.

    python benchmarks/report_size.py [CHECKOUT]

With another checkout of the project, it also compares that one's page size and time to save.
Opening needs Playwright and Chromium.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best_seconds, real_file, simulated

import gc_backtrader as gcb

try:
    from gc_backtrader.account.result import SideBySide
except ImportError:  # in the checkout of an earlier release
    from gc_backtrader.runner import SideBySide


def stocks(file: str, symbols: int, bars: int) -> SideBySide:
    """With both filters, as the command runs them."""
    path = real_file(file)
    prices = gcb.read_many(path) if path else {f"S{i}": simulated(bars, i) for i in range(symbols)}
    index = prices.pop("HSI", None)
    return SideBySide([gcb.backtest(prices, index, filter=name) for name in ("gc2", "gc3")])


def minutes(bars: int = 500_000) -> gcb.BacktestResult:
    rng = np.random.default_rng(0)
    days = pd.bdate_range("2019-01-01", periods=bars // 390 + 1).to_numpy()
    stamps = (days[:, None] + np.arange(571, 961).astype("timedelta64[m]")).ravel()[:bars]
    close = 100 * np.exp(np.cumsum(0.0005 * rng.standard_t(4, bars)))
    open_ = np.append(100, close[:-1])
    columns = {
        "open": open_,
        "high": np.maximum(open_, close) * (1 + 0.0003 * rng.random(bars)),
        "low": np.minimum(open_, close) * (1 - 0.0003 * rng.random(bars)),
        "close": close,
        "volume": rng.integers(100, 9000, bars),
    }
    return gcb.backtest(pd.DataFrame(columns, pd.DatetimeIndex(stamps)).round(2))


CASES = {
    "5 stocks": lambda: stocks("hk", 5, 4150),
    "131 stocks": lambda: stocks("hk-universe.csv.gz", 131, 2850),
    "500,000 minutes": minutes,
}


def time_saving(case: str, folder: str) -> None:
    """Prints the processor's time, which other programs disturb less than the clock's."""
    result, times = CASES[case](), []
    for _ in range(2):
        start = time.process_time()
        result.save(folder)
        times.append(time.process_time() - start)
    print(min(times))


def saving(checkout: Path, case: str, folder: Path) -> float:
    done = subprocess.run(
        [sys.executable, __file__, "--save", case, str(folder)],
        env=os.environ | {"PYTHONPATH": str(checkout)},
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return float(done.stdout.split()[-1])


def time_browsing(reports: dict[str, Path]) -> None:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        page = browser.new_page()

        def drawn() -> None:
            page.wait_for_function("() => document.querySelector('.live').ariaBusy == 'false'")

        def opened(report: Path) -> None:
            page.goto("about:blank")
            page.goto(report.as_uri())
            drawn()

        def zoomed() -> None:
            for key in "+-":
                page.locator(".stage").first.press(key)
                drawn()

        times = best_seconds(*(partial(opened, report) for report in reports.values()))
        for (case, report), seconds in zip(reports.items(), times, strict=True):
            opened(report)
            print(f"{case}: opens in {seconds:.1f} s, zooms in {best_seconds(zoomed)[0] / 2:.2f} s")


def main(others: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        reports = {case: Path(scratch, case, "report.html") for case in CASES}
        for case, report in reports.items():
            seconds = saving(Path(__file__).resolve().parents[1], case, report.parent)
            print(f"{case}: {report.stat().st_size / 1e6:.1f} MB, saved in {seconds:.2f} s")
            for other in others:
                theirs = saving(Path(other), case, Path(scratch, "other"))
                size = report.stat().st_size / Path(scratch, "other", report.name).stat().st_size
                print(f"  {size:.2f} times the size and {seconds / theirs:.2f} the time of {other}")
        time_browsing(reports)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--save"]:
        time_saving(*sys.argv[2:])
    else:
        main(sys.argv[1:])
