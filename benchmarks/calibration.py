"""How often validate() finds skill where there is none, and where there is some.

``python benchmarks/calibration.py [MARKETS [FIRST_SEED [WORD]]]`` prints the table of
docs/validation.md, or only its rows that have the word.
"""

import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from typing import Any, NamedTuple

import backtrader as bt
import numpy as np
import pandas as pd
from scipy.optimize import brentq

import gc_backtrader as gcb

BARS, FIVE_YEARS, A_YEAR = 1000, 1305, 261  # weekdays
SIGMA = 0.01
DRIFTS = (0.2, 0.0, -0.2, -0.4)
PILOT_SEED = 1_000_000  # far from the seeds that are counted

Prices = pd.Series | pd.DataFrame | dict[str, pd.Series]


class DipBuyer(gcb.RuleStrategy):
    """Long below a slow average: the kind of rule that whole-sample means flatter most."""

    params = (("days", 100),)
    memory = {"average": 0.0}

    @staticmethod
    def rule(bar: Any, p: Any, memory: Any) -> int:
        memory.average += (bar.close - memory.average) / (p.days if memory.average else 1)
        return 1 if bar.close < memory.average else 0


class Crossover(bt.Strategy):
    """A plain Backtrader strategy."""

    params = (("fast", 10), ("slow", 40))

    def __init__(self) -> None:
        self.gap = bt.ind.SMA(period=self.p.fast) - bt.ind.SMA(period=self.p.slow)

    def next(self) -> None:
        if self.gap[0] > 0 and not self.position:
            self.buy()
        elif self.gap[0] < 0 and self.position:
            self.close()


class Rotation(bt.Strategy):
    """Every 20 bars, moves the whole account to the two stocks that have risen most."""

    params = (("days", 40),)

    def next(self) -> None:
        if len(self) % 20 or len(self) <= self.p.days:
            return
        ranked = sorted(self.datas, key=lambda feed: feed.close[0] / feed.close[-self.p.days])
        for feed in ranked[:-2]:
            self.close(feed)
        for feed in ranked[-2:]:
            self.order_target_percent(feed, 0.47)


class Case(NamedTuple):
    name: str
    market: Callable[[int], Prices]
    options: Mapping[str, Any] = {}  # of validate
    true_lead: float = 0.0
    rival: str = "same_exposure"  # over which the true lead is known


def closes(returns: np.ndarray, first: float = 100.0) -> pd.Series:
    dates = pd.bdate_range("2010-01-04", periods=len(returns))
    return pd.Series(first * np.exp(np.cumsum(returns)), dates)


def noise(rng: np.random.Generator, *shape: int) -> np.ndarray:
    """Student's t with five degrees of freedom, for heavy tails."""
    return SIGMA * rng.standard_t(5, shape) * np.sqrt(3 / 5)


def walk(drift: float, seed: int) -> pd.Series:
    rng = np.random.default_rng([seed, DRIFTS.index(drift)])
    return closes(drift / A_YEAR + noise(rng, BARS))


def garch(seed: int) -> pd.Series:
    returns, variance = noise(np.random.default_rng([seed, 4]), BARS), 1.0
    for t in range(BARS):
        returns[t] *= np.sqrt(variance)
        variance = 0.02 + 0.1 * (returns[t] / SIGMA) ** 2 + 0.88 * variance
    return closes(returns)


def bouncing(seed: int) -> pd.DataFrame:
    """Opens and closes at the bid or the ask, a cent apart, of a stock near 3."""
    rng = np.random.default_rng([seed, 5])
    middle = 3 * np.exp(np.cumsum(noise(rng, 2 * BARS) / np.sqrt(2)))
    quotes = (np.floor(100 * middle) + rng.integers(2, size=2 * BARS)) / 100
    return pd.DataFrame(quotes.reshape(-1, 2), closes(np.zeros(BARS)).index, ["open", "close"])


def staggered(seed: int) -> dict[str, pd.Series]:
    """Four stocks, correlated by 0.6, that list 200 bars apart."""
    rng = np.random.default_rng([seed, 6])
    returns = np.sqrt(0.6) * noise(rng, BARS) + np.sqrt(0.4) * noise(rng, 4, BARS)
    return {f"S{i}": closes(row).iloc[200 * i :] for i, row in enumerate(returns)}


def six_stocks(seed: int) -> dict[str, pd.Series]:
    """Correlated by 0.5, and rising by 8% a year."""
    rng = np.random.default_rng([seed, 7])
    returns = 0.08 / A_YEAR + np.sqrt(0.5) * (noise(rng, BARS) + noise(rng, 6, BARS))
    return {f"S{i}": closes(row) for i, row in enumerate(returns)}


def planted(seed: int, strength: float, bars: int = FIVE_YEARS, drift: float = 0.0) -> pd.Series:
    return turns(seed, strength, bars) * np.exp(drift / A_YEAR * np.arange(bars))


