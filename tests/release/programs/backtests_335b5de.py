"""``backtest``: its new options and attributes, rules on both engines, and plain strategies."""

import runpy

import backtrader as bt
import pandas as pd

import gc_backtrader as gcb

ATTRIBUTES = """total_return buy_and_hold equity deposits remainder metrics statistics
    yearly_returns monthly_returns comparison cycles pending sleeves positions index_name"""
RULE, PLAIN = "strategies/atr_stop.py", "strategies/cross.py"


class Namesake(bt.Strategy):
    """Its params are named like the options whose default is off or 'auto'."""

    params = dict.fromkeys(
        ("trade_from", "cash_rate", "borrow_rate", "instrument", "traded", "engine"), 0
    )

    def next(self):
        if len(self) in (self.p.trade_from, self.p.borrow_rate, self.p.traded):
            self.buy(size=100)
        if len(self) in (self.p.cash_rate, self.p.instrument, self.p.engine):
            self.close()


def main():
    keeping = runpy.run_path("keeping.py")
    prices = gcb.read_many("prices")
    index = prices.pop("HSI")
    rates = pd.Series([0.01, 0.05], pd.to_datetime(["2020-12-01", "2021-07-01"]))
    cases = {
        "traded": {"traded": ["B"]},
        "trade_from": {"trade_from": "2021-05-03"},
        "cash_rate": {"cash_rate": "3%"},
        "cash_rate_by_date": {"cash_rate": rates},
        "borrow_rate": {"borrow_rate": 0.08, "strategy": "strategies/long_short.py"},
        "instrument": {"costs": "hk", "instrument": "etf"},
        "instrument_by_symbol": {"costs": "hk", "instrument": {"A": "reit", "B": "etf"}},
    }
    numbers = {
        name: keeping["brief"](gcb.backtest(prices, filter="gc3", **options))
        for name, options in cases.items()
    }
    for engine in ("cerebro", "compiled"):
        shared = {"costs": 0.001, "filter": "gc3", "engine": engine}
        for name, options in {
            "ride_mood": {"fill": "next-close", "trade_from": "2021-03-01", "cash_rate": 0.02},
            "rule_close": {"strategy": RULE, "reach": 1.5},
            "rule_next_open": {"strategy": RULE, "fill": "next-open", "days": 10},
        }.items():
            result = gcb.backtest(prices, **shared, **options)
            numbers[f"{name}_{engine}"] = keeping["brief"](result) | {"engine": result.engine}
    for fill in ("close", "next-open", "next-close"):
        result = gcb.backtest(prices, None, fill, "10bp", strategy=PLAIN, fast=4)
        numbers[f"plain_{fill.replace('-', '_')}"] = keeping["brief"](result)
    bars = dict(zip(Namesake.params._getkeys(), range(10, 130, 20), strict=True))
    numbers["namesake"] = keeping["brief"](gcb.backtest(prices["A"], strategy=Namesake, **bars))

    whole = gcb.backtest(prices, index, "next-open", "10bp", filter="gc3", cash_rate=0.02)
    whole.explore("page.html")
    whole.save("out")
    return numbers | {
        "whole": keeping["attributes"](whole, ATTRIBUTES),
        "has_indicators": hasattr(whole, "indicators"),
        "json": keeping["steady"](whole.to_dict()),
        "saved": keeping["saved"]("out"),
        "tables": {
            name: pd.read_csv(f"out/{name}.csv")
            for name in ("account", "statistics", "yearly", "monthly")
        },
    }
