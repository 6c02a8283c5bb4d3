"""How much a result moves when the prices or the start date barely do."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from gc_backtrader.model.settings import STEADY_FLOOR
from gc_backtrader.prices.rounding import UNROUNDED_NUDGE, rounding_of
from gc_backtrader.research.checks.plan import ValidationPlan
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.trader import Change, Params, RunFailedError, Trader

NUDGES = 40
CEREBRO_NUDGES = 20  # each is a whole run
DELAYS = range(1, 6)  # bars

_PRICES = ("open", "high", "low", "close")
_CHANGES = {"prices": "the runs on nudged prices", "start": "the runs from a later start"}
_FEW_LEVELS = 20  # a feed that is never held, and has no more values, is a code such as 0 or 1


@dataclass(frozen=True, eq=False)
class Fragility:
    table: pd.DataFrame
    nudged: Book  # the settings under test, with a run for each set of nudged prices
    share_changed: float  # of its positions, on nudged prices
    nudge: str  # how far the prices were moved
    not_made: dict[str, str]  # why, by the change on which the strategy failed


def fragility(trader: Trader, plan: ValidationPlan, tested: Book, seed: int) -> Fragility:
    """The portfolio's return when the signals come from disturbed prices and trade the real ones.

    Where the filter depends on a low floor, STEADY_FLOOR gets rows too.
    """
    nudges = NUDGES if plan.is_compiled else CEREBRO_NUDGES
    moves, is_rounded = _moves(trader, tested, nudges, seed)
    changes: dict[str, list[Change]] = {
        "prices": [partial(_nudged, moves[run]) for run in range(nudges)],
        "start": [partial(_delayed, plan.warm_up, delay) for delay in DELAYS],
    }
    floor = plan.tested["floor"] if plan.has_filter else np.nan
    trials: list[tuple[float, Params, Book]] = [(floor, plan.tested, tested)]
    if floor < STEADY_FLOOR and plan.tested["filter"] in ("gc2", "gc3-exact") and plan.is_compiled:
        steady = plan.tested | {"floor": STEADY_FLOOR}
        trials.append((STEADY_FLOOR, steady, trader.run(steady)))
    rows, nudged, not_made = [], tested, {}
    for floor, params, real in trials:
        for change, runs in changes.items():
            try:
                disturbed = trader.disturbed(params, runs)
            except RunFailedError as error:
                not_made[_CHANGES[change]] = str(error)
                rows.append((change, floor, *[np.nan] * 4))
                continue
            rows.append((change, floor, *_spread(real, disturbed)))
            if real is tested and change == "prices":
                nudged = disturbed
    columns = ["change", "floor", "low", "median", "high", "days_changed"]
    table = pd.DataFrame(rows, columns=columns)
    share_changed = float(table["days_changed"].iloc[0]) / _crowding(tested)
    return Fragility(table, nudged, share_changed, _label(is_rounded), not_made)


def _crowding(tested: Book) -> float:
    """The share of days that would change if a rotation swapped every one of its holdings.

    One that holds 10 of 100 stocks can't change more than a fifth of all the stocks' days.
    """
    account = next(iter(tested))
    is_rotation = len(account.symbols) > 1 and account.sides.any()
    return min(2 * float(np.mean(account.sides != 0)), 1.0) if is_rotation else 1.0


def _moves(
    trader: Trader, tested: Book, nudges: int, seed: int
) -> tuple[list[dict[str, pd.Series]], set[bool]]:
    """For each run, what is added to each feed's prices; and whether the feeds are rounded."""
    rng, is_rounded, held = np.random.default_rng(seed), set(), tested.symbols_held
    moves: list[dict[str, pd.Series]] = [{} for _ in range(nudges)]
    for symbol, frame in trader.frames.items():
        close = frame["close"].ffill().bfill().to_numpy()
        if not (close > 0).all() or (symbol not in held and len(set(close)) <= _FEW_LEVELS):
            continue
        rounding = rounding_of(close)
        is_rounded.add(rounding is not None)
        reach = UNROUNDED_NUDGE * close if rounding is None else rounding
        # As many draws on any engine, so that all of them nudge alike.
        for run, draws in zip(moves, rng.uniform(-1, 1, (NUDGES, len(close))), strict=False):
            run[symbol] = pd.Series(reach * draws, frame.index)
    return moves, is_rounded


def _label(is_rounded: set[bool]) -> str:
    rounded, unrounded = "half their last digit", f"{UNROUNDED_NUDGE:.2%}"
    if len(is_rounded) > 1:
        return f"up to {rounded} ({unrounded} where they show no rounding)"
    return f"up to {rounded if True in is_rounded else unrounded}"


def _nudged(moves: dict[str, pd.Series], symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    """A bar moves as a whole, so its close stays within its range."""
    if symbol not in moves:
        return frame
    values = frame.to_numpy(dtype=float, copy=True)
    move = moves[symbol] if len(moves[symbol]) == len(frame) else moves[symbol][frame.index]
    values[:, [name in _PRICES for name in frame.columns]] += move.to_numpy()[:, None]
    nudged = pd.DataFrame(values, frame.index, frame.columns, copy=False)
    nudged.attrs = frame.attrs
    return nudged


def _delayed(warm_up: int, delay: int, symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    spare = len(frame) - max(warm_up, 2)
    return frame.iloc[min(delay, spare) :]


def _spread(real: Book, disturbed: Book) -> tuple[float, ...]:
    """Three percentiles of the return, and the share of days on which the side is another."""
    changed = []
    for one, others in zip(real, disturbed, strict=True):
        for place, steps in enumerate(one.symbol_steps):
            bars = np.append(steps, len(one.dates) - 1)
            changed.append((others.sides[place, bars] != one.sides[place, bars]).mean())
    return (*np.percentile(disturbed.equity[-1] - 1, [5, 50, 95]), float(np.mean(changed)))
