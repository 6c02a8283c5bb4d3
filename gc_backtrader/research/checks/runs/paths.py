"""From the ledgers of runs to the accounts that the checks read."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from gc_backtrader.account.fills import MARKET
from gc_backtrader.account.ledger import Ledger, Sleeve
from gc_backtrader.engines.compiled.market import COST, PRICE, Market
from gc_backtrader.model.filters import Floats, Ints
from gc_backtrader.research.checks.runs.accounts import NO_SHARES, Account
from gc_backtrader.research.checks.runs.book import Book
from gc_backtrader.research.checks.runs.panel import Panel

_WHOLE_SLEEVE = 1.1  # with room for a gap between sizing an order and its fill


class AccountPath(NamedTuple):
    """One run of one ``Account``, whose fields of these names say what they hold."""

    equity: Floats
    growth: Floats
    shares: Floats
    placed: Floats | None  # None where no stop or limit was hit, to save memory


def sleeve_paths(ledger: Ledger, panel: Panel) -> list[AccountPath]:
    """Each symbol's equal share of the cash, as an account of its own."""
    paths = []
    for sleeve in _sleeves(ledger, panel):
        symbol = sleeve.holding.symbol
        paths.append(_path([sleeve], sleeve.growth, sleeve.equity, panel.dates_of(symbol), panel))
    return paths


def pooled_path(ledger: Ledger, panel: Panel) -> AccountPath:
    """The broker's whole account."""
    return _path(_sleeves(ledger, panel), ledger.growth, ledger.equity, panel.dates, panel)


def _sleeves(ledger: Ledger, panel: Panel) -> list[Sleeve]:
    return [sleeve for sleeve in ledger.sleeves if sleeve.holding.symbol in panel.frames]


def _path(
    sleeves: list[Sleeve],
    growth: pd.Series,
    values: pd.Series,
    dates: pd.DatetimeIndex,
    panel: Panel,
) -> AccountPath:
    """At the panel's prices, even if the run decided on others or started later."""
    units = np.divide(growth.values, values.values, np.zeros(len(values)), where=values.values != 0)
    equity, scale = _on(dates, growth.index, growth.values, 1.0), _on(dates, values.index, units)
    shares, late = np.zeros((2, len(sleeves), len(dates)))
    for row, sleeve in enumerate(sleeves):
        holding, bars = sleeve.holding, sleeve.position.index
        if not holding.blotters:
            continue
        # A future's contract counts as the number of units that it stands for.
        position = sleeve.position.to_numpy() * holding.blotters[0].multiplier
        shares[row] = _on(dates, bars, position) * scale
        for blotter in holding.blotters:
            for fill in (fill for fill in blotter.fills if fill.order != MARKET):
                bar = min(holding.steps.searchsorted(fill.step), len(bars) - 1)
                place = min(dates.searchsorted(bars[bar]), len(dates) - 1)
                late[row, place] += fill.size * blotter.multiplier * scale[place]
        real = panel.frames[holding.symbol]["close"]
        gaps = _on(dates, bars, _on(bars, real.index, real.to_numpy()) - holding.close.to_numpy())
        if gaps.any():  # a bar is nudged as a whole, so its fill is off by as much as its close
            at_fills = gaps[:-1] if panel.execution.fill == "close" else gaps[1:]
            equity += shares[row] * gaps - np.append(
                0.0, (np.diff(shares[row]) * at_fills).cumsum()
            )
    equity[0], shares[:, 0] = 1.0, 0.0  # a fill at the very first open counts to the first step
    growths = np.array([sleeve.growth.iloc[-1] for sleeve in sleeves])
    placed = (shares - late)[:, 1:] if late.any() else None
    return AccountPath(equity, growths if len(sleeves) > 1 else equity[-1:], shares, placed)


def _on(dates: pd.Index, known: pd.Index, values: Floats, before: float = 0.0) -> Floats:
    """For each date, the latest of the values at the ``known`` ones."""
    return np.append(before, values)[known.values.searchsorted(dates.values, side="right")]


def overspends(sleeve: AccountPath, market: Market) -> bool:
    """Whether a position was ever entered with more than its symbol's share of the cash."""
    shares, equity = np.abs(sleeve.shares[0]), sleeve.equity
    close, fills = market.close[market.start :], market.legs[market.start :, PRICE]
    is_too_large = shares[1:] * close[1:] > _WHOLE_SLEEVE * equity[1:]
    was_too_large = shares[1:] * fills > _WHOLE_SLEEVE * np.maximum(equity[:-1], equity[1:])
    return bool(np.any((shares[1:] > shares[:-1] * (1 + 1e-9)) & is_too_large & was_too_large))


def book_of(panel: Panel, runs: Sequence[Sequence[AccountPath]]) -> Book:
    """Each run has a path for each symbol, or one for them all."""
    symbols = list(panel.frames)
    groups = [[symbol] for symbol in symbols] if len(runs[0]) > 1 else [symbols]
    by_account = zip(groups, zip(*runs, strict=True), strict=True)
    return Book.of(panel, (_account(panel, group, paths) for group, paths in by_account))


def _account(panel: Panel, symbols: list[str], paths: Sequence[AccountPath]) -> Account:
    dates = panel.dates if len(symbols) > 1 else panel.dates_of(symbols[0])
    steps, close, fills, rates = zip(*(_prices(panel, s, dates) for s in symbols), strict=True)
    shares = np.stack([path.shares for path in paths], axis=-1)
    placed = shares[:, 1:]
    if any(path.placed is not None for path in paths):
        placed = np.stack([p.shares[:, 1:] if p.placed is None else p.placed for p in paths], -1)
    sides = (placed > NO_SHARES).astype(np.int8) - (placed < -NO_SHARES)
    return Account(
        symbols=symbols,
        dates=dates,
        symbol_steps=list(steps),
        close=np.array(close)[..., None],
        fills=np.array(fills)[..., None],
        rates=np.array(rates)[..., None],
        equity=np.column_stack([path.equity for path in paths]),
        growth=np.column_stack([path.growth for path in paths]),
        sides=np.concatenate([sides, sides[:, -1:]], axis=1),
        shares=shares,
        placed=placed,
    )


def _prices(
    panel: Panel, symbol: str, dates: pd.DatetimeIndex
) -> tuple[Ints, Floats, Floats, Floats]:
    """A symbol's steps, closes, fills and costs on ``dates``. On its holidays it stands still."""
    market, bars = panel.markets[symbol], panel.dates_of(symbol)
    steps, legs = dates.searchsorted(bars)[1:] - 1, market.legs[market.start :]
    close = _on(dates, bars, market.close[market.start :], market.close[market.start])
    fills, rates = close[:-1].copy(), np.zeros(len(dates) - 1)
    fills[steps], rates[steps] = legs[:, PRICE], legs[:, COST]
    return steps, close, fills, rates


def reread(book: Book, panel: Panel) -> Book:
    """The same runs, on a panel that has another fill."""
    accounts = []
    for account in book:
        prices = [_prices(panel, symbol, account.dates) for symbol in account.symbols]
        _, _, fills, rates = zip(*prices, strict=True)
        accounts.append(
            replace(account, fills=np.array(fills)[..., None], rates=np.array(rates)[..., None])
        )
    return Book.of(panel, accounts)
