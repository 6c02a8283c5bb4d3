"""``backtest``, with RideMood and with copies of the example strategies."""

import json
from pathlib import Path

import pandas as pd

import gc_backtrader as gcb

ATTRIBUTES = """total_return buy_and_hold equity metrics comparison cycles pending curves sleeves
    positions moods prices settings strategy index_name"""


class Patient(gcb.RideMood):
    """Its params have names that later releases may want for keywords of their own."""

    params = (("traded", 1), ("trade_from", 30), ("cash_rate", 0), ("engine", 4))

    def target(self, feed, mood, side):
        is_its_day = feed.datetime.date(0).weekday() == self.p.engine
        if len(feed) < self.p.trade_from + self.p.cash_rate or not is_its_day:
            return side
        return self.p.traded * super().target(feed, mood, side)


def whole(result):
    assert isinstance(result, gcb.BacktestResult)
    return {name: getattr(result, name) for name in ATTRIBUTES.split()} | {"json": result.to_dict()}


def brief(result):
    return [result.equity, result.cycles, result.pending, result.settings]


def main():
    prices = gcb.read_many("prices")
    index = prices.pop("HSI")
    first = gcb.backtest(prices, index, "next-open", "10bp", filter="gc3")
    report = first.save("out")
    first.plot("trades.png", chart="A")
    numbers = {
        "first": whole(first),
        "saved": {path.name: pd.read_csv(path) for path in Path("out").glob("*.csv")},
        "saved_json": json.loads(Path("out/result.json").read_text()),
        "files": {path.name: True for path in (report, Path("trades.png"), *Path("out").iterdir())},
        "default": brief(gcb.backtest(prices["A"]["close"])),
        "hong_kong": brief(
            gcb.backtest(
                prices, None, "next-close", "hk", brokerage="3bp", slippage=1e-4, cash=3e5, lot=400
            )
        ),
        "own_params": brief(
            gcb.backtest(prices, strategy=Patient, traded=-1, trade_from=50, cash_rate=9, engine=2)
        ),
    }
    for name in ("long_short", "trailing_stop", "follow_buyer"):
        for fill in ("close", "next-open"):
            own = {"fill": fill, "costs": 0.001, "strategy": f"strategies/{name}.py", "floor": 0.1}
            numbers[f"{name} {fill}"] = brief(gcb.backtest(prices, **own))
    return numbers
