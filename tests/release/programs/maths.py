"""The filters on arrays, the simulator and the distribution."""

import numpy as np

import gc_backtrader as gcb


def main():
    close = gcb.read_prices("prices/A.csv")["close"]
    returns = np.diff(np.log(close.to_numpy()))
    filtered = gcb.run_filter(returns, np.ones(len(returns)), "gc3", 0.9, 0.01)
    simulated = gcb.simulate_prices(
        80, 1.2, -0.8, sigma=0.02, q=3, period=4, first_close=20, seed=5
    )
    chain = gcb.gaussian_chain(3, loc=0.1, scale=2.0)
    return {
        "moods": {
            name: gcb.estimate_mood(close, filter=name, lam=0.8, period=4, smooth=3)
            for name in ("gc2", "gc3", "gc3-exact", "ls")
        },
        "default_mood": gcb.estimate_mood(close.to_numpy()),
        "filter": [isinstance(filtered, gcb.FilterResult), filtered.a[:, 0], filtered.sigma],
        "simulated": simulated,
        "signal_to_noise": gcb.signal_to_noise(simulated["signal"], simulated["noise"]),
        "chain": [chain.pdf([-1, 3]), chain.cdf(0.5), chain.sf(9), chain.ppf(0.9), chain.std()],
        "fit": gcb.gaussian_chain.fit(simulated["noise"][1:]),
    }
