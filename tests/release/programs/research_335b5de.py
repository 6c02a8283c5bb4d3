"""Sweeps, optimisation, validation and the scan, with the new options and other strategies."""

import runpy

import backtrader as bt

import gc_backtrader as gcb

RULE, PLAIN = "strategies/atr_stop.py", "strategies/cross.py"
TABLES = "ladder rivals lead by_symbol by_year is_picked"
FIELDS = {
    "verdict": "outcome checks is_fragile is_conclusive looks_ahead",
    "timing": "gain p_value unpicked_p_value nudged_p_value forward_p_value",
    "search": "combinations spa_p_value same_exposure_p_value overfitting",
    "walk_forward": "same_exposure cash",
}


class Namesake(bt.Strategy):
    """Its params are named like options of the sweeps whose default is off or 'auto'."""

    params = (("together", 10), ("engine", 50))

    def next(self):
        if len(self) == self.p.together:
            self.buy(size=1000)
        if len(self) == self.p.engine:
            self.close()


def main():
    keeping = runpy.run_path("keeping.py")
    steady, attributes = keeping["steady"], keeping["attributes"]
    prices = gcb.read_many("prices")
    index = prices.pop("HSI")
    one = {"A": prices["A"]}
    grid = {"filter": "gc3", "lam": [0.6, 0.8], "jobs": 1}
    plain = {"strategy": PLAIN, "fast": [3, 8], "jobs": 1}

    sweeps = {
        name: gcb.sweep(prices, **options)
        for name, options in {
            "trade_from": grid | {"trade_from": "2021-05-03"},
            "cash_rate": grid | {"cash_rate": 0.03},
            "instrument": grid | {"costs": "hk", "instrument": "etf"},
            "borrow_rate": grid | {"strategy": RULE, "borrow_rate": "6%"},
            "plain": plain,
            "together": plain | {"together": True},
        }.items()
    }
    sweeps["namesake"] = gcb.sweep(one, strategy=Namesake, together=[5, 20], engine=90, jobs=1)
    for engine in ("cerebro", "compiled"):
        rows = gcb.sweep(one, "next-open", 0.001, strategy=RULE, engine=engine, **grid)
        sweeps[f"rule_{engine}"] = {"rows": rows, "engine": rows.attrs["engine"]}

    best = gcb.optimize(prices, index, trade_from="2021-02-01", cash_rate=0.01, **grid)
    best_plain = gcb.optimize(prices, index, "next-open", 0.001, together=True, **plain)
    tested = gcb.validate(prices, index, under_test="best", cash_rate=0.02, seed=2, **grid)
    tested_plain = gcb.validate(one, train=100, test=50, **plain)
    tested_rule = gcb.validate(one, strategy=RULE, borrow_rate=0.05, **grid)
    looked = "cuts first_date is_random is_repeatable"
    return {
        "sweep": sweeps,
        "optimize": steady(best.to_dict()),
        "optimize_plain": steady(best_plain.to_dict()),
        "validate_optimized": steady(best.validate(seed=1, train=100, test=50).to_dict()),
        "validate_best": steady(tested.to_dict()),
        "validate_plain": steady(tested_plain.to_dict()),
        "validate_rule": steady(tested_rule.to_dict()),
        "attributes": attributes(tested, TABLES)
        | {part: attributes(getattr(tested, part), names) for part, names in FIELDS.items()}
        | {"has_without_best": tested.without_best is not None}
        | {"look_ahead": attributes(tested_plain.look_ahead, looked)},
        "scan_rule": steady(gcb.scan(prices, strategy=RULE, filter="gc3", days=10).to_dict()),
    }
