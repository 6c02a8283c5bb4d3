"""Figures printed in Li-Xin Wang, arXiv:1405.2220. They are compared with, and feed no result."""

from importlib.resources import files

import pandas as pd

SYMBOLS = ("0005.HK", "0939.HK", "0941.HK", "1398.HK", "3988.HK")
START, END = "2012-04-02", "2014-03-31"
TABLE_1_SAMPLES = 7_500_000

# In percent. Table 2 is the second-order filter's and Table 3 the third-order one's.
ACCUMULATED = {2: (23.5, 0.3, -11.0, 54.8, 8.2), 3: (24.4, 10.4, -10.0, 23.3, 22.7)}
BUY_AND_HOLD = (15.4, -1.1, -8.8, 4.4, 22.9)
PORTFOLIO = {2: 15.16, 3: 14.16}
PORTFOLIO_BUY_AND_HOLD = 5.56
INDEX_RETURN = 7.76

SIGNAL_TO_NOISE = {4: 1.0052, 5: 0.95429}  # by figure


def _read(name: str, dates: list[str]) -> pd.DataFrame:
    with files("gc_backtrader.paper").joinpath(name).open(encoding="utf-8") as file:
        return pd.read_csv(file, parse_dates=dates)


def table_1() -> pd.DataFrame:
    """P(|X| > x) in percent, by order and x. The paper's x = 1 column is the complement."""
    return _read("table1.csv", [])


def cycles(table: int) -> pd.DataFrame:
    """The cycles of Table 2 or 3, with five misprints mended."""
    both = _read("cycles.csv", ["buy_date", "sell_date"])
    return both[both["order"] == table].drop(columns="order")
