"""Sweeps, optimisation, validation and the scan."""

import gc_backtrader as gcb


def main():
    prices = gcb.read_many("prices")
    index = prices.pop("HSI")
    grid = {"filter": "gc3", "lam": [0.6, 0.7, 0.8], "period": [2, 3]}
    best = gcb.optimize(prices, index, "next-open", 0.001, metric="sortino", jobs=1, **grid)
    tested = gcb.validate(prices, index, train=100, test=40, anchored=True, seed=3, **grid)
    scanned = gcb.scan(prices, floor=0.1)
    stop = {"strategy": "strategies/trailing_stop.py", "trail": [0.01, 0.04], "filter": "ls"}
    assert isinstance(best, gcb.OptimizeResult)
    assert isinstance(tested, gcb.ValidationResult)
    assert isinstance(scanned, gcb.ScanResult)
    return {
        "sweep": gcb.sweep(prices, "next-close", "hk", brokerage="1bp", band=[0, 0.1], **grid),
        "sweep_file": gcb.sweep(prices, costs="0.1%", slippage=1e-4, jobs=1, **stop),
        "optimize": {
            "tables": [best.rows, best.ranking, best.winner.metrics],
            "best": [best.best, best.metric, best.surroundings, best.surroundings.shape],
            "json": best.to_dict(),
        },
        "validate": {
            "verdict": [tested.verdict.outcome, tested.verdict.checks, tested.verdict.is_fragile],
            "ladder": [tested.ladder, tested.break_even_cost],
            "walk_forward": [tested.walk_forward.windows, tested.walk_forward.metrics],
            "timing": [tested.timing.gain, tested.timing.p_value],
            "search": tested.search,
            "fragility": tested.fragility,
            "settings": tested.settings,
            "json": tested.to_dict(),
        },
        "scan": [scanned.table, scanned.settings, scanned.to_dict()],
    }
