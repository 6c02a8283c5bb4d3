"""The readers' ``columns`` and ``repair``, and a price cache of format 2, opened offline."""

import runpy
from pathlib import Path

import pandas as pd

import gc_backtrader as gcb


def cached(*arguments, **options):
    frame = gcb.download_prices(*arguments, offline=True, **options)
    return {"bars": frame} | {key: frame.attrs[key] for key in ("currency", "instrument_type")}


def main():
    keeping = runpy.run_path("keeping.py")
    frame = pd.read_csv("prices/A.csv", index_col=0, parse_dates=True)
    frame.set_axis(list("vwxyz"), axis=1).rename_axis("Day").to_csv("named.csv")
    frame.tz_localize("Asia/Hong_Kong").to_parquet("bars.parquet")
    frame.reset_index().to_feather("bars.feather")
    frame.reset_index().to_json("bars.json", orient="records", date_format="iso")
    in_cents = frame.copy()
    in_cents.iloc[100:103, :4] *= 100
    Path("faulty").mkdir()
    in_cents.to_csv("faulty/C.csv")
    roles = {"date": "Day", "open": "v", "high": "w", "low": "x", "close": "y", "volume": 6}
    mended, fund = gcb.read_prices("faulty/C.csv"), gcb.download_prices("2800.HK", offline=True)
    findings = gcb.backtest(mended, filter="gc3").to_dict()["price_findings"]
    return {
        "columns": gcb.read_prices("named.csv", columns=roles),
        "columns_swapped": gcb.read_prices("prices/A.csv", columns={"date": 1, "close": "open"}),
        "kinds": {kind: gcb.read_prices(f"bars.{kind}") for kind in ("parquet", "feather", "json")},
        "repaired": mended,
        "unrepaired": gcb.read_prices("faulty/C.csv", repair=False),
        "many_repaired": gcb.read_many("faulty"),
        "many_unrepaired": gcb.read_many("faulty", repair=False),
        "price_findings": keeping["steady"](findings),
        "cached": cached("0700.HK"),
        "cached_unrepaired": cached("0700.HK", repair=False),
        "cached_range": cached("0700.HK", "2021-02-01", "2021-06-30"),
        "cached_fund": cached("2800.HK"),
        "cached_fund_pays_no_stamp_duty": keeping["brief"](
            gcb.backtest(fund, costs="hk", filter="gc3")
        ),
    }
