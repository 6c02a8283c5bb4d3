"""A backtest without Cerebro: the compiled sides and sleeves, told as the same history."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from gc_backtrader.account.execution import Execution
from gc_backtrader.account.fills import Blotter, Charge, Ending, Fill
from gc_backtrader.account.history import History, Holding, Stairs
from gc_backtrader.account.indicator_lines import Indicators
from gc_backtrader.account.ledger import Ledger, ledger_of
from gc_backtrader.cerebro.recording.plotted import Place, plotted_of
from gc_backtrader.engines.compiled.inputs import with_all_inputs
from gc_backtrader.engines.compiled.market import COST, PRICE, Market
from gc_backtrader.engines.compiled.search import Search
from gc_backtrader.engines.compiled.sides import grid_sides
from gc_backtrader.engines.compiled.trading import Paths, Sides, paths_of
from gc_backtrader.model.filter_kernel import mood_lines
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.model.settings import SETTING_NAMES, Settings
from gc_backtrader.prices.read import Frames, shared_calendar


def compiled_ledger(frames: Frames, search: Search, execution: Execution) -> Ledger | None:
    """Of a grid of one. None if a sleeve is wiped out: then it would take the others' cash."""
    measured = {symbol: execution.measured(frame) for symbol, frame in frames.items()}
    dates, holdings = shared_calendar(measured), []
    levels = (
        np.ones(len(dates)) if execution.cash_rate is None else execution.cash_rate.growth(dates)
    )
    for symbol, sides in grid_sides(frames, search, execution).items():
        market, close = Market.of(frames[symbol], execution), measured[symbol]["close"]
        share = execution.cash / len(frames)
        holding = _holding(close.rename(symbol), market, sides, share, pd.Series(levels, dates))
        if holding is None:
            return None
        holdings.append(holding)
    values = np.full(len(dates), np.nan)  # there is no broker to disagree with
    return ledger_of(
        History(
            holdings=holdings,
            calendar=pd.Series(np.arange(len(dates)), dates),
            is_daily=bool((dates == dates.normalize()).all()),
            starting_cash=execution.cash,
            values=values,
            deposits=np.zeros(len(dates)),
        )
    )


def _holding(
    close: pd.Series, market: Market, sides: Sides, share: float, levels: pd.Series
) -> Holding | None:
    """``levels`` is the growth of cash, which a sleeve has earned before its symbol lists."""
    steps = levels.index.searchsorted(close.index)
    opening = share * levels.iloc[steps[0]]
    paths = Paths(*(opening * path[:, 0] for path in paths_of(sides, market)))
    if (paths.equity <= 0).any():
        return None
    events = list(_events(paths, market, steps))
    shares, last = paths.shares[-1], close.iloc[-1]
    entry = next((event.price for event in reversed(events) if isinstance(event, Fill)), last)
    ending = Ending(close.index[-1], last, shares * (last - entry))
    changes = sides[market.start :, 0] - np.sign(paths.shares)
    pending = "buy" if changes[-1] > 0 else "sell"
    # A sleeve earns on others' dates too, unless it has shares or an order in the market.
    is_idle = (paths.shares == 0) & ~(market.fills_at_close & (changes != 0))
    return Holding(
        symbol=str(close.name),
        close=close,
        steps=steps,
        position=Stairs(steps, paths.shares),
        profit=Stairs(steps, paths.equity - opening - paths.interest),
        interest=_interest(paths, is_idle, steps, levels.to_numpy(), share),
        blotters=[Blotter(events, ending)] if paths.shares.any() else [],
        pending=pending if changes[-1] else None,
    )


def _events(paths: Paths, market: Market, steps: Ints) -> Iterator[Fill | Charge]:
    """Each change of position, after the fees of the position before it.

    A reversal is two fills, as the strategy closes its position and then opens the next.
    """
    bars = np.flatnonzero(np.diff(paths.shares))  # whose signals trade
    fill_bars = bars if market.fills_at_close else bars + 1
    legs, fees = market.legs[market.start + bars], np.diff(paths.fees[fill_bars], prepend=0.0)
    dates, entry = market.dates.to_numpy()[market.start + fill_bars], 0.0
    shares = paths.shares[bars], paths.shares[bars + 1]
    columns = steps[bars + 1], *shares, legs[:, PRICE], legs[:, COST], fees
    for date, *values in zip(dates, *(column.tolist() for column in columns), strict=True):
        step, old, new, price, rate, fee = values
        if fee:
            yield Charge(fee)
        if old:
            yield Fill(step, date, -old, price, old * (price - entry), abs(old) * price * rate, 0.0)
        if new:
            yield Fill(step, date, new, price, 0.0, 0.0, abs(new) * price * rate)
        entry = price
    yield Charge(paths.fees[-1] - fees.sum())


def _interest(
    paths: Paths, is_idle: np.ndarray, steps: np.ndarray, levels: Floats, share: float
) -> Stairs:
    every_step = np.arange(len(levels))
    bar = np.maximum(steps.searchsorted(every_step, side="right") - 1, 0)
    since_bar = np.where(is_idle[bar], paths.equity[bar] * (levels / levels[steps[bar]] - 1), 0.0)
    before_listing = share * (levels[np.minimum(every_step, steps[0])] - 1)
    later = np.where(every_step < steps[0], 0.0, paths.interest[bar] + since_bar)
    return Stairs(every_step, before_listing + later)


def compiled_indicators(frames: Frames, search: Search) -> Indicators:
    params, rule = {name: values[0] for name, values in search.choices.items()}, search.rule
    settings = Settings.of({name: params[name] for name in SETTING_NAMES})
    found = Indicators({}, {})
    for symbol, frame in frames.items():
        lines = mood_lines(frame["close"].to_numpy(), settings)
        found.moods[symbol] = pd.DataFrame(lines, frame.index)
        if rule is not None and rule.inputs:
            computer = with_all_inputs(rule, params, symbol, frame)
            strategy, feed = computer.strategy, computer.feed
            counts = pd.Series(np.arange(1, len(frame) + 1), frame.index)
            found.others.update(plotted_of(strategy, {feed: Place(symbol, counts)}, left_out=()))
    return found
