"""Files, the sample, and a price cache of format 1."""

from pathlib import Path

import pandas as pd

import gc_backtrader as gcb


def refusal(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except gcb.GCError as error:
        return type(error).__name__
    return None


def main():
    frame = pd.read_csv("prices/A.csv", index_col=0, parse_dates=True)
    odd = frame.rename(columns={"close": "Föö"}).head(12)
    Path("odd.txt").write_text(odd.to_csv(sep=";", decimal=",", date_format="%d%m%Y"), "cp1252")
    with pd.ExcelWriter("book.xlsx") as book:
        frame.head(9).to_excel(book, sheet_name="one")
        frame.tail(9).to_excel(book, sheet_name="two")
    sample, index = gcb.sample_prices()
    return {
        "one": gcb.read_prices("prices/A.csv", start="2021-02", end="2021-03-15"),
        "picked": gcb.read_prices("paper.csv", "0939.HK", True),
        "odd": gcb.read_prices(
            "odd.txt", date_format="%d%m%Y", decimal=",", column="Föö", encoding="cp1252"
        ),
        "sheet": gcb.read_prices("book.xlsx", sheet="two"),
        "many": gcb.read_many("prices", end="2021-06"),
        "sample": {**sample, "index": index},
        "cached": gcb.download_prices("HK0005", offline=True),
        "cached_stale": gcb.download_prices("0005.HK", keep_stale=True, offline=True),
        "cached_range": gcb.download_prices("0005.HK", "2021-02-01", "2021-03-31"),
        "cached_index": gcb.download_prices("HSI", end="2021-04-30", offline=True),
        "refusals": [
            refusal(gcb.read_prices, "missing.csv"),
            refusal(gcb.read_prices, "prices/A.csv", start="soon"),
            refusal(gcb.download_prices, "AAPL", offline=True),
        ],
    }
