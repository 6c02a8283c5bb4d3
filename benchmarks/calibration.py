"""How often validate() finds an edge where there is none, and where there is one."""

import joblib
import numpy as np

import gc_backtrader as gcb


def rejections(q: int, strength: float, bars: int, seed: int) -> list[bool]:
    buyer_acts = np.arange(bars) // 100 % 2 == 0
    prices = gcb.simulate_prices(
        bars, strength * buyer_acts, -strength * ~buyer_acts, q=q, seed=seed
    )
    found = gcb.validate(prices, costs=0, seed=seed)  # costs would make false findings rarer
    return [
        found.timing.p_value <= 0.05,
        found.search.spa_p_value <= 0.05,
        found.search.deflated_sharpe >= 0.95,
        found.verdict.outcome == "edge",
    ]


if __name__ == "__main__":
    for name, market, seeds in (
        ("Gaussian walk", (1, 0.0, 1000), 200),
        ("Heavy-tailed walk", (3, 0.0, 1000), 200),
        ("Buyer and seller", (2, 1.5, 2500), 100),
    ):
        runs = joblib.Parallel(-1)(
            joblib.delayed(rejections)(*market, seed) for seed in range(seeds)
        )
        print(
            "{}: timing {:.1%}, SPA {:.1%}, deflated Sharpe {:.1%}, verdict {:.1%}".format(
                name, *np.mean(runs, axis=0)
            )
        )
