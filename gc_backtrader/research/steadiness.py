"""Whether today's signals would be the same with a later start, or prices moved within rounding.

A signal that changes so easily is noise, however exact it looks.
"""

import math
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.cerebro.recording.open_orders import Standing
from gc_backtrader.cerebro.strategies.params import is_ours
from gc_backtrader.common.progress import Progress
from gc_backtrader.engines.setups.base import Params, PriceChange, Setup
from gc_backtrader.engines.setups.from_prices import PriceSetup
from gc_backtrader.engines.workers import Workers
from gc_backtrader.errors import noted
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.mood import is_price, mood_lines
from gc_backtrader.model.settings import SETTING_NAMES, Settings
from gc_backtrader.prices.read import Frames
from gc_backtrader.prices.rounding import UNROUNDED_NUDGE, rounding_of
from gc_backtrader.research.sides import compiled_sides, is_worth_compiling, riding_sides
from gc_backtrader.research.standing import run_to_last_bar
from gc_backtrader.strategy import RideMood

_PRICES = ["open", "high", "low", "close"]
_SAME_PRICE = 0.01  # how far a resting order's price may move and still be the same order
_FEW_LEVELS = 3  # a long feed with no more values is a signal, such as -1, 0 or 1
_SHORTEST_CUT = 40  # bars; a shorter history is left whole


class _Trials(NamedTuple):
    starts: int
    fewest_bars: int  # that the latest start leaves, where the history is long enough
    nudges: int


_FILTER_TRIALS = _Trials(starts=8, fewest_bars=250, nudges=16)
_RUN_TRIALS = _Trials(starts=2, fewest_bars=500, nudges=2)  # each is a whole backtest


@dataclass(frozen=True)
class Steadiness:
    unsteady: frozenset[str]  # symbols
    starts: int  # the later starts and the sets of moved prices that were tried
    nudges: int
    has_cure: bool  # a higher floor, or gc3, would steady the strategy's filter
    obstacle: str = ""  # why a trial could not be run

    def of(self, symbol: str) -> bool | None:
        return symbol not in self.unsteady if self.starts + self.nudges else None


class _Stance(NamedTuple):
    side: int  # once the market orders have filled
    change: int  # the direction of those orders
    resting: tuple[tuple[str, int, float], ...] = ()  # each one's kind, direction and price

    def is_like(self, other: "_Stance") -> bool:
        return (self.side, self.change, len(self.resting)) == (
            other.side,
            other.change,
            len(other.resting),
        ) and all(
            one[:2] == two[:2] and math.isclose(one[2], two[2], rel_tol=_SAME_PRICE)
            for one, two in zip(self.resting, other.resting, strict=True)
        )


_Stances = dict[str, _Stance]


def steadiness_of(
    setup: Setup,
    params: Params,
    filters: Iterable[Settings],
    progress: Progress,
    standing: Standing | None = None,
) -> Steadiness:
    """``standing`` is that of the real prices, if the caller has it already."""
    has_cure = any(settings.can_collapse for settings in filters)
    is_plain = isinstance(setup, PriceSetup)
    if is_plain and setup.strategy is RideMood:
        unsteady = _unsteady_moods(setup.frames, params, progress)
        return Steadiness(unsteady, _FILTER_TRIALS.starts, _FILTER_TRIALS.nudges, has_cure)
    changes = _changes(setup.frames)
    with noted():  # the real run has raised the same warnings
        may_compile = is_plain and is_ours(setup.strategy) and setup.traded is None
        real = None
        if may_compile and is_worth_compiling(setup.frames, len(changes)):
            real = _compiled_stances(setup, params)
        is_compiled = real is not None
        real = real or _stances_of(
            standing or run_to_last_bar(setup, params, is_trial=True).standing
        )
    found, obstacle = {}, ""
    workers = Workers(1 if is_compiled else None)
    with closing(workers.map(_trial, (setup, params, is_compiled), enumerate(changes))) as trials:
        for done, (number, stances) in enumerate(trials, 1):
            progress("Checking steadiness", done, len(changes))
            if isinstance(stances, str):
                obstacle = stances
            else:
                found[number] = stances
    unsteady = frozenset(
        symbol
        for symbol, stance in real.items()
        if not all(stance.is_like(other.get(symbol, stance)) for other in found.values())
    )
    starts = sum(number < _RUN_TRIALS.starts for number in found)
    return Steadiness(unsteady, starts, len(found) - starts, has_cure, obstacle)


