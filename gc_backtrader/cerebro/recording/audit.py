"""From a finished recording to a ledger, with a warning of all that its reader should know."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace

import backtrader as bt
import numpy as np
import pandas as pd

from gc_backtrader.account.fills import NO_CASH, REJECTED, TOO_EARLY, Refusal
from gc_backtrader.account.history import NOTHING, History, Holding
from gc_backtrader.account.ledger import Ledger, ledger_of
from gc_backtrader.account.stopping import held_to_end
from gc_backtrader.cerebro.brokers.queries import unfilled_market_orders
from gc_backtrader.cerebro.feeds.bars import BarTape
from gc_backtrader.cerebro.feeds.clock import Clock, strictly_rising
from gc_backtrader.cerebro.insides import is_preloaded, was_stopped
from gc_backtrader.cerebro.recording.recording import NO_PRICES, Recording
from gc_backtrader.cerebro.types import Feed, Order
from gc_backtrader.common.formatting import count, date, money, some
from gc_backtrader.errors import GCError, PriceError, PriceWarning, warn

Closes = Mapping[str, pd.Series]


def audited(
    recording: Recording, start: pd.Timestamp | None = None, closes: Closes | None = None
) -> Ledger:
    """The account from ``start`` on. See ``history_of``."""
    ledger = ledger_of(history_of(recording, start, closes))
    symbols = {holding.symbol for holding in ledger.holdings}
    for position in recording.positions.values():
        if position.bars.name in symbols and position.bars.has_prices:
            memo = position.bars.memo
            if "faults" not in memo:
                memo["faults"] = list(_faults_of_bars(position.bars))
            for fault in memo["faults"]:
                warn(fault, PriceWarning)
    _warn_of_money(recording, ledger)
    return ledger


def history_of(
    recording: Recording, start: pd.Timestamp | None = None, closes: Closes | None = None
) -> History:
    """A run that was stopped early is held to the end of its feeds' dates.

    Feeds that were not preloaded don't know those, so ``closes`` may give them by name.
    """
    cerebro = recording.strategies[0].env
    is_stopped = was_stopped(cerebro)
    closes = dict(closes or {}) if is_stopped else {}
    if is_stopped and is_preloaded(cerebro):
        for position in recording.positions.values():
            position.bars.read_ahead()
            if position.bars.has_prices:
                closes[position.bars.name] = position.bars.bars["close"]
    tapes = [recording.positions[feed].bars for feed in _holdings(recording, closes)]
    begun = [tape for tape in tapes if len(tape.since(start)[1])]
    if not begun:
        raise GCError("runstop() ended the run before the first bar that is traded")
    changes = _unfilled_changes(recording)
    history = History(
        holdings=[_holding(recording, tape, start, changes.get(tape.feed, 0)) for tape in tapes],
        calendar=_known_calendar(begun, start),
        is_daily=all(tape.clock.is_daily for tape in begun),
        starting_cash=recording.starting_cash,
        values=np.array(recording.values),
        deposits=np.array(recording.deposits),
        refusals=_refusals(recording),
    )
    if not is_stopped:
        return history
    if not (closes or is_preloaded(cerebro)):
        return replace(history, stopped=history.calendar.index[-1])
    known = {holding.symbol: holding.close for holding in history.holdings} | closes
    return held_to_end(history, {name: close.loc[start:] for name, close in known.items()})


def never_traded(recording: Recording, ledger: Ledger) -> list[str]:
    """The holdings that may only have given signals."""
    if recording.roles.stated or len(ledger.holdings) < 2:
        return []
    return [holding.symbol for holding in ledger.holdings if not holding.blotters]


def _holdings(recording: Recording, closes: Closes) -> list[Feed]:
    roles = recording.roles
    with_fills = {roles.homes[feed] for feed, tape in recording.positions.items() if tape.has_fills}
    feeds = []
    for feed, name in roles.names.items():
        is_holding = feed in roles.holdings or feed in with_fills
        if not (recording.positions[feed].bars.has_prices or name in closes):
            if roles.homes[feed] is feed:
                warn(f"{name}: the feed gave no prices, so it is left out", PriceWarning)
        elif is_holding:
            feeds.append(feed)
            if roles.stated and feed not in roles.holdings:
                warn(f"{name}: traded= doesn't name it, but it has trades, so it is a holding")
    if not feeds:
        raise PriceError(NO_PRICES)
    return feeds


def _unfilled_changes(recording: Recording) -> dict[Feed, float]:
    waiting = [
        (order.data, order.executed.remsize) for order in unfilled_market_orders(recording.broker)
    ]
    for strategy in recording.strategies:
        waiting += getattr(strategy, "waiting_changes", dict)().items()
    changes: dict[Feed, float] = {}
    for feed, change in waiting:
        home = recording.roles.homes[feed]
        changes[home] = changes.get(home, 0) + change
    return changes


def _holding(
    recording: Recording, tape: BarTape, start: pd.Timestamp | None, change: float
) -> Holding:
    family = [recording.positions[feed] for feed in recording.roles.family(tape.feed)]
    stairs = [position.stairs() for position in family]
    close, steps = tape.since(start)
    pending = "buy" if change > 0 else "sell"
    return Holding(
        symbol=tape.name,
        close=close,
        steps=steps,
        position=sum((feed["size"] for feed in stairs), NOTHING),
        profit=sum((feed["profit"] for feed in stairs), NOTHING),
        interest=sum((feed["interest"] for feed in stairs), NOTHING),
        blotters=[position.blotter() for position in family if position.has_fills],
        pending=pending if change else None,
    )


def _refusals(recording: Recording) -> list[Refusal]:
    by_feed = defaultdict(list)
    for order in recording.refused.values():
        by_feed[order.data].append(order)
    refusals = []
    for feed, orders in by_feed.items():
        tape, symbol = recording.positions[feed].bars, recording.roles.names[feed]
        clock = tape.clock if tape.has_prices else Clock()
        dates = clock.stamps([order.created.dt for order in orders]).to_numpy()
        refusals += [
            Refusal(date, symbol, order.executed.remsize, _reason(order))
            for date, order in zip(dates, orders, strict=True)
        ]
    return refusals


def _reason(order: Order) -> str:
    if order.status == bt.Order.Margin:
        return NO_CASH
    return TOO_EARLY if order.info.get("is_early") else REJECTED


def _known_calendar(tapes: list[BarTape], start: pd.Timestamp | None) -> pd.Series:
    """It is the same for as long as the holdings' closes are the very same objects."""
    closes = [tape.since(start)[0] for tape in tapes]
    known, calendar = tapes[0].memo.get("calendar", ((), None))
    if list(map(id, known)) != list(map(id, closes)):
        calendar = _calendar(tapes, start)
        tapes[0].memo["calendar"] = closes, calendar
    return calendar


