"""How often validate() finds skill where there is none, and where there is some.

``python benchmarks/calibration.py [SEEDS [FIRST_SEED]]`` prints the tables of docs/validation.md.
"""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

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


class Case(NamedTuple):
    name: str
    market: Callable[[int], Prices]
    under_test: str = "default"
    true_lead: float | None = None  # over buy-and-hold; None where there is no skill
    rule: dict[str, Any] | None = None  # in place of RideMood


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
    return {f"S{i}": closes(own).iloc[200 * i :] for i, own in enumerate(returns)}


def planted(strength: float, bars: int, seed: int) -> pd.Series:
    """A buyer and a seller who take turns every 100 bars."""
    buyer_acts = np.arange(bars) // 100 % 2 == 0
    a1, a2 = strength * buyer_acts, -strength * ~buyer_acts
    return gcb.simulate_prices(bars, a1, a2, sigma=SIGMA, seed=seed)["close"]


def true_lead(strength: float, bars: int) -> float:
    """The defaults' mean lead, in log return a year, over some 2,000 years of other seeds."""
    prices = {str(i): planted(strength, bars, PILOT_SEED + i) for i in range(520_000 // bars)}
    rows = gcb.sweep(prices, "next-close", jobs=1)
    leads = np.log1p(rows["total_return"]) - np.log1p(rows["buy_and_hold"])
    return float(leads.mean() * A_YEAR / (bars - 1))


def cases() -> Iterator[Case]:
    for drift in DRIFTS:
        yield Case(f"Drift of {drift:+.0%} a year", partial(walk, drift))
    yield Case("GARCH(1, 1)", garch)
    yield Case("Ticks of 0.3% and bid-ask bounce", bouncing)
    yield Case("Four correlated stocks, listed in turn", staggered)
    for drift in DRIFTS:
        yield Case(f"The winner, drift of {drift:+.0%}", partial(walk, drift), "best")
    dips = {"strategy": DipBuyer, "days": [20, 50, 100, 200, 400]}
    yield Case("A slow dip buyer on the four stocks", staggered, rule=dips)
    strengths = np.linspace(0.4, 2.0, 5)
    leads = [true_lead(strength, FIVE_YEARS) for strength in strengths]
    for wanted in (0.05, 0.1, 0.2):
        strength = float(np.interp(wanted, leads, strengths))
        lead = true_lead(strength, FIVE_YEARS)
        name = f"A lead of {lead:.1%} a year, five years"
        yield Case(name, partial(planted, strength, FIVE_YEARS), true_lead=lead)
    lead = true_lead(1.5, 2500)
    yield Case(
        f"Strength 1.5 ({lead:.1%}), 2,500 bars", partial(planted, 1.5, 2500), true_lead=lead
    )


def findings(case: Case, seed: int) -> dict[str, bool]:
    # Costs would make false findings rarer.
    options = {"costs": 0, "under_test": case.under_test, "seed": seed} | (case.rule or {})
    found = gcb.validate(case.market(seed), **options)
    verdict, rival = found.verdict, "same_exposure" if case.true_lead is None else "buy_and_hold"
    low, high = found.lead.loc[rival, ["low", "high"]]
    return {
        "`timing`": verdict.checks["timing"],
        "`search`": verdict.checks["search"],
        "`mixed`": verdict.outcome == "mixed",
        "`edge`": verdict.outcome == "edge",
        "Conclusive `no_edge`": verdict.outcome == "no_edge" and verdict.is_conclusive,
        "Interval covers": low <= (case.true_lead or 0.0) <= high,
    }


if __name__ == "__main__":
    count, first = (*map(int, sys.argv[1:]), *(200, 0)[len(sys.argv) - 1 :])
    warnings.simplefilter("ignore", gcb.PriceWarning)
    for number, case in enumerate(cases()):
        shares = pd.DataFrame(findings(case, seed) for seed in range(first, first + count)).mean()
        if not number:
            print("| Market |", " | ".join(shares.index), "|\n" + "|---" * (len(shares) + 1) + "|")
        print(f"| {case.name} |", " | ".join(f"{own:.1%}" for own in shares), "|", flush=True)