def _changes(frames: Frames) -> list[PriceChange]:
    """The later starts, and then the nudges. To save time, a large job's are of its last bars."""
    starts = _later_starts(frames, _RUN_TRIALS)
    nudged_from = starts[-1] if is_worth_compiling(frames) else None
    return [
        *(partial(_started_later, start) for start in starts),
        *(partial(_nudged, seed, nudged_from) for seed in range(_RUN_TRIALS.nudges)),
    ]


def _trial(
    shared: tuple[Setup, Params, bool], number: int, change: PriceChange
) -> tuple[int, _Stances | str]:
    """The stances on changed prices, or why there are none."""
    setup, params, is_compiled = shared
    try:
        with noted():
            changed = setup.with_prices(change)
            stances = _compiled_stances(changed, params) if is_compiled else None
            return number, stances or _stances_of(
                run_to_last_bar(changed, params, is_trial=True).standing
            )
    except Exception as error:  # such as a history that is now too short for an indicator
        return number, str(error) or type(error).__name__


def _stances_of(standing: Standing) -> _Stances:
    return {
        symbol: _Stance(
            side=int(np.sign(position.target)),
            change=int(np.sign(position.change)),
            resting=tuple(
                sorted(
                    (order.kind, int(np.sign(order.shares)), order.price)
                    for order in position.orders
                    if not order.is_at_market
                )
            ),
        )
        for symbol, position in standing.positions.items()
    }


def _compiled_stances(setup: Setup, params: Params) -> _Stances | None:
    sides = compiled_sides(setup, params)
    return None if sides is None else {symbol: _last(each) for symbol, each in sides.items()}


def _last(sides: Ints) -> _Stance:
    return _Stance(int(sides[-1]), int(np.sign(sides[-1] - sides[-2])))


def _unsteady_moods(frames: Frames, params: Params, progress: Progress) -> frozenset[str]:
    """RideMood's side follows from the closes alone, so many more trials are affordable."""
    settings = Settings.of({name: params[name] for name in SETTING_NAMES})
    work = sum(map(len, frames.values())) * (_FILTER_TRIALS.starts + _FILTER_TRIALS.nudges)

    def stance(closes: Floats) -> _Stance:
        return _last(riding_sides(mood_lines(closes, settings, work)["mood_ma"], settings.band))

    def variations(symbol: str, closes: Floats) -> Iterator[Floats]:
        for kept in _bars_kept(len(closes), _FILTER_TRIALS):
            yield closes[-max(kept, _SHORTEST_CUT, 2 * settings.warm_up) :]
        reach = _reach(closes)
        for seed in range(_FILTER_TRIALS.nudges):
            yield closes + _moves(seed, symbol, reach)

    unsteady = set()
    for done, (symbol, frame) in enumerate(frames.items()):
        progress("Checking steadiness", done, len(frames))
        closes = frame["close"].to_numpy()
        real = stance(closes)
        if any(stance(changed) != real for changed in variations(symbol, closes)):
            unsteady.add(symbol)
    return frozenset(unsteady)


def _bars_kept(bars: int, trials: _Trials) -> list[int]:
    most = max(bars // 2, min(2 * trials.fewest_bars, bars * 9 // 10))
    fewest = min(trials.fewest_bars, bars * 3 // 4)
    return np.geomspace(max(most, 1), max(fewest, 1), trials.starts).astype(int).tolist()


def _later_starts(frames: Frames, trials: _Trials) -> list[pd.Timestamp]:
    dates = max((frame.index for frame in frames.values()), key=len)
    return [dates[-kept] for kept in _bars_kept(len(dates), trials)]


def _started_later(start: pd.Timestamp, symbol: str, frame: pd.DataFrame) -> pd.DataFrame:
    return frame.iloc[-max(int((frame.index >= start).sum()), _SHORTEST_CUT) :]


def _nudged(
    seed: int, start: pd.Timestamp | None, symbol: str, frame: pd.DataFrame
) -> pd.DataFrame:
    """A bar moves as a whole, so its close stays within its range."""
    frame = frame if start is None else _started_later(start, symbol, frame)
    moves = _moves(seed, symbol, _reach(frame["close"].to_numpy()))
    return frame.assign(**{name: frame[name] + moves for name in _PRICES})


def _reach(closes: Floats) -> Floats:
    if len(np.unique(closes)) <= _FEW_LEVELS < len(closes) / 10:
        return np.zeros(len(closes))
    rounding = rounding_of(closes) if is_price(closes).all() else None
    return UNROUNDED_NUDGE * np.nan_to_num(closes) if rounding is None else rounding


def _moves(seed: int, symbol: str, reach: Floats) -> Floats:
    """The same for a symbol whichever others are listed with it."""
    rng = np.random.default_rng([seed, zlib.crc32(symbol.encode(errors="replace"))])
    return reach * rng.uniform(-1, 1, len(reach))