@lru_cache(maxsize=2000)
def turns(seed: int, strength: float, bars: int) -> pd.Series:
    """A buyer and a seller who take turns every 100 bars."""
    buyer_acts = np.arange(bars) // 100 % 2 == 0
    a1, a2 = strength * buyer_acts, -strength * ~buyer_acts
    return gcb.simulate_prices(bars, a1, a2, sigma=SIGMA, seed=seed)["close"]


def true_lead(costs: float = 0.0, bars: int = FIVE_YEARS, **market: float) -> float:
    """RideMood's mean lead over buy-and-hold, in log return a year, in 2,000 other years."""
    seeds = range(PILOT_SEED, PILOT_SEED + 520_000 // bars)
    prices = {str(seed): planted(seed, bars=bars, **market) for seed in seeds}
    rows = gcb.sweep(prices, "next-close", costs, jobs=1)
    leads = np.log1p(rows["total_return"]) - np.log1p(rows["buy_and_hold"])
    return float(leads.mean() * A_YEAR / (bars - 1))


def with_no_lead(lead_at: Callable[[float], float], low: float, high: float) -> float:
    return brentq(lead_at, low, high, xtol=(high - low) / 200)


def cases() -> Iterator[Case]:
    best = {"under_test": "best"}
    for drift in DRIFTS:
        yield Case(f"Drift of {drift:+.0%} a year", partial(walk, drift))
    yield Case("GARCH(1, 1)", garch)
    yield Case("Ticks of 0.3% and bid-ask bounce", bouncing)
    yield Case("Four correlated stocks, listed in turn", staggered)
    for drift in DRIFTS:
        yield Case(f"The best of 150, drift of {drift:+.0%}", partial(walk, drift), best)
    dips = {"strategy": DipBuyer, "days": [20, 50, 100, 200, 400]}
    yield Case("A slow dip buyer on the four stocks", staggered, dips)
    yield Case("The slow dip buyer, with no grid", staggered, {"strategy": DipBuyer})
    yield from planted_cases()
    crossovers = best | {"strategy": Crossover, "fast": [5, 10, 20], "slow": [40, 80]}
    yield Case("A plain crossover, the best of 6", partial(walk, 0.0), crossovers)
    yield Case("A rotation among six stocks", six_stocks, {"strategy": Rotation})


def planted_cases() -> Iterator[Case]:
    def case(name: str, options: Mapping[str, Any], **market: Any) -> Case:
        lead = true_lead(options.get("costs", 0.0), **market)
        return Case(name.format(lead), partial(planted, **market), options, lead, "buy_and_hold")

    tried = np.linspace(0.4, 2.0, 5)
    leads = [true_lead(strength=strength) for strength in tried]
    weak, middle, strong = np.interp([0.05, 0.1, 0.2], leads, tried)
    drift = with_no_lead(lambda drift: true_lead(strength=middle, drift=drift), 0.0, 0.6)
    yield case("Real timing, but no lead in a rising market", {}, strength=middle, drift=drift)
    costs = with_no_lead(lambda costs: true_lead(costs, strength=middle), 0.0, 0.03)
    yield case("Real timing, but costs use up the lead", {"costs": costs}, strength=middle)
    for strength in (weak, middle, strong):
        yield case("A lead of {:.0%} a year, five years", {}, strength=strength)
    yield case("A lead of {:.0%} a year, 2,500 bars", {}, strength=middle, bars=2500)
    # Nearly a whole number of the market's cycles, so that some shifts keep all of the timing.
    yield case("A lead of {:.0%} a year, 2,610 bars", {}, strength=middle, bars=2610)


def findings(case: Case, seed: int) -> dict[str, bool]:
    # Costs would make false findings rarer.
    found = gcb.validate(case.market(seed), **{"costs": 0, "seed": seed, "jobs": 1, **case.options})
    verdict, (low, high) = found.verdict, found.lead.loc[case.rival, ["low", "high"]]
    return {
        "`timing`": verdict.checks["timing"],
        "`search`": verdict.checks["search"],
        "`mixed`": verdict.outcome == "mixed",
        "`edge`": verdict.outcome == "edge",
        "Conclusive `no_edge`": verdict.outcome == "no_edge" and verdict.is_conclusive,
        "Interval covers": low <= case.true_lead <= high,
        "Looks ahead": verdict.looks_ahead,
    }


def main(markets: str = "200", first_seed: str = "0", word: str = "") -> None:
    warnings.simplefilter("ignore", gcb.GCWarning)
    seeds = range(int(first_seed), int(first_seed) + int(markets))
    for number, case in enumerate(case for case in cases() if word in case.name):
        shares = pd.DataFrame(findings(case, seed) for seed in seeds).mean()
        if not number:
            print("| Market |", " | ".join(shares.index), "|\n" + "|---" * (len(shares) + 1) + "|")
        print(f"| {case.name} |", " | ".join(f"{share:.1%}" for share in shares), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