def _calendar(tapes: list[BarTape], start: pd.Timestamp | None) -> pd.Series:
    """Every date on which a holding has a bar, with the step that ends it."""
    intraday = [tape.clock for tape in tapes if not tape.clock.is_daily]
    if not intraday:
        closes, steps = zip(*(tape.since(start) for tape in tapes), strict=True)
        dates = pd.DatetimeIndex(np.concatenate([close.index for close in closes]), name="date")
        last_steps = pd.Series(np.concatenate(steps), dates, name="step").groupby(level=0).max()
        # A resampled bar comes after its date, when later days have begun.
        return last_steps[::-1].cummin()[::-1]
    bars = pd.concat([tape.seen.loc[start:, ["step", "number"]] for tape in tapes])
    # On one clock, in the order in which the broker met them.
    numbers = bars.groupby("step")["number"].max()
    return pd.Series(numbers.index, strictly_rising(intraday[0].stamps(numbers.to_numpy())))


def _faults_of_bars(tape: BarTape) -> Iterator[str]:
    close = tape.bars["close"]
    if (close.to_numpy() <= 0).any():
        yield (
            f"{tape.name}: has {count((close <= 0).sum(), 'close')} at or below 0, the first on "
            f"{date(close.index[close <= 0][0])}. They count, as they do for the broker, and leave "
            "some figures undefined; if they are errors, load the prices with PriceFeed"
        )
    if tape.was_rewound:
        yield (
            f"{tape.name}: Backtrader stepped this replayed feed back a whole bar whenever another "
            "feed moved alone, so the strategy saw old prices; give the feeds the same dates"
        )
    if tape.steps_back:
        yield (
            f"{tape.name}: its dates go back {count(tape.steps_back, 'time')}; the bars count in "
            "the order in which they came, so sort the feed's rows by date"
        )


def _warn_of_money(recording: Recording, ledger: Ledger) -> None:
    priceless = [
        tape.bars.name for tape in recording.positions.values() if tape.has_priceless_fills
    ]
    if priceless:
        warn(
            f"{some(priceless)}: an order was filled at a missing price, so the account has no "
            "value; add an open column, or fill at the close with cerebro.broker.set_coc(True)",
            PriceWarning,
        )
    elif unknown := int(np.isnan(recording.values).sum()):
        warn(
            f"the broker's own value is undefined on {count(unknown, 'bar')}, for a missing close; "
            "the report uses the last known close there",
            PriceWarning,
        )
    if recording.most_overvalued > 1e-9 * np.nanmax(np.abs(np.append(1.0, recording.values))):
        warn(
            f"Backtrader's own value is off by up to {money(recording.most_overvalued)} while a "
            "position is open, as it is with automargin, mult on a stock, leverage on a future or "
            "a rewound feed. The report has what closing the position would really pay, so it "
            "differs from broker.getvalue() on those bars"
        )
    if len(unexplained := np.flatnonzero(ledger.remainder)):
        warn(
            f"from {date(ledger.dates[unexplained[0]])} the broker's value has changes that no "
            f"trade, cost or deposit explains, {money(ledger.remainder.iloc[-1])} in all; they "
            "count in the portfolio's return and in no symbol's. To pay money in or out, use "
            "broker.add_cash()"
        )
    if len(recording.strategies) > 1:
        strategies = len(recording.strategies)
        warn(f"{strategies} strategies share the broker, so the figures are the whole account's")
